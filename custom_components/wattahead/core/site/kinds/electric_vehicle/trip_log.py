"""A car's last trips, from which it is learned what one takes and when it ends. Instants are epoch seconds."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import groupby
from math import ceil
from statistics import median
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ....forecast.history import DAY_SECONDS
from ...base.away import Away
from ...base.clock import day_of
from ...base.device_plan import DevicePlan
from ...base.kind import DeviceSettings
from ...base.stored import OmitsDefaults
from ...inputs.sources import find_sources
from .fields import TRIP, reports_charge

KEPT_TRIPS = 20
MIN_DAYS = 3  # so that one outing does not count as usual
MIN_KWH = 0.5  # under this the cable was only pulled, or the car was charged elsewhere
MIN_SECONDS = 600
LAG_SECONDS = 3600  # a car's cloud may go on showing the level with which it left


def keeps_log(device: DeviceSettings) -> bool:
    """Whether a car's trips are noted: a sensor tells when it is plugged in, and its trip is measured or given."""
    is_read = {source.place[1] for source in find_sources(device.values, device.kind.fields, (device.id,))}
    can_tell = reports_charge(device.values) and "plugged_in" in device.values
    return can_tell and (TRIP.name in device.values or is_read >= {"state_of_charge", "plugged_in"})


class PastTrip(NamedTuple):
    """The time from unplugging to plugging in, with the level at each end."""

    left: float
    back: float
    left_kwh: float
    back_kwh: float

    @property
    def kwh_per_day(self) -> float:
        """What it took, shared out over its days: some owners plug in only now and then."""
        return (self.left_kwh - self.back_kwh) / ceil((self.back - self.left) / DAY_SECONDS)


@dataclass(frozen=True)
class TripLog(OmitsDefaults):
    """The last trips, and what is known of the next."""

    trips: tuple[PastTrip, ...] = ()
    level_kwh: float | None = None  # when it was last plugged in
    left: float | None = None  # while it is unplugged

    def following(self, plan: DevicePlan | None, now: float) -> TripLog:
        """The log once a plan has been followed until now. With none, the car is unplugged."""
        if plan is None:
            return replace(self, left=now) if self.left is None and self.level_kwh is not None else self
        made_at, read_kwh, trips = plan.boundaries[0], round(float(plan.result["energy_kwh"][0]), 1), self.trips
        if self.left is not None and self.level_kwh is not None:
            if made_at >= self.left + MIN_SECONDS:
                trips = (*trips, PastTrip(self.left, made_at, self.level_kwh, read_kwh))[-KEPT_TRIPS:]
        elif trips and made_at <= trips[-1].back + LAG_SECONDS:
            trips = (*trips[:-1], trips[-1]._replace(back_kwh=min(trips[-1].back_kwh, read_kwh)))
        # A fall in the plan is the trip that it expects.
        return TripLog(trips, max(read_kwh, round(plan.level_at("energy_kwh", now), 1)))

    def at_home(self, away: Away) -> TripLog:
        """The log without the trips that fell in an absence of a day or more, which are no usual ones."""
        return replace(self, trips=tuple(trip for trip in self.trips if not _is_holiday(trip, away)))

    def days(self, zone: ZoneInfo) -> list[list[PastTrip]]:
        """The trips that tell something, by the day on which they began."""
        telling = (trip for trip in self.trips if trip.left_kwh - trip.back_kwh >= MIN_KWH)
        return [list(trips) for _, trips in groupby(telling, lambda trip: day_of(trip.left, zone))]

    def usual_kwh(self, zone: ZoneInfo) -> float | None:
        """What the middle day's trips take together, once enough days are known."""
        by_day = [sum(trip.kwh_per_day for trip in trips) for trips in self.days(zone)]
        return round(median(by_day), 1) if len(by_day) >= MIN_DAYS else None

    def usual_return(self, departure: float, zone: ZoneInfo) -> float | None:
        """The first time after a departure at which the car is usually back from the day's longest trip."""
        backs = [max(trips, key=lambda trip: trip.back - trip.left).back for trips in self.days(zone)]
        return (
            departure + median((back - departure) % DAY_SECONDS for back in backs) if len(backs) >= MIN_DAYS else None
        )


def _is_holiday(trip: PastTrip, away: Away) -> bool:
    """A shorter absence may be the working day itself."""
    return any(each.until - each.start >= DAY_SECONDS for each in away.during(trip.left, trip.back))
