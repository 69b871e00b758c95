"""Settings that a kind fits to its meters and its gauges, such as a building's constants or a battery's."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import override

import numpy as np

from ..core.errors import ScenarioError
from ..core.forecast.history import History
from ..core.forecast.solar import CLOUD_COVER
from ..core.forecast.sun import window_sun_kw
from ..core.schema.quantities import Unit
from ..core.site.base.fields import ids_in
from ..core.site.base.kind import DeviceSettings, Fitting, Measured, SiteState
from ..core.site.base.memory import Memory
from ..core.site.base.roles import SiteRole
from ..core.site.inputs.sources import Source, fill_sources, find_sources
from ..sources.records import Records
from .forecaster import ForecastContext, SourceForecaster, Trained, as_reading
from .weather import weather_of

USUAL_COVER = 0.7  # beyond the weather's forecast


def can_be_fitted(device: DeviceSettings) -> bool:
    """Whether a device can be fitted: its kind supports that, its settings call for it, and its gauges are entities."""
    if (fitting := device.kind.fitting) is None:
        return False
    sources = [device.values.get(name) for name in fitting.gauges]
    with suppress(ScenarioError):
        if not (fitting.only_with in device.values or any(meter.entity_ids for meter in fitting.meters(device))):
            return False
    return all(isinstance(source, Mapping) and source.get("entity_id") for source in sources)


class FittedDevice(SourceForecaster):
    """Fits one device's constants to its history. Its options are the device's settings."""

    @property
    def _fitting(self) -> Fitting:
        assert self.device.kind.fitting
        return self.device.kind.fitting

    @property
    @override
    def error_key(self) -> str | None:
        return self._fitting.error_key

    @property
    @override
    def is_asked_for(self) -> bool:
        return self._fitting.is_asked_for

    @override
    def statistic_ids(self) -> list[str]:
        meters = self._fitting.meters(self.device)
        return [each for meter in meters for each in meter.entity_ids] + [*self._gauges().values(), *self._sun_meters()]

    @override
    def thermometers(self) -> list[str]:
        units = {field.name: field.unit for field in self.device.kind.fields}
        return [entity_id for name, entity_id in self._gauges().items() if units[name] is Unit.TEMPERATURE]

    @override
    def sources(self) -> list[Source]:
        fields = [field for field in self.device.kind.fields if field.name in self._fitting.reads]
        return find_sources(self.options, fields, (self.device.id,))

    def _gauges(self) -> dict[str, str]:
        return {name: ids_in(self.options[name], "entity_id")[0] for name in self._fitting.gauges}

    def _sun_meters(self) -> list[str]:
        """The meters of the site's panels. A plan knows the sun by all of their forecasts, so all must have one."""
        found = []
        for panels in self.site.settings.in_role(SiteRole.SOLAR) if self._fitting.sun_field else ():
            if not (ways := [way[0].entity_ids for way in panels.kind.flow_meters(panels) if way[0].entity_ids]):
                return []
            found += ways[-1]  # the one that a forecast learns from, which has the longest history
        return found

    @override
    def weather(self) -> str | None:
        """The weather, by whose clouds a site with no panels knows the sun."""
        return self.site.weather if self._fitting.sun_field and not self.site.settings.in_role(SiteRole.SOLAR) else None

    def _sun_kw(self, records: Records, journal: Mapping[str, History]) -> History | None:
        if cover := weather_of(self.weather(), journal).get(CLOUD_COVER):
            return cover.holding(window_sun_kw(self.site.location, cover.middles, cover.values))
        with suppress(ScenarioError):  # the panels' own forecaster reports it
            return records.total_kw(self._sun_meters())
        return None

    def _sun_ahead(self, context: ForecastContext) -> Mapping[str, object]:
        if not (cover := weather_of(self.weather(), context.journal).get(CLOUD_COVER)):
            return {}
        covers = np.nan_to_num(cover.at(context.middles), nan=USUAL_COVER)
        return {str(self._fitting.sun_field): as_reading(window_sun_kw(self.site.location, context.middles, covers))}

    @override
    def learn(self, records: Records, journal: Mapping[str, History]) -> Trained:
        if any(source.place not in self.site.readings for source in self.sources()):
            return Trained("guess")
        if self.is_asked_for:
            return self._fitted(records, journal)
        try:
            return replace(self._fitted(records, journal), history=None, is_settled=True)
        except ScenarioError as error:
            return Trained("guess", notes={"cause": error.cause}, is_settled=True)

    def _fitted(self, records: Records, journal: Mapping[str, History]) -> Trained:
        powers_kw = [
            (total_kw := records.total_kw(meter.entity_ids)).holding(meter.sign * total_kw.values)
            for meter in self._fitting.meters(self.device)
        ]
        gauges, readings = self._gauges().values(), self.site.readings
        fields = [field for field in self.device.kind.fields if field.name in self._fitting.reads]
        measured = Measured(
            powers_kw,
            [_gauged(each, records, journal) for each in gauges],
            [records.unit(each) for each in gauges],
            fill_sources(self.options, fields, (self.device.id,), lambda source: readings[source.place]),
            self._sun_kw(records, journal),
        )
        fit = self._fitting.fit(self.device, SiteState(self.site.settings, Memory(), records.end), measured)
        method, history = "guess" if fit.values is None else "fitted", powers_kw[0] if fit.is_measured else None
        return Trained(
            method,
            values=fit.values or {},
            error=fit.error,
            history=history,
            notes=fit.notes,
            values_ahead=self._sun_ahead,
        )


def _gauged(entity_id: str, records: Records, journal: Mapping[str, History]) -> History:
    """A gauge's history: a sensor's from statistics, a thermostat's or weather's from the journal."""
    recorded = records.column(entity_id)
    if recorded.known_hours or entity_id not in journal:
        return recorded
    return recorded.holding(journal[entity_id].at(recorded.middles))
