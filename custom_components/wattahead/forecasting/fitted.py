"""Settings that a kind fits to its meter and its thermometers, such as a building's constants."""

from __future__ import annotations

from collections.abc import Mapping
from typing import override

from ..core.forecast.history import History
from ..core.site.base.fields import METER, ids_in
from ..core.site.base.kind import DeviceSettings, Fitting, SiteState
from ..core.site.base.memory import Memory
from ..sources.records import Records
from .forecaster import SourceForecaster, Trained


def can_be_fitted(device: DeviceSettings) -> bool:
    """Whether a device can be fitted: its kind supports that, it has a meter, and its temperatures are entities."""
    if (fitting := device.kind.fitting) is None or not device.values.get(METER.name):
        return False
    sources = [device.values.get(name) for name in fitting.thermometers]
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
        return "temperature_error"

    @override
    def statistic_ids(self) -> list[str]:
        return ids_in(self.options, METER.name) + self.thermometers()

    @override
    def thermometers(self) -> list[str]:
        return [ids_in(self.options[name], "entity_id")[0] for name in self._fitting.thermometers]

    @override
    def learn(self, records: Records, journal: Mapping[str, History]) -> Trained:
        power_kw = records.total_kw(ids_in(self.options, METER.name))
        temperatures_c = [_temperature_c(each, records, journal) for each in self.thermometers()]
        fit = self._fitting.fit(
            self.device, SiteState(self.site.settings, Memory(), records.end), power_kw, temperatures_c
        )
        method, history = "guess" if fit.values is None else "fitted", power_kw if fit.is_measured else None
        return Trained(method, values=fit.values or {}, error=fit.error, history=history)


def _temperature_c(entity_id: str, records: Records, journal: Mapping[str, History]) -> History:
    """An entity's temperature history: a sensor's from statistics, a thermostat's or weather's from the journal."""
    recorded = records.column(entity_id)
    if recorded.known_hours or entity_id not in journal:
        return recorded
    return recorded.holding(journal[entity_id].at(recorded.middles))
