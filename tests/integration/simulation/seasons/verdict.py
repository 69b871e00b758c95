"""The figures and the faults of a finished month. They come from the devices, not from what was planned."""

from itertools import groupby, pairwise

from ..verdict import USUAL_PRICE
from ..world import DAY, HOUR, at, local
from . import wiring

FELT_ROOM_C, FELT_TANK_C = 0.5, 3.0  # the rooms' thermostat moves in half degrees, and a shower may be longer


def _when(now):
    return local(now).strftime("%a %d %H:%M")


def _room_miss_c(moment):
    is_day = wiring.DAY_HOURS[0] <= local(moment.end).hour < wiring.DAY_HOURS[1]
    return max((wiring.DAY_C if is_day else wiring.NIGHT_C) - moment.rooms_c, moment.rooms_c - wiring.WARMEST_C, 0)


def _tank_miss_c(moment):
    return max(wiring.TANK_C - moment.tank_c, 0)


def _at_home(loop):
    return [moment for moment in loop.moments if not loop.world.is_away(moment.end)]


def _on_return(loop):
    return next(moment for moment in loop.moments if moment.end >= loop.world.away[1])


def _hot_gaps(loop):
    """From the end of each hot cycle to the start of the next, or to the month's end."""
    cycles = [*loop.house.tank.hot_cycles, (loop.end, loop.end)]
    return [(last[1], following[0]) for last, following in pairwise(cycles) if following[0] > loop.start]


def figures(loop):
    """What is left in the battery and the car counts at a usual price."""
    house, days = loop.house, (loop.end - loop.start) / DAY
    bill = house.meter.paid - USUAL_PRICE * (house.stored_kwh - loop.stored_kwh_at_start)
    first, last = at(loop.world.away[0], "00:00"), at(loop.world.away[1], "00:00", 2)  # the walls take a day more
    before, after = (next((m.paid for m in loop.moments if m.end >= t), house.meter.paid) for t in (first, last))
    at_home = [(moment, (moment.end - moment.start) / HOUR) for moment in _at_home(loop)]
    return {
        "bill": bill,
        "bill_round_absence": after - before,
        "room_degree_hours": sum(_room_miss_c(moment) * hours for moment, hours in at_home),
        "worst_room_miss_c": max(_room_miss_c(moment) for moment, _ in at_home),
        "worst_tap_miss_c": max(_tank_miss_c(moment) for moment, _ in at_home if moment.is_tapped),
        "rooms_on_return_c": _on_return(loop).rooms_c,
        "tank_on_return_c": _on_return(loop).tank_c,
        "longest_hot_gap_days": max(end - start for start, end in _hot_gaps(loop)) / DAY,
        "emptiest_departure_percent": min(percent for _, percent in house.car.left_with_percent),
        "phase_switches_per_day": house.car.switches / days,
        "writes_per_day": house.writes.total() / days,
    }


def nothing_goes_wrong(loop):
    for (status, causes), moments in groupby(loop.moments, lambda moment: (moment.status, moment.causes)):
        if causes or status not in ("optimal", "feasible"):
            yield f"{_when(next(moments).start)}: the status is {status} ({causes})"
    yield from (f"the log says: {said}" for said in loop.errors.said)
    yield from (f"the repair issue {issue} is left" for issue in loop.issues_left)


def no_hot_cycle_is_missed(loop):
    for start, end in _hot_gaps(loop):
        if end - start > wiring.HOT_CYCLE_DAYS * DAY:
            yield f"no hot cycle from {_when(start)} to {_when(end)}"


def all_is_warm_on_return(loop):
    moment = _on_return(loop)
    if _room_miss_c(moment) > FELT_ROOM_C or _tank_miss_c(moment) > FELT_TANK_C:
        yield f"on return the rooms are at {moment.rooms_c:.1f} °C, and the tank at {moment.tank_c:.1f} °C"


def the_car_is_ready(loop):
    for now, percent in loop.house.car.left_with_percent:
        if percent < wiring.CAR_TARGET_PERCENT - 1:  # it reports whole percents
            yield f"{_when(now)}: the car left with {percent:.1f} %"


def the_dishwasher_runs_on_days_at_home(loop):
    for day in range(int((loop.now - loop.start) // DAY)):
        opens, closes = (at(loop.start, clock_time, day) for clock_time in wiring.DISHWASHER_HOURS)
        runs = [start for start, _ in loop.house.dishwasher.runs if opens <= start < closes]
        rests = loop.knows_all and loop.world.is_away(opens) and loop.world.is_away(closes)
        if len(runs) != (not rests) or (loop.knows_all and any(map(loop.world.is_away, runs))):
            yield f"{_when(opens)}: the dishwasher ran at {list(map(_when, runs))}"


CHECKS = (
    nothing_goes_wrong,
    no_hot_cycle_is_missed,
    all_is_warm_on_return,
    the_car_is_ready,
    the_dishwasher_runs_on_days_at_home,
)
