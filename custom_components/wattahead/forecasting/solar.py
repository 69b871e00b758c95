"""Solar: learned from production and the weather, or given by a provider and corrected by its bias."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, override

import numpy as np

from ..core.arrays import Floats, Mask
from ..core.errors import ScenarioError
from ..core.forecast.adjust import solar_bias, unbiased
from ..core.forecast.forecaster import LiveReading, SolarForecaster
from ..core.forecast.history import DAY_SECONDS, HOUR_SECONDS, WEEK_SECONDS, History, NoHistoryError
from ..core.forecast.limits import at_export_limit, export_stopped, held_back
from ..core.forecast.solar import SolarModel, learn_solar
from ..core.messages import Amount, Message
from ..core.schema.quantities import Unit, read_quantity
from ..core.site.base.fields import ids_in
from ..core.site.base.roles import SiteRole
from ..core.site.inputs.sources import SOURCE_KEYS
from ..sources.records import Records
from .forecaster import ForecastContext, SourceForecaster, Trained, recent_error
from .provided import corrected, providers
from .weather import weather_of

CURTAILED = "curtailed_power"
CURTAILED_KW = 0.02
LEAD_HOURS = 6  # a provider is judged by what it said this long before, when a plan could still act on it


class _SolarSource(SourceForecaster):
    """The base of both solar forecasters: the production, its curtailment and the live reading."""

    meters_key: ClassVar[str]

    @property
    @override
    def error_key(self) -> str | None:
        return "forecast_error" if self.options.get(self.meters_key) else None

    @override
    def statistic_ids(self) -> list[str]:
        own = ids_in(self.options, self.meters_key) + ids_in(self.options, "export")
        return own + self.site.sensor_of(self.device, CURTAILED) + self._battery_levels()

    @override
    def meters(self) -> list[str]:
        return ids_in(self.options, self.meters_key) or self.live_entities()

    @override
    def live_entities(self) -> list[str]:
        return ids_in(self.options, "live")

    def _battery_levels(self) -> list[str]:
        batteries = self.site.settings.in_role(SiteRole.BATTERY)
        levels = (each.values.get(level.field) for each in batteries if (level := each.kind.level(each)))
        return [entity_id for level in levels if isinstance(level, Mapping) for entity_id in ids_in(level, "entity_id")]

    def _export_limit_kw(self) -> float | None:
        """The lowest fixed export limit, if any. One that varies shows only in the plan's own curtailment."""
        limits = []
        for grid in self.site.settings.in_role(SiteRole.GRID):
            for name in ("export_limit_kw", "limit_kw"):
                with suppress(ScenarioError):
                    limits.append(read_quantity(grid.values.get(name), Unit.POWER))
        return min(limits, default=None)

    def _curtailed(self, records: Records) -> History:
        """1 for each hour in which the plan, the export limit or the owner's own automation held the output back."""
        planned_kw = records.column(next(iter(self.site.sensor_of(self.device, CURTAILED)), ""))
        curtailed = planned_kw.values > CURTAILED_KW
        meters, solar_kw = ids_in(self.options, "export"), records.total_kw(ids_in(self.options, self.meters_key))
        export_kw = records.total_kw(meters) if meters else records.column("")
        curtailed |= export_stopped(solar_kw, export_kw, self.site.location.sun(solar_kw.middles)[2] > 0)
        if (limit_kw := self._export_limit_kw()) is not None:
            curtailed |= at_export_limit(export_kw, limit_kw, [records.column(each) for each in self._battery_levels()])
        return planned_kw.holding(curtailed.astype(float))

    def _blended(self, context: ForecastContext, forecast_kw: Floats) -> Floats:
        return SolarForecaster.blended(forecast_kw, context.boundaries, self.live_reading(context))

    @override
    def live_reading(self, context: ForecastContext) -> LiveReading | None:
        if (live_kw := context.power_kw(self.live_entities())) is None:
            return None
        limit_kw = self._export_limit_kw()
        held = context.setpoints.get((self.device.id, CURTAILED), 0.0) > CURTAILED_KW
        held |= limit_kw is not None and live_kw >= limit_kw  # below that, the grid would have taken more
        return LiveReading(live_kw, is_held_back=held)


class LearnedSolar(_SolarSource):
    """Solar that is learned from production and the weather, for a home with no forecast service."""

    meters_key = "statistic_id"

    @override
    def weather(self) -> str | None:
        return next(iter(ids_in(self.options, "weather")), self.site.weather)

    @override
    def learn(self, records: Records, journal: Mapping[str, History]) -> Trained:
        solar_kw, curtailed = records.total_kw(ids_in(self.options, self.meters_key)), self._curtailed(records)
        weather, peak_kw = weather_of(self.weather(), journal), self.option("peak_kw", _peak_kw)

        def learn(past: History) -> SolarModel:
            return learn_solar(past, self.site.location, weather, curtailed.at(past.middles) > 0, peak_kw)

        try:
            model = learn(solar_kw)
        except NoHistoryError:
            return Trained("guess", self.giving(lambda context: 0 * context.middles), history=solar_kw)

        is_held = curtailed.values > 0
        if self._is_behind_inverter():  # the plan clips it, and may find room in a battery for what is above
            is_held |= held_back(solar_kw, None)[0]
            model = replace(model, ceiling_kw=np.inf)

        # Once there is a forest, a day more changes little, and one training serves for the whole week.
        ahead_seconds = WEEK_SECONDS if solar_kw.known_hours * HOUR_SECONDS > 2 * WEEK_SECONDS else DAY_SECONDS
        error = recent_error(
            solar_kw,
            lambda past, times: np.where(curtailed.at(times) > 0, np.nan, learn(past).predict(times, weather)),
            ahead_seconds,
        )
        method = "forest" if model.by_weather else "forest_without_weather" if model.by_sun else "clear_sky"
        free_kw = solar_kw.holding(np.where(is_held, np.nan, solar_kw.values))
        read = self.forecasting(SolarForecaster(model), free_kw)
        return Trained(method, read, error=error, history=solar_kw)

    def _is_behind_inverter(self) -> bool:
        named = (each for device in self.site.settings.devices for each in ids_in(device.values, "behind"))
        return self.device in map(self.site.settings.find, named)


class ProvidedSolar(_SolarSource):
    """A provider's solar forecast, corrected by its bias. With no `actual` meter, it only gets the live reading."""

    meters_key = "actual"

    @cached_property
    def _name(self) -> str:
        """The name of the forecast's series in the journal. It includes the providers, so a new one starts afresh."""
        ids = [name for each in providers(self) for key in sorted(SOURCE_KEYS) for name in ids_in(each.options, key)]
        return " ".join([self.device.id, *ids])

    @override
    def learn(self, records: Records, journal: Mapping[str, History]) -> Trained:
        if not (meters := ids_in(self.options, self.meters_key)):
            return Trained("provider", corrected(self, lambda context, kw, _until: self._blended(context, kw)))
        solar_kw, curtailed = records.total_kw(meters), self._curtailed(records).values > 0
        said_kw = journal.get(self._name) or records.column("")
        limited, ceiling_kw = held_back(solar_kw, curtailed)

        def bias_of(past: History) -> Floats:
            return solar_bias(said_kw, past, limited[: len(past.values)])

        def forecast_kw(past: History, times: Floats) -> Floats:
            power_kw = np.minimum(unbiased(said_kw.at(times), times, bias_of(past)), ceiling_kw)
            return np.where(curtailed[solar_kw.steps_of(times)], np.nan, power_kw)

        def correct(context: ForecastContext, power_kw: Floats, until: float) -> Floats:
            self._note(context, power_kw, until)
            return self._blended(context, unbiased(power_kw, context.middles, bias))

        bias = bias_of(solar_kw)
        return Trained(
            "provider", corrected(self, correct), error=recent_error(solar_kw, forecast_kw), history=solar_kw
        )

    def _note(self, context: ForecastContext, power_kw: Floats, until: float) -> None:
        boundaries, noted = context.boundaries, context.journal.get(self._name)
        hours = np.arange(np.ceil(boundaries[0] / HOUR_SECONDS), min(until, boundaries[-1]) // HOUR_SECONDS + 1)
        energy = np.interp(hours * HOUR_SECONDS, boundaries, np.append(0.0, np.cumsum(power_kw * np.diff(boundaries))))
        starts = hours[:-1] * HOUR_SECONDS
        is_open: Mask = np.isnan(noted.at(starts)) if noted else np.ones(len(starts), bool)
        is_open |= starts >= boundaries[0] + LEAD_HOURS * HOUR_SECONDS
        means_kw = np.diff(energy)[is_open] / HOUR_SECONDS
        context.notes[self._name] = dict(zip(hours[:-1][is_open].astype(int).tolist(), means_kw.tolist(), strict=True))


def _peak_kw(value: object) -> float:
    if (peak_kw := read_quantity(value, Unit.POWER)) <= 0:
        raise ScenarioError(
            Message("not_positive", "must be above 0, not {given.value:g}", given=Amount(peak_kw, "kW"))
        )
    return peak_kw
