"""What the Energy dashboard already knows of a home, as the settings of its devices."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from homeassistant.components.energy.data import async_get_manager
from homeassistant.components.recorder.statistics import get_last_statistics
from homeassistant.const import ATTR_CONFIG_ENTRY_ID, ATTR_ENTITY_ID
from homeassistant.core import HomeAssistant, valid_entity_id
from homeassistant.helpers.recorder import get_instance

from ..core.schema.reader import Values
from ..core.schema.spans import Item
from ..core.site.base.metering import FlowMeter, two_way_meters
from ..core.site.base.roles import SiteRole
from ..core.site.inputs.sources import STATISTIC_ID, from_terms

_PROVIDERS = "config_entry_solar_forecast"
# A battery has either the total or its parts.
_DISCHARGE = ("stat_energy_from",), ("stat_energy_to_home", "stat_energy_to_grid")
_CHARGE = ("stat_energy_to",), ("stat_energy_from_grid", "stat_energy_from_solar")


@dataclass(frozen=True)
class Dashboard:
    """The dashboard's energy sources, by type."""

    grids: list[Item]
    arrays: list[Item]
    batteries: list[Item]

    @classmethod
    async def async_read(cls, hass: HomeAssistant) -> Self | None:
        """Read the Energy dashboard. None if it has no grid meter, without which the home's use is unknown."""
        preferences: Any = (await async_get_manager(hass)).data or {}
        items = preferences.get("energy_sources", [])
        grids, arrays, batteries = ([each for each in items if each["type"] == t] for t in ("grid", "solar", "battery"))
        for index, array in enumerate(arrays):  # a provider that was removed stays in the dashboard's settings
            entries = filter(hass.config_entries.async_get_entry, array.get(_PROVIDERS) or [])
            arrays[index] = {**array, _PROVIDERS: list(entries)}
        return cls(grids, arrays, batteries) if _ids(grids, "stat_energy_from") else None

    @property
    def import_meters(self) -> list[str]:
        """The statistics of the energy that is taken from the grid."""
        return _ids(self.grids, "stat_energy_from")

    def flow_meters(self, role: SiteRole) -> list[list[FlowMeter]]:
        """The alternative sets of meters for a site's only grid or battery.

        Power sensors come first, as more timely.
        """
        if role is SiteRole.GRID:
            totals = two_way_meters(self.import_meters, _ids(self.grids, "stat_energy_to"))
            return [[FlowMeter(_ids(self.grids, "stat_rate"))], totals]
        is_the_battery = role is SiteRole.BATTERY and len(self.batteries) == 1
        return [[FlowMeter(_ids(self.batteries, "stat_rate"), -1)]] if is_the_battery else []

    async def async_lacks_solar_history(self, hass: HomeAssistant) -> bool:
        """Whether a solar forecast is to be learned from a meter that has no statistics yet."""
        meters = (self.learned_solar() or {}).get(STATISTIC_ID, [])
        if not meters or "recorder" not in hass.config.components:
            return False
        jobs = (partial(get_last_statistics, hass, 1, meter, False, {"sum"}) for meter in meters)
        return not all([await get_instance(hass).async_add_executor_job(job) for job in jobs])

    def prices(self) -> Values:
        """The prices on which the grid's meters agree. A day and a night meter do not say when each one counts."""
        prices = {}
        for field, meter, end in (
            ("import_price", "stat_energy_from", ""),
            ("export_price", "stat_energy_to", "_export"),
        ):
            metered = (grid for grid in self.grids if grid.get(meter))
            given = {grid.get(f"entity_energy_price{end}") or grid.get(f"number_energy_price{end}") for grid in metered}
            if len(given) == 1 and (price := given.pop()) is not None:
                prices[field] = {ATTR_ENTITY_ID: [price]} if isinstance(price, str) else price
        return prices

    def load(self) -> Values:
        """The source that learns the home's use: all that comes in, less all that goes out."""
        taken = _ids([*self.grids, *self.arrays], "stat_energy_from") + _battery_ids(self.batteries, *_DISCHARGE)
        given = _ids(self.grids, "stat_energy_to") + _battery_ids(self.batteries, *_CHARGE)
        # A grid's one power sensor covers all of its meters.
        powers = [_live([*self.arrays, *self.batteries]), _live([each for each in self.grids if each.get("stat_rate")])]
        is_whole = powers[1] and (powers[0] or not (self.arrays or self.batteries))
        return _given({STATISTIC_ID: taken, "subtract": given, "live": powers[1] + powers[0] if is_whole else []})

    def forecast_solar(self) -> Values | None:
        """The source for the solar arrays that have a forecast provider. A provider of two arrays counts once."""
        arrays = [array for array in self.arrays if array[_PROVIDERS]]
        entries = dict.fromkeys(entry for array in arrays for entry in array[_PROVIDERS])
        terms = [{ATTR_CONFIG_ENTRY_ID: entry} for entry in entries]
        return from_terms(terms) | self._solar("actual", arrays) if terms else None

    def learned_solar(self) -> Values | None:
        """The source for the solar arrays that have no forecast provider."""
        arrays = [array for array in self.arrays if not array[_PROVIDERS]]
        return self._solar(STATISTIC_ID, arrays) if arrays else None

    def _solar(self, key: str, arrays: list[Item]) -> Values:
        meters = {key: _ids(arrays, "stat_energy_from"), "export": _ids(self.grids, "stat_energy_to")}
        return _given(meters | {"live": _live(arrays)})


def battery_values(battery: Item) -> Values:
    """The settings that the Energy dashboard knows for one of its batteries."""
    level = battery.get("stat_soc") or ""
    initial = {ATTR_ENTITY_ID: [level]} if valid_entity_id(level) else None
    meters = {
        "charge_meter": _battery_ids([battery], *_CHARGE),
        "discharge_meter": _battery_ids([battery], *_DISCHARGE),
    }
    known = {"capacity_kwh": battery.get("capacity"), "initial_kwh": initial}
    return _given(known | (meters if initial and all(meters.values()) else {}))


def _battery_ids(batteries: list[Item], total: tuple[str, ...], parts: tuple[str, ...]) -> list[str]:
    return [each for battery in batteries for each in _ids([battery], *total) or _ids([battery], *parts)]


def _ids(items: Iterable[Item], *keys: str) -> list[str]:
    return list(dict.fromkeys(item[key] for item in items for key in keys if item.get(key)))


def _live(items: list[Item]) -> list[str]:
    """The power sensors of these energy sources, if each has one."""
    return _ids(items, "stat_rate") if all(valid_entity_id(item.get("stat_rate") or "") for item in items) else []


def _given(values: Item) -> Values:
    return {key: value for key, value in values.items() if value}
