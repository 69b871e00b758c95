"""Plans whose switches have a cost: against a dynamic program, and against the same homes without that cost."""

from __future__ import annotations

from collections.abc import Iterator

from ..checks import faults, switches
from ..full_power import full_power_plan
from ..homes import FEW_CHOICES, HOMES
from ..options import Options
from ..replanned import on_night_rate
from ..report import Table
from ..shared import Json
from ..timing import plan_of, time_cold

SWITCH_COST = 0.01
MAX_OVER_PROGRAM = 0.03
FINAL_VALUE, WEAR = 0.1, 0.02


def run(options: Options) -> Iterator[Table]:
    """The homes with a battery alone, and then those with more."""
    headings = ("Home", "Bare solves", "Bill", "Switches", "Bill with no cost", "Switches with no cost")
    alone = Table(f"A battery alone, at {SWITCH_COST} a switch", (*headings, "Over the program", "Its switches"))
    for name, scenario in battery_homes().items():
        cells, plan = _measure(alone, name, scenario, FEW_CHOICES.cold, options)
        objective, count = full_power_plan(scenario | {"switch_cost": SWITCH_COST})
        alone.add(*cells, alone.at_most(plan["objective"] - objective, MAX_OVER_PROGRAM, ".4f"), str(count))
    yield alone
    more = Table(f"More devices, at {SWITCH_COST} a switch", headings)
    for home in (home for home in options.homes if len(home.scenario()["devices"]) > 4):
        more.add(*_measure(more, home.name, home.scenario(), home.target.cold, options)[0])
    yield more


def battery_homes() -> dict[str, Json]:
    """The homes with a battery alone, with no level to keep; and the same on a night rate and with net metering."""
    homes: dict[str, Json] = {}
    for name in ("plain", "spot", "negative"):
        scenario = HOMES[name].scenario()
        *others, battery = scenario["devices"]
        free = {field: value for field, value in battery.items() if field not in ("targets_kwh", "minima_kwh")}
        homes[name] = scenario | {"devices": [*others, free | {"final_value": FINAL_VALUE}]}
    plain = homes["plain"]
    *others, battery = plain["devices"]
    homes["plain, night rate"] = on_night_rate(plain | {"devices": [*others, battery | {"discharge_cost": WEAR}]})
    for name in ("plain", "spot"):
        grid, *others = homes[name]["devices"]
        netted = grid | {"export_price": grid["import_price"]}
        homes[f"{name}, net-metered"] = homes[name] | {"devices": [netted, *others]}
    return homes


def _measure(table: Table, name: str, free: Json, max_ratio: float, options: Options) -> tuple[list[str], Json]:
    cold, unpaid = time_cold(free | {"switch_cost": SWITCH_COST}, options), plan_of(free)
    table.faults += cold.faults(name) + faults(f"{name}, with no cost", free, unpaid)
    figures = (cell for plan in (cold.plans[0], unpaid) for cell in (f"{plan['bill']:.3f}", str(switches(free, plan))))
    return [name, table.at_most(cold.ratio, max_ratio), *figures], cold.plans[0]
