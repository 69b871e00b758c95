"""What is wanted of a car just now: its levels, and the trips that it is to be ready for."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import time
from math import inf
from typing import NamedTuple

from ....forecast.history import WEEK_SECONDS
from ....schema.spans import Item
from ...base.clock import WEEKDAYS
from ...base.kind import SiteState
from .departures import departures
from .fields import TRIP, reports_charge, setting
from .trip_log import TripLog

USUAL_TRIP_HOURS = 10.0  # a working day
NEXT_WITHIN_SECONDS = 400 * 86_400  # the next departure can lie beyond a long absence


class Trip(NamedTuple):
    """A time away. The return is infinite where only the next departure is planned for."""

    leaves: float
    returns: float


def takes_learned(values: Item) -> bool:
    """Whether a learned trip is planned with: its owner has said how far it may fill, and left open at what price."""
    return reports_charge(values) and "top_up_to" in values and "top_up_below_price" not in values


@dataclass(frozen=True)
class Needs:
    """A car's levels and trips. With a `trip_kwh` the trips reach a week past the horizon, and else there is one."""

    target_kwh: float
    least_kwh: float
    trip_kwh: float | None
    trips: list[Trip]

    @classmethod
    def of(cls, values: Item, controls: Item, log: TripLog, state: SiteState) -> Needs:
        """The needs by a car's settings with their readings, the controls in force, and its past trips."""
        capacity_kwh, zone = setting(values, "capacity_kwh"), state.settings.zone
        target_kwh = controls["target"] / 100 * capacity_kwh if "target" in controls else controls["energy_to_add"]
        times = {
            day: time.fromisoformat(controls[f"departure_{day}"]) for day in WEEKDAYS if controls[f"departs_{day}"]
        }
        learned_kwh = log.usual_kwh(zone) if takes_learned(values) else None
        trip_kwh = setting(values, TRIP.name) if TRIP.name in values else learned_kwh
        ahead = departures(times, values, state, state.boundaries[-1] + WEEK_SECONDS)
        ahead = ahead or departures(times, values, state, state.now + NEXT_WITHIN_SECONDS)[:1]
        hours = setting(values, "trip_hours") if "trip_hours" in values else None
        trips: list[Trip] = []
        for leaves, listed in ahead if trip_kwh else ():
            learned = None if hours else log.usual_return(leaves, zone)
            returns = listed or learned or leaves + 3600 * (hours or USUAL_TRIP_HOURS)
            if not trips or leaves > trips[-1].returns:
                trips.append(Trip(leaves, returns))
            elif listed:  # it is away already, and stays so
                trips[-1] = Trip(trips[-1].leaves, max(trips[-1].returns, listed))
        target_kwh = min(max(target_kwh, trip_kwh or 0.0), capacity_kwh)  # it must at least get back
        trips = trips or [Trip(each.leaves, inf) for each in ahead[:1]]
        return cls(target_kwh, setting(values, "min_level") * capacity_kwh, trip_kwh, trips)

    @property
    def departure(self) -> float | None:
        """When the car next leaves."""
        return self.trips[0].leaves if self.trips else None

    def due_kwh(self, instant: float, gain_kw: float) -> float:
        """The level from which, at this gain, the target is still reached by the next departure."""
        return self.target_kwh - gain_kw * (self.trips[0].leaves - instant) / 3600 if self.trips else 0.0

    def leaving_by(self, instant: float) -> list[Trip]:
        """The trips that begin by this instant."""
        return [trip for trip in self.trips if trip.leaves <= instant]
