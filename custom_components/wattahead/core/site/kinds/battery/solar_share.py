"""How much of a home battery's charge is sun, from one plan to the next."""

from __future__ import annotations

from dataclasses import dataclass

from ....devices.base.ledger import SLACK
from ....devices.battery.fields import BATTERY_FIELDS
from ....schema.spans import Item
from ...base.device_plan import DevicePlan
from ...base.kind import SiteState
from ...control.driver import STANDBY_KW

_LEVEL_FIELDS = tuple(field for field in BATTERY_FIELDS if field.name in ("capacity_kwh", "initial_kwh"))


@dataclass(frozen=True)
class SolarShare:
    """The sun in a battery at one level, and how it moves with that level. So it follows what the battery reports."""

    solar_kwh: float
    level_kwh: float
    of_rise: float  # the share of a rise that is sun
    of_fall: float  # the share of a fall that is sold

    def now_kwh(self, values: Item, state: SiteState) -> float:
        """The sun in the battery at the level that its settings read."""
        given = {field.name: values[field.name] for field in _LEVEL_FIELDS if field.name in values}
        level_kwh = float(state.reader().device(_LEVEL_FIELDS, given)["initial_kwh"])
        moved_kwh = level_kwh - self.level_kwh
        solar_kwh = self.solar_kwh + moved_kwh * (self.of_rise if moved_kwh > 0 else self.of_fall)
        return min(max(solar_kwh, 0.0), level_kwh)


def solar_share(plan: DevicePlan, period: int, out_kw: float | None) -> SolarShare | None:
    """The share as of the start of a plan's period; None if the battery may sell any of its charge.

    `out_kw` is the battery's measured power, which tells of spare sun that the plan did not expect.
    """
    if "solar_kwh" not in plan.result:
        return None
    of_rise, of_fall = (
        min(plan.kw(part, period) / whole_kw, 1.0) if (whole_kw := plan.kw(whole, period)) > SLACK else 0.0
        for part, whole in (("solar_charge_kw", "charge_kw"), ("sold_kw", "discharge_kw"))
    )
    if out_kw is not None and out_kw < -STANDBY_KW and plan.result["mode"][period] != "charge":
        of_rise = 1.0
    return SolarShare(plan.result["solar_kwh"][period], plan.result["energy_kwh"][period], of_rise, of_fall)
