"""The targets that a car's plan misses, and how full the car was when it left short of one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from ...base.device_plan import DevicePlan
from ...base.misses import Miss, describe, level_miss
from ...base.presets import DECIMALS
from .charger import Charger
from .fields import reports_charge, setting
from .memory import ShortCharge
from .needs import Needs

MISS_SHOWN_SECONDS = 12 * 3600  # whoever left in the morning sees it in the evening
# The time to the least level is no miss, and a trip runs the car empty only after a target that it has missed.
_TOLD_BY_DEPARTURE = ("minima_kwh", "usage_kw")


def misses(plan: DevicePlan, needs: Needs) -> list[Miss]:
    """The car's shortfalls, each dated at its departure, even if that is beyond the horizon."""
    (scale, unit), end, found = _shown_as(plan), plan.boundaries[-1], []
    gain_kw = Charger.of(plan.settings).max_kw * setting(plan.settings, "efficiency")
    for trip in needs.leaving_by(end) or needs.trips[:1]:
        reached_kwh = plan.level_at("energy_kwh", trip.leaves) + gain_kw * max(trip.leaves - end, 0.0) / 3600
        reached, wanted = min(reached_kwh, needs.target_kwh) * scale, needs.target_kwh * scale
        found += level_miss("too_empty", trip.leaves, reached, wanted, unit)
    return found or describe(
        replace(plan, shortfalls=[s for s in plan.shortfalls if s.field not in _TOLD_BY_DEPARTURE])
    )


def short_charge(
    plan: DevicePlan, needs_then: Callable[[], Needs], now: float, known: ShortCharge | None
) -> ShortCharge | None:
    """How full the car is by now, if the plan misses its next target. One that is `known` to have been missed stays."""
    if known and known.departure <= plan.boundaries[0]:
        return known
    if not plan.shortfalls:
        return None
    needs = needs_then()
    is_missed = any((miss.sentence, miss.at) == ("too_empty", needs.departure) for miss in misses(plan, needs))
    if needs.departure is None or not is_missed:
        return None
    at, (scale, unit) = min(now, needs.departure), _shown_as(plan)
    reached, wanted = (round(kwh * scale, DECIMALS) for kwh in (plan.level_at("energy_kwh", at), needs.target_kwh))
    return ShortCharge(needs.departure, at, reached, wanted, unit)


def _shown_as(plan: DevicePlan) -> tuple[float, str]:
    """The factor from kWh to the unit in which the car's level is shown, and that unit."""
    return (plan.percent_per_kwh, "%") if reports_charge(plan.settings) else (1.0, "kWh")
