"""When a home battery must not discharge, because that would feed a car."""

from __future__ import annotations

from math import inf

from ....schema.fields import Shape, Tier
from ...base.device_plan import DevicePlan
from ...base.fields import ChargersField
from ...base.kind import DeviceSettings, SiteState
from ...base.metering import Sample
from ...control.context import ControlContext
from ...control.driver import STANDBY_KW

CAR_CHARGERS = ChargersField("car_chargers", Shape.QUANTITIES, tier=Tier.MORE)

CHARGER_DRAWS_KW = 0.5  # a car takes 1.3 kW at least, and a charger's standby far less
CHARGER_PAUSE_SECONDS = 60  # a charger stops briefly to change its phases
CHARGER_LOST_SECONDS = 900
STOPPING_SECONDS = 30  # from the plan's stop until the charger's sensor shows it
CHARGING_STATES = ("on", "charging", "connected_charging")
DREGS_PERCENT, DREGS_SECONDS = 1.5, 120  # a level comes in whole percents, and the last of one is soon given


class CarGuard:
    """Watches a battery's chargers. It needs no plan."""

    def __init__(self, battery: DeviceSettings) -> None:
        self._battery = battery
        self._car_draws = False
        self._car_seen_at = -inf
        self._gives_since = inf  # to a car, though it should be empty

    def bars(self, follows_the_home: bool, context: ControlContext) -> bool:
        """Whether the battery is to be kept from discharging now. An empty one may go on following the home."""
        if not self._is_car_charging(context):
            self._gives_since = inf
            return False
        return not (follows_the_home and self._is_drained(context))

    def _is_car_charging(self, context: ControlContext) -> bool:
        said, stopped_at = _drawing(self._battery, context.state), _planned_until(context.state)
        is_one = None not in said and sum(map(bool, said)) <= 1
        if is_one and stopped_at <= context.now and not context.has_reached(stopped_at + STOPPING_SECONDS):
            self._car_draws, self._car_seen_at = False, -inf  # it has been told to stop, so this is no pause
            return False
        if self._car_draws or any(said):  # a reading holds until the next one
            self._car_seen_at = context.now
        self._car_draws = any(said)
        wait_seconds = CHARGER_LOST_SECONDS if None in said else CHARGER_PAUSE_SECONDS
        return self._car_draws or not context.has_reached(self._car_seen_at + wait_seconds)

    def _is_drained(self, context: ControlContext) -> bool:
        """Whether the battery is empty by its level and its meter."""
        plan, out_kw = context.plan_of(self._battery), context.measured_kw(self._battery)
        if (
            plan is None
            or out_kw is None
            or usable_percent(plan, context.now) > DREGS_PERCENT
            or self._gives_since == -inf
        ):
            return False
        self._gives_since = min(self._gives_since, context.now) if out_kw > STANDBY_KW else inf
        if self._gives_since < inf and context.has_reached(self._gives_since + DREGS_SECONDS):
            self._gives_since = -inf  # once barred, its meter no longer shows whether it would give
        return self._gives_since > -inf


def usable_percent(plan: DevicePlan, instant: float) -> float:
    """How far a battery is planned to be above its lowest level."""
    return plan.percent_at(instant) - float(plan.fields["min_kwh"]) * plan.percent_per_kwh


def has_unplanned_car(battery: DeviceSettings, state: SiteState) -> bool:
    """Whether a charger draws although no car of the site's is on, or was just now."""
    is_planned = state.now < _planned_until(state) + STOPPING_SECONDS
    return not (is_planned or state.memory.is_paused) and any(_drawing(battery, state))


def _planned_until(state: SiteState) -> float:
    """When the last of the site's cars was switched off; infinite while one is on."""
    cars = (state.memory.of(each.id).switched for each in state.settings.devices if each.kind.is_car(each))
    return max((inf if each.way else each.since for each in cars if each), default=-inf)


def charger_draws(charger: Sample) -> bool | None:
    """Whether a charger draws; None if its sensor is lost."""
    if charger.power_kw is not None:
        return charger.power_kw > CHARGER_DRAWS_KW
    return None if charger.state is None else charger.state.lower() in CHARGING_STATES


def _drawing(battery: DeviceSettings, state: SiteState) -> list[bool | None]:
    return [charger_draws(each) for each in state.samples.get((battery.id, CAR_CHARGERS.name), ())]
