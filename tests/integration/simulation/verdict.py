"""Each check gives the faults of a finished loop, in words. They look at the devices, not at what was planned."""

from . import wiring
from .world import DAY, HOUR, MINUTE, QUARTER, at, local

SILENT_SECONDS = 15 * MINUTE
REACTION_SECONDS = 15  # entities that change together make one plan, a moment later
USUAL_PRICE = 0.2
WEEKDAYS = "mon", "tue", "wed", "thu", "fri", "sat", "sun"


def _when(now):
    return local(now).strftime("%a %d %H:%M:%S")


def _windows(loop, hours):
    """A daily window, on each day of the loop."""
    days = range(int((loop.end - loop.start) // DAY) + 1)
    return [(at(loop.start, hours[0], day), at(loop.start, hours[1], day)) for day in days]


def _is_whole(loop, window):
    return loop.start <= window[0] and window[1] <= loop.end


def every_period_has_a_plan(loop):
    oldest = wiring.OPTIONS["period_minutes"] * MINUTE
    for moment in loop.moments:
        if moment.plan_start is None or moment.end - moment.plan_start > oldest + 1:
            yield f"{_when(moment.start)}: no fresh plan; the status is {moment.status} ({moment.causes})"


def every_run_happens_once(loop):
    dryer = _windows(loop, wiring.DRYER_HOURS)
    wanted = {
        "dishwasher": _windows(loop, wiring.DISHWASHER_HOURS),
        "dryer": [window for window in dryer if WEEKDAYS[local(window[0]).weekday()] in wiring.DRYER_DAYS],
        "washer": loop.trouble.laundry,
    }
    for name, windows in wanted.items():
        appliance = loop.house.appliances[name]
        late = appliance.max_delay_minutes * MINUTE + 1
        unasked = list(appliance.runs)
        for window in windows:
            runs = [(start, end) for start, end in unasked if window[0] <= start and end <= window[1] + late]
            unasked = [run for run in unasked if run not in runs]
            if len(runs) > 1 or (not runs and _is_whole(loop, window)):
                yield f"the {name} ran {len(runs)} times from {_when(window[0])} to {_when(window[1])}"
        yield from (f"the {name} ran unasked at {_when(start)}" for start, _ in unasked)


def the_car_is_ready(loop):
    departures = loop.house.car.left_with_percent
    if len(departures) != round((loop.end - loop.start) / DAY):
        yield f"the car left {len(departures)} times"
    for now, percent in departures:
        if percent < wiring.CAR_TARGET_PERCENT - 1:  # it reports whole percents
            yield f"{_when(now)}: the car left with {percent:.1f} %"


def the_pump_gets_its_energy_once(loop):
    for window in _windows(loop, wiring.PUMP_HOURS):
        kwh = loop.house.pump.kwh_by_day[local(window[0]).date()]
        if _is_whole(loop, window) and abs(kwh - wiring.PUMP_KWH) > 0.1:  # it runs on through a restart
            yield f"{_when(window[0])}: the pump got {kwh:.2f} kWh"


def limits_are_kept(loop):
    """But for what no plan could know: the forecasts' error, a battery 1 % off its label, a longer shower."""
    for moment in loop.moments:
        if moment.expected_import_kw > wiring.IMPORT_LIMIT_KW + 0.01:
            yield f"{_when(moment.start)}: {moment.expected_import_kw:.2f} kW would be drawn with no forecast error"
        if moment.battery_percent < wiring.RESERVE_PERCENT - 1:
            yield f"{_when(moment.start)}: the battery is at {moment.battery_percent:.1f} %"
        if not wiring.TANK_C[0] - 3 <= moment.tank_c <= wiring.TANK_C[1] + 1:
            yield f"{_when(moment.start)}: the tank is at {moment.tank_c:.1f} °C"


def the_peak_is_the_meters(loop):
    """Energy bought round a restart cannot be put in its quarter, so there the peak is known only within bounds."""
    meter = loop.house.meter
    blurred = {int(start // QUARTER) - back for start in loop.started_at[1:] for back in range(3)}
    for moment in (moment for moment in loop.moments if moment.end % QUARTER == 0):
        first = max(loop.start, at(moment.start, "00:00", days=1 - local(moment.start).day))
        ended = range(int(first // QUARTER), int(moment.start // QUARTER))
        least = max((meter.mean_kw[each] for each in ended if each not in blurred), default=0)
        most = max([least, *(meter.highest_kw[each] for each in blurred if each in ended)])
        if not least - 0.02 <= float(moment.peak_so_far) <= most + 0.02:
            yield f"{_when(moment.start)}: the peak is {least:.2f} to {most:.2f} kW, not {moment.peak_so_far}"


def only_lasting_trouble_is_told(loop):
    for moment in loop.moments:
        began = max(start for start in loop.started_at if start <= moment.start)
        lost = [each for each in loop.trouble.outages if each.start <= moment.start < each.end + REACTION_SECONDS]
        if moment.problem and not any(moment.start - outage.start >= SILENT_SECONDS for outage in lost):
            yield f"{_when(moment.start)}: a problem is shown too soon or too long: {moment.causes}"
        for outage in (outage for outage in lost if moment.start < outage.end):
            is_overdue = moment.end - max(outage.start, began) > SILENT_SECONDS + REACTION_SECONDS
            if is_overdue and not (moment.problem and outage.entity_id in moment.causes):
                yield f"{_when(moment.start)}: nothing says that {outage.entity_id} is lost"
    yield from (f"the repair issue {issue} is left" for issue in loop.issues_left)


def bills(loop):
    """With Wattahead's modes, and in plain self-consumption. What is left in the battery counts at a usual price."""
    house = loop.house
    for batteries, meter in ((house.batteries, house.meter), (house.plain_batteries, house.plain_meter)):
        left_kwh = sum(battery.energy_kwh for battery in batteries.values())
        by_month = {local(quarter * QUARTER).month: kw for quarter, kw in reversed(meter.mean_kw.most_common())}
        yield meter.paid + wiring.GRID["peak_import_price"] * sum(by_month.values()) - USUAL_PRICE * left_kwh


def the_bill_beats_self_consumption(loop):
    steered, plain = bills(loop)
    if steered >= plain:
        yield f"the bill is {steered:.2f}, and {plain:.2f} in plain self-consumption"


def no_car_empties_the_battery(loop):
    """The battery may give for as long as it takes to see a car, and to send an ignored command twice more."""
    began = None
    for moment in loop.moments:
        began = (began or moment.start) if moment.battery_to_cars_kw > 0.01 else None
        if began and moment.end - began > 5 * MINUTE + 2 * REACTION_SECONDS:
            yield f"{_when(moment.start)}: the battery has fed a car since {_when(began)}"
    kwh = sum(moment.battery_to_cars_kw * (moment.end - moment.start) for moment in loop.moments) / HOUR
    if kwh > _stray_kwh(loop):
        yield f"the battery gave {kwh:.2f} kWh while cars charged"


def no_battery_feeds_another(loop):
    kwh = sum(moment.between_batteries_kw * (moment.end - moment.start) for moment in loop.moments) / HOUR
    if kwh > _stray_kwh(loop):
        yield f"{kwh:.2f} kWh went from one battery to another"


def _stray_kwh(loop):
    """What ignored commands may send astray: a fiftieth of the batteries' capacity each day."""
    return 0.02 * sum(each.capacity_kwh for each in loop.house.batteries.values()) * (loop.end - loop.start) / DAY


CHECKS = (
    the_bill_beats_self_consumption,
    no_car_empties_the_battery,
    no_battery_feeds_another,
    every_period_has_a_plan,
    every_run_happens_once,
    the_car_is_ready,
    the_pump_gets_its_energy_once,
    limits_are_kept,
    the_peak_is_the_meters,
    only_lasting_trouble_is_told,
)
