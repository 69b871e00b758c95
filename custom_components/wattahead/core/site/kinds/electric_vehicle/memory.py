"""What is remembered of a car."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...base.memory import DeviceMemory
from .trip_log import TripLog


@dataclass(frozen=True)
class ShortCharge:
    """How full a car last was, `at` an instant, on its way to missing the target of a departure."""

    departure: float
    at: float
    reached: float
    wanted: float
    unit: str


@dataclass(frozen=True)
class CarMemory(DeviceMemory):
    """A car's memory. If the car reports no state of charge, its store starts empty at each plug-in."""

    was_plugged_in: bool = False  # since it was told to charge now
    added_kwh: float | None = None  # what the plans have put into such a store
    until: float | None = None  # the departure for which they did
    short: ShortCharge | None = None
    log: TripLog = field(default_factory=TripLog)
