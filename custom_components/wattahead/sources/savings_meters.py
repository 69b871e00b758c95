"""Which entities measure each device, and what they have counted on a page."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from homeassistant.core import HomeAssistant, valid_entity_id

from ..const import DOMAIN
from ..core.errors import ScenarioError
from ..core.schema.fields import Field, Shape
from ..core.schema.reader import read_flag
from ..core.site.base.fields import METER, POWER_METER, POWER_METER_INVERTED
from ..core.site.base.metering import Sample, Stretch, between, count, held
from ..core.site.base.options import DeviceSettings, Settings
from ..core.site.savings import PlanSnapshot
from .energy_dashboard import Dashboard
from .meters import MeterReader
from .records import ids_in

Mark = dict[str, Any]


@dataclass(frozen=True)
class Meter:
    """Entities that add up. With its `sign`, their power is what a grid imports, panels give or a device draws."""

    device: DeviceSettings
    entity_ids: list[str]
    sign: int = 1
    is_one_way: bool = False

    @property
    def key(self) -> str:
        """Other entities have another, so that their readings are never taken for these."""
        return " ".join([self.device.id, f"{self.sign:+}", *self.entity_ids])

    def watch(self) -> MeterReader:
        """For a witness, whose samples are then under the device's id and this meter's key."""
        return MeterReader(self.device, Field(self.key, Shape.QUANTITIES), self.entity_ids)

    def count(
        self, mark: Mark | None, samples: Sequence[Sample], opening: PlanSnapshot, until: float
    ) -> tuple[list[Stretch], Mark]:
        """What flowed, and the next mark. A power sensor that is briefly away is taken to read as planned."""
        edges = opening.boundaries[: (opening.boundaries < until).sum() + 1].tolist()
        planned_kw = (self.sign * opening.planned_kw(self.device.id)).tolist()
        planned = [Stretch(*span, power_kw) for span, power_kw in zip(pairwise(edges), planned_kw, strict=False)]
        flowed, mark = count(mark or {"at": opening.start}, self.key, samples, planned, until)
        if self.device.type == "grid" and not self.is_one_way and "total_kwh" in mark:  # it cannot see any export
            flowed += between([each for each in planned if each.power_kw < 0], opening.start, until)
        kept = (each for each in flowed if each.power_kw > 0 or not self.is_one_way)
        return [each._replace(power_kw=self.sign * each.power_kw) for each in kept], mark


def is_readable(sample: Sample) -> bool:
    """Whether it holds a power or a total."""
    return sample.power_kw is not None or sample.total_kwh is not None


def longest_hole_seconds(samples: Sequence[Sample], now: float) -> float:
    """The longest that a meter could not be read at a stretch."""
    longest = hole = 0.0
    for sample, until in held(samples, now):
        hole = 0.0 if is_readable(sample) else hole + until - sample.at
        longest = max(longest, hole)
    return longest


async def async_find_meters(hass: HomeAssistant, settings: Settings) -> list[Meter]:
    """None at all unless each grid has one, since there is no bill without them."""
    dashboard = await Dashboard.async_read(hass)
    if not dashboard or not _is_of_site(hass, dashboard, settings):
        dashboard = Dashboard([], [], [])
    meters = []
    for device in settings.devices:
        with suppress(ScenarioError):  # planning says what is wrong with the setting
            is_alone = sum(each.type == device.type for each in settings.devices) == 1
            meters += _own_meters(device) or (_dashboard_meters(device, dashboard) if is_alone else [])
    grids = {device.id for device in settings.devices if device.type == "grid"}
    return meters if grids and grids <= {meter.device.id for meter in meters} else []


def _is_of_site(hass: HomeAssistant, dashboard: Dashboard, settings: Settings) -> bool:
    """Of several sites, the dashboard's is the one that learns its load from the dashboard's grid."""
    if len(hass.config_entries.async_entries(DOMAIN)) == 1:
        return True
    loads = (device.values.get("power_kw") for device in settings.devices if device.type == "load")
    named = [load.get("statistic_id") or () for load in loads if isinstance(load, Mapping)]
    return any(meter in ids for meter in _named(dashboard.grids, "stat_energy_from") for ids in named)


def _own_meters(device: DeviceSettings) -> list[Meter]:
    values = device.values
    if device.type == "grid":
        return _grid_meters(device, ids_in(values, "import_meter"), ids_in(values, "export_meter"))
    if device.type == "battery":
        sign = 1 if read_flag(values.get(POWER_METER_INVERTED.name, False)) else -1
        return _meter(device, ids_in(values, POWER_METER.name), sign)
    if device.type == "solar" and isinstance(source := values.get("forecast_kw"), Mapping):
        found = (_meter(device, ids_in(source, key)) for key in ("live", "actual", "statistic_id"))
        return next(filter(None, found), [])
    return [] if device.type == "load" else _meter(device, ids_in(values, METER.name))


def _dashboard_meters(device: DeviceSettings, dashboard: Dashboard) -> list[Meter]:
    """Power sensors come first, since they tell exactly when."""
    if device.type == "grid":
        totals = (_named(dashboard.grids, key) for key in ("stat_energy_from", "stat_energy_to"))
        return _meter(device, _named(dashboard.grids, "stat_rate")) or _grid_meters(device, *totals)
    if device.type == "battery" and len(dashboard.batteries) == 1:
        return _meter(device, _named(dashboard.batteries, "stat_rate"), -1)
    return []


def _grid_meters(grid: DeviceSettings, imports: list[str], exports: list[str]) -> list[Meter]:
    if not exports:
        return _meter(grid, imports)
    both = _meter(grid, imports, is_one_way=True) + _meter(grid, exports, -1, is_one_way=True)
    return both if len(both) == len((imports, exports)) else []


def _meter(device: DeviceSettings, ids: list[str], sign: int = 1, is_one_way: bool = False) -> list[Meter]:
    """A statistic that is no entity has no present value."""
    return [Meter(device, ids, sign, is_one_way)] if ids and all(map(valid_entity_id, ids)) else []


def _named(items: Sequence[Mapping[str, Any]], key: str) -> list[str]:
    return list(dict.fromkeys(item[key] for item in items if item.get(key)))
