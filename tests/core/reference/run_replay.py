"""Schedulable loads in the replay."""

import math

from .home import LEFT_OUT, LEVELS, SECOND, SUPPLY, node_of
from .ledger import SLACK
from .run_times import awaited, next_midnight, runs_of


def _spans(ledger, name, number):
    listed = ledger.results[name]["runs"]
    return [(ledger.time(each["start"]), ledger.time(each["end"])) for each in listed if each["window"] == number]


def replay(ledger, device, result):
    """A breakable run must be its device's only one, since the plan adds up their power."""
    power, runs, due = result["power_kw"], runs_of(ledger, device), []
    ledger.feed(node_of(device), power, -1)
    first = next(iter(result["runs"]), {"start": None, "end": None, "units": {}})
    ledger.expect(device, all(result[key] == first[key] for key in ("start", "end", "units")), "is not its first run")
    for number, run in enumerate(runs):
        if not (spans := _spans(ledger, device["name"], number)):
            ledger.expect(device, not run.is_running, "has lost its start")
            ledger.miss(device, "window", LEFT_OUT, float(run.is_required))
            continue
        ledger.other_costs -= run.value
        ready = _replay_order(ledger, run, spans[0][0])
        if run.is_breakable:
            due.append(power)
            _replay_breakable(ledger, run, power, *spans[0])
        else:
            due.append(run.power(spans[0][0]))
            _replay_unbroken(ledger, run, spans, ready)
    for t in ledger.periods:
        rounding = sum(max(run.phase_kw) for run in runs) * SECOND / ledger.hours[t]
        if abs(unserved := sum(each[t] for each in due) - power[t]) > SLACK + rounding:
            is_cut_off = unserved > 0 and any(run.is_running for run in runs)
            ledger.expect(device, is_cut_off, f"does not draw what its runs do in period {t}")
            ledger.miss(device, "power_kw", SUPPLY, unserved, ledger.hours[t])


def _replay_order(ledger, run, start):
    """Gives the time at which it is ready."""
    device, ready = run.device, -math.inf
    for name, number in awaited(ledger, run):
        if not (spans := _spans(ledger, name, number)):
            ready = math.inf
            continue
        began, ended = spans[0]
        ready = max(ready, ended + device.get("min_gap_hours", 0.0))
        ready = max(ready, next_midnight(ledger, began)) if device.get("on_later_day") else ready
        if (late := start - ended - device.get("max_gap_hours", math.inf)) > 1.5 * SECOND and not run.is_running:
            ledger.miss(device, "max_gap_hours", LEVELS, 60 * late, run.mean_kw / 60)
    if start < ready - 1.5 * SECOND:
        ledger.expect(device, run.is_running, "starts before it is ready")
        ledger.note(device, "after", 60 * min(ready - start, run.hours))
    return ready


def _replay_breakable(ledger, run, power, start, end):
    device, kw = run.device, run.phase_kw[0]
    used = [t for t in ledger.periods if power[t] > SLACK / 50]
    ledger.power(device, power, [kw for _ in ledger.periods])
    ledger.expect(device, sum(SLACK < power[t] < kw - SLACK for t in used) <= 1, "has several part periods")
    ledger.expect(device, ledger.total(power) <= kw * run.hours + SLACK, "runs for too long")
    ledger.same(device, (start, end), (ledger.edges[used[0]], ledger.edges[used[-1] + 1]), "its start or end")
    ledger.miss(device, "window", LEFT_OUT, kw * run.hours - ledger.total(power), 1 / (kw * run.hours))
    for t in filter(run.period_miss_hours, used):
        ledger.miss(device, "window", LEVELS, power[t], ledger.hours[t] * run.period_miss_hours(t))
    ledger.other_costs += device.get("outside_cost", 0.0) * any(run.strays(*ledger.edges[t : t + 2]) for t in used)


def _replay_unbroken(ledger, run, spans, ready):
    device, start = run.device, spans[0][0]
    ledger.same(device, [begins for begins, _ in spans], run.times(start), "the start of a repeat")
    ledger.expect(device, all(abs(end - begins - run.hours) <= 2 * SECOND for begins, end in spans), "has a wrong end")
    if run.is_running:
        ledger.expect(device, abs(start - ledger.time(device["started_at"])) <= SECOND, "was moved while running")
        return
    ledger.expect(device, start >= -SECOND and spans[-1][1] <= ledger.end + SECOND, "lies outside the horizon")
    ledger.other_costs += run.outside_cost(start)
    if is_outside := run.miss_hours(start) > SECOND * run.count:
        ledger.miss(device, "window", LEVELS, 60 * run.miss_hours(start), run.mean_kw / 60)
    if device.get("start_on") == "boundary":
        ledger.expect(device, any(abs(start - edge) <= SECOND for edge in ledger.edges), "starts off a boundary")
    if run.mode == "inflexible" and not run.waits_for_units and not is_outside:
        soonest = next((max(a, ready) for a, b in run.pieces() if b >= ready + SECOND), math.inf)
        ledger.expect(device, start <= soonest + 2 * SECOND, "waits")
    if "planned_start" in device and abs(start - ledger.time(device["planned_start"])) > SECOND:
        ledger.moving_costs += device.get("move_saving", 0.02)
