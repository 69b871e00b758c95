"""A store's reasons as a car's."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from ...base.device_plan import DevicePlan, PlannedReason
from ...base.kind import SiteState
from ...base.reasons import CHARGING, SENTENCES, by_period, joined, site_reason
from ..overridable import AT_LEVEL_KWH
from .charger import Charger
from .needs import Needs

_AIMLESS = ("needs_nothing", "empty", "hold_importing_for_later", "hold_balanced_for_later")
_ON_SUN = ("draw_sun", "draw_sun_for_level")


def car_reasons(
    reasons: Sequence[PlannedReason], plan: DevicePlan, needs: Needs, state: SiteState
) -> list[PlannedReason]:
    """Why the car charges, waits or is away."""
    told = _with_least_level(reasons, plan, needs, state) if reasons and needs.least_kwh else reasons
    return [_as_a_cars(reason, plan, needs, state) for reason in told]


def _with_least_level(
    reasons: Sequence[PlannedReason], plan: DevicePlan, needs: Needs, state: SiteState
) -> list[PlannedReason]:
    """The reasons with one of its own wherever the car charges under its least level, unless that was ordered."""
    at_once = site_reason("charging_to_least", plan.boundaries[0], plan.boundaries[-1], state.settings.zone)

    def told(period: int, reason: PlannedReason) -> PlannedReason:
        is_under = plan.result["energy_kwh"][period] < needs.least_kwh - AT_LEVEL_KWH
        is_for_it = is_under and plan.kw("charge_kw", period) > 0 and not reason.key.startswith("override_")
        return at_once if is_for_it else reason

    return joined([told(*each) for each in enumerate(by_period(reasons, plan.boundaries))], plan.boundaries)


def _as_a_cars(reason: PlannedReason, plan: DevicePlan, needs: Needs, state: SiteState) -> PlannedReason:
    zone, target_kwh = state.settings.zone, needs.target_kwh
    if reason.key == "unavailable":
        return replace(reason, key="away")
    if CHARGING + reason.key in SENTENCES:
        return replace(reason, sentence=CHARGING + _charging(reason, plan, needs))
    if reason.key not in _AIMLESS:
        return reason
    leaves = next((trip.leaves for trip in needs.trips if trip.leaves > reason.start), None)
    if plan.level_at("energy_kwh", reason.start) < target_kwh - AT_LEVEL_KWH:
        if leaves is None:
            return site_reason("no_departure", reason.start, reason.end, zone)
        if leaves > plan.boundaries[-1]:
            return site_reason("departs_later", reason.start, reason.end, zone, due=leaves)
    elif needs.trip_kwh and leaves is not None and reason.key == "needs_nothing":
        return replace(reason, sentence="has_enough", times={"due": datetime.fromtimestamp(leaves, zone)})
    return reason


def _charging(reason: PlannedReason, plan: DevicePlan, needs: Needs) -> str:
    """The name of the sentence for a reason to charge."""
    charger = Charger.of(plan.settings)
    first, stop = (bisect_left(plan.boundaries, at) for at in (reason.start, reason.end))
    phases = {charger.as_planned(power_kw).phases for power_kw in plan.result["charge_kw"][first:stop]}
    if reason.key in _ON_SUN and charger.switches and phases == {1}:
        return "on_one_phase"
    ahead = reason.key.removesuffix("_for_level") + "_ahead"
    leaves = next((trip.leaves for trip in needs.trips if trip.leaves >= reason.end), None)
    is_for_next = "due" in reason.times and leaves is not None and reason.times["due"].timestamp() <= leaves
    is_over = plan.level_at("energy_kwh", reason.end) > needs.target_kwh + AT_LEVEL_KWH
    return ahead if needs.trip_kwh and is_over and not is_for_next and CHARGING + ahead in SENTENCES else reason.key
