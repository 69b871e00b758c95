"""When a charger goes from one phase to all, and back. Each switch pauses the car and wears a relay."""

from __future__ import annotations

from math import inf

from ...base.device_plan import DevicePlan
from ...control.context import ControlContext
from .charger import Charger

CLOUD_SECONDS = 120  # for this long it stays at its least current on too little sun
SUNNY_SECONDS = 300  # for this long the sun must be enough for all phases
SUN_MARGIN_KW = 0.3
REST_SECONDS = 300  # on one phase, before going back to all
SUN_REST_SECONDS = 1200  # the same on spare sun, where waiting only sells a little more
WORTH_SECONDS = 1800  # a shorter planned time on one phase is not worth two switches


class PhaseSwitch:
    """Chooses a charger's phases. Going down protects a limit or the bill, so it is going up that waits."""

    def __init__(self, charger: Charger) -> None:
        self._charger = charger
        self._switched_at = -inf
        self._other_since: float | None = None
        self.in_force = charger.phases
        """The phases of the last command."""

    def follow(self, phases: int, now: float) -> None:
        """Take note of the phases of a command that goes out."""
        if phases != self.in_force:
            self.in_force, self._switched_at, self._other_since = phases, now, None

    def is_too_brief(self, plan: DevicePlan, period: int, now: float) -> bool:
        """Whether the time on one phase that a plan has from this period on is soon over."""
        powers_kw, charger, end = plan.result["charge_kw"], self._charger, period
        while end < len(powers_kw) and charger.as_planned(powers_kw[end]).phases != charger.phases:
            end += 1
        return plan.boundaries[end] - max(plan.boundaries[period], now) < WORTH_SECONDS

    def as_asked(self, phases: int, context: ControlContext) -> int:
        """The phases for a planned command."""
        self._other_since = None
        must_rest = phases > self.in_force and not context.has_reached(self._switched_at + REST_SECONDS)
        return self.in_force if must_rest else phases

    def on_sun(self, surplus_kw: float, is_charging: bool, context: ControlContext) -> int:
        """The phases for the live surplus."""
        charger = self._charger
        phases = charger.phases_for(surplus_kw - SUN_MARGIN_KW * (self.in_force != charger.phases))
        if phases == self.in_force:
            self._other_since = None
            return phases
        self._other_since = context.now if self._other_since is None else self._other_since
        if phases < self.in_force:
            due = self._other_since + CLOUD_SECONDS * is_charging
        else:
            due = max(self._other_since + SUNNY_SECONDS * is_charging, self._switched_at + SUN_REST_SECONDS)
        return phases if context.has_reached(due) else self.in_force
