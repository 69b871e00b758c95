"""A load: learned from its meters, or given by another integration and started from the live reading."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, partial
from typing import override

import numpy as np

from ..core.arrays import Floats
from ..core.forecast.absences import at_home
from ..core.forecast.forecaster import LiveReading, LoadForecaster
from ..core.forecast.history import History
from ..core.forecast.meters import less_devices
from ..core.schema.reader import read_flag
from ..core.schema.series import read_choice
from ..core.site.base.away import Away
from ..core.site.base.fields import METER, ids_in
from ..core.site.base.kind import DeviceSettings
from ..core.site.cycle.scenario import sources_of
from ..sources.records import Records
from .forecaster import ForecastContext, SourceForecaster, Trained, recent_error
from .provided import corrected
from .weather import weather_of

METHODS = ("profile", "median")
FIRST_GUESS_KW = 0.4


class ProvidedLoad(SourceForecaster):
    """A load that another integration forecasts. Nothing is learned, but the live reading is blended in."""

    @override
    def statistic_ids(self) -> list[str]:
        return []

    @override
    def meters(self) -> list[str]:
        return ids_in(self.options, "statistic_id" if "statistic_id" in self.options else "live")

    @override
    def behind_meters(self) -> list[str]:
        others = [each for other in self._others for each in _meters(other) + self.site.sensor_of(other, "power")]
        return self.meters() + ids_in(self.options, "subtract") + others

    @override
    def metered_kw(self, records: Records) -> History:
        whole_kw = records.total_kw(self.meters(), ids_in(self.options, "subtract"))
        return less_devices(whole_kw, [self._used_kw(other, records) for other in self._others])

    @override
    def live_entities(self) -> list[str]:
        return ids_in(self.options, "live") + [each for other in self._others for each in _meters(other)]

    @override
    def learn(self, records: Records, journal: Mapping[str, History]) -> Trained:
        return Trained("provider", corrected(self, lambda context, said_kw, _until: self._blended(context, said_kw)))

    @cached_property
    def _others(self) -> list[DeviceSettings]:
        """The devices that the meters see, but that the plan counts on their own."""
        if self.option("submeter", read_flag):
            return []
        learned = (each for each in sources_of(self.site.settings) if each.field.name == "power_kw")
        first = next((each for each in learned if each.is_learned and not each.options.get("submeter")), None)
        if first and first.place != self.place:  # a home has one whole, and any further load is a part of it
            return []
        devices = self.site.settings.devices
        return [each for each in devices if each.id != self.device.id and METER in each.kind.fields]

    def _used_kw(self, other: DeviceSettings, records: Records) -> History:
        """Another device's power history: from its meter or, where that has gaps, from what was planned for it."""
        planned_kw = records.column(next(iter(self.site.sensor_of(other, "power")), ""))
        if not (meters := _meters(other)):
            return planned_kw
        metered_kw = records.total_kw(meters).values
        return planned_kw.holding(np.where(np.isnan(metered_kw), planned_kw.values, metered_kw))

    def _blended(self, context: ForecastContext, forecast_kw: Floats) -> Floats:
        return LoadForecaster.blended(forecast_kw, context.boundaries, self.live_reading(context))

    @override
    def live_reading(self, context: ForecastContext) -> LiveReading | None:
        if (live_kw := context.power_kw(ids_in(self.options, "live"))) is None:
            return None
        for other in self._others:
            metered_kw = context.power_kw(_meters(other))
            live_kw -= context.setpoints.get((other.id, "power"), 0.0) if metered_kw is None else metered_kw
        return LiveReading(live_kw if live_kw >= 0 else None)  # a device may not be following its plan


class LearnedLoad(ProvidedLoad):
    """A load that is learned from the balance of its meters, less the other devices."""

    @property
    @override
    def error_key(self) -> str | None:
        return "forecast_error"

    @override
    def statistic_ids(self) -> list[str]:
        return self.behind_meters()

    @override
    def weather(self) -> str | None:
        return next(iter(ids_in(self.options, "weather")), self.site.weather)

    @override
    def learn(self, records: Records, journal: Mapping[str, History]) -> Trained:
        method = self.option("method", lambda word: read_choice(word, METHODS)) or METHODS[0]
        load_kw = self.metered_kw(records)
        if not load_kw.known_hours:
            return Trained("guess", self.giving(self._first_guess), history=load_kw)
        zone, weather = self.site.settings.zone, weather_of(self.weather(), journal)
        absences = Away(self.site.settings.absences).spans
        learn = partial(LoadForecaster, zone=zone, weather=weather, by_median=method == "median", absences=absences)
        error = recent_error(at_home(load_kw, absences), lambda past, times: learn(past).usual_kw(times, weather))
        return Trained(method, self.forecasting(learn(load_kw), load_kw), error=error, history=load_kw)

    def _first_guess(self, context: ForecastContext) -> Floats:
        return self._blended(context, np.full(len(context.middles), FIRST_GUESS_KW))


def _meters(device: DeviceSettings) -> list[str]:
    return ids_in(device.values, METER.name)
