"""A heated or cooled building's constants, from its meter and its thermometers."""

from __future__ import annotations

from collections.abc import Mapping
from typing import override

from ..core.forecast.building import Building, learn_building
from ..core.forecast.history import WEEK_SECONDS, History
from ..core.site.base.fields import METER
from ..core.site.base.kind import SiteState
from ..core.site.base.options import DeviceSettings
from ..core.site.base.presets import read_values
from ..core.site.inputs.sources import is_source
from ..core.site.kinds import heating
from ..sources.records import Records, ids_in
from .forecaster import DECIMALS, SourceForecaster, Trained

THERMOMETERS = ("temperature_c", "outdoor_c")
LEARNED_SECONDS = 6 * WEEK_SECONDS  # free heat changes with the season
_GUESSED_FROM = ("mode", "heater", "cop", "floor_area_m2", "insulation", "construction")
_CONSTANTS = tuple(Building.__annotations__)


def can_be_fitted(device: DeviceSettings) -> bool:
    """Whether it is a building with a meter, whose temperatures come from entities."""
    sources = [device.values.get(name) for name in THERMOMETERS]
    is_measured = all(isinstance(source, Mapping) and source.get("entity_id") for source in sources)
    return device.type == heating.KIND.type and bool(device.values.get(METER.name)) and is_measured


class LearnedBuilding(SourceForecaster):
    """Its options are the device's settings."""

    @property
    @override
    def error_key(self) -> str | None:
        return "temperature_error"

    @override
    def statistic_ids(self) -> list[str]:
        return ids_in(self.options, METER.name) + self.thermometers()

    @override
    def thermometers(self) -> list[str]:
        return [ids_in(self.options[name], "entity_id")[0] for name in THERMOMETERS]

    @override
    def learn(self, records: Records, journal: Mapping[str, History]) -> Trained:
        power_kw = records.total_kw(ids_in(self.options, METER.name))
        indoor_c, outdoor_c = (_temperature_c(each, records, journal) for each in self.thermometers())
        fields = [field for field in heating.FIELDS if field.name in _GUESSED_FROM + _CONSTANTS]
        stored = {field.name: self.options[field.name] for field in fields if field.name in self.options}
        given = frozenset(stored.keys() & _CONSTANTS)
        if any(is_source(value) for value in stored.values()):
            return Trained("guess")  # what varies is known only for now, so nothing can be fitted round it
        device = DeviceSettings(self.device.id, self.device.type, self.device.name, stored)
        values = read_values(fields, device, SiteState(self.site.settings, {}, records.end))
        guess = heating.guessed_building(values)
        if "gain_kw" in given:
            guess["gain_kw"] = float(values["gain_kw"].mean())
        cop = heating.cop_of(values | {"outdoor_c": outdoor_c.values})
        heat_kw = power_kw.holding(power_kw.values * cop * (1 if values["mode"] == "heat" else -1))
        recent_c = indoor_c.between(records.end - LEARNED_SECONDS, records.end)
        fit = learn_building(recent_c, outdoor_c, heat_kw, Building(**guess), given)
        if vars(fit.building) == guess:
            return Trained("guess", error=fit.error_c, history=power_kw)
        fitted = {name: round(value, DECIMALS) for name, value in vars(fit.building).items() if name not in given}
        return Trained("fitted", values=fitted, error=fit.error_c, history=power_kw)


def _temperature_c(entity_id: str, records: Records, journal: Mapping[str, History]) -> History:
    """A sensor has statistics. A thermostat and the weather have only what the journal noted."""
    recorded = records.column(entity_id)
    if recorded.known_hours or entity_id not in journal:
        return recorded
    return recorded.holding(journal[entity_id].at(recorded.middles))
