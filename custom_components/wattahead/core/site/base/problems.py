"""What is wrong with a site's inputs or its plan, and what that costs."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum


class Effect(StrEnum):
    """What a problem does to the plan."""

    BRIDGED = "input_fault"
    LEFT_OUT = "device_left_out"
    NO_PLAN = "no_plan"
    DISOBEYED = "device_disobeys"
    HARDWARE_FAULT = "hardware_fault"
    UNSTEERED = "memory_lost"
    CUT_OFF = "cut_off"


@dataclass(frozen=True)
class Problem:
    """`subject` stays the same for as long as the problem lasts, though its `cause` may change."""

    subject: str
    cause: str
    effect: Effect = Effect.BRIDGED
    needs_person: bool = False  # waiting will not mend it
    since: float | None = None  # if it is known to have begun before it was reported
    is_certain: bool = False  # it lies in the settings, so its repair need not wait
