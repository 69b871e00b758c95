"""Schedulable loads."""

import math
from itertools import accumulate, pairwise

from .home import EPSILON, LEFT_OUT, LEVELS, SECOND, node_of
from .ledger import SLACK

BIG_HOURS = 200.0
JUST_AFTER = 1e-4  # hours: stands for a strict inequality


class Run:
    """A run's phases, and the starts that it is allowed."""

    def __init__(self, home, device):
        self.home, self.device = home, device
        self.mode = device.get("mode", "shiftable")
        profile = device.get("profile") or [{"minutes": device["duration_hours"] * 60, "power_kw": device["power_kw"]}]
        self.offsets = list(accumulate((phase["minutes"] / 60 for phase in profile), initial=0.0))
        self.phase_kw = [phase["power_kw"] for phase in profile]
        self.hours = self.offsets[-1]
        self.opens = max(0.0, self._time("earliest_start", 0.0))
        self.closes = min(home.end, self._time("finish_by", math.inf))
        self.last_start = min(self._time("latest_start", math.inf), self._time("finish_by", math.inf) - self.hours)
        self.forbidden = [(home.time(s["start"]), home.time(s["end"])) for s in device.get("forbidden", [])]
        self.is_for_later = home.end - self.hours + EPSILON < self.opens <= self.last_start
        self.is_required = "value" not in device and not self.is_for_later

    def _time(self, field, default):
        return self.home.time(self.device[field]) if field in self.device else default

    def power(self, start):
        home, phases = self.home, list(zip(pairwise(self.offsets), self.phase_kw, strict=True))
        return [
            sum(kw * home.overlap(t, start + a, start + b) for (a, b), kw in phases) / home.hours[t]
            for t in home.periods
        ]

    def is_open(self, start, end, slack=EPSILON):
        clear = all(end <= a + slack or start >= b - slack for a, b in self.forbidden)
        return clear and start >= self.opens - slack and end <= self.closes + slack

    def may_start(self, start, slack=EPSILON):
        return start <= self.last_start + slack and self.is_open(start, start + self.hours, slack)

    def pieces(self):
        """The allowed starts, in order, as ranges over each of which every period's power is linear in the start."""
        if "started_at" in self.device:
            return [(self._time("started_at", 0.0),) * 2]
        if self.device.get("start_on") == "boundary":
            return [(edge, edge) for edge in self.home.edges if self.may_start(edge)]
        corners = {edge - offset for edge in self.home.edges for offset in self.offsets}
        corners |= {self.opens, self.last_start, *(x for a, b in self.forbidden for x in (a - self.hours, b))}
        corners = sorted({round(start, 9) for start in corners if self.may_start(start)})
        ranges = [(a, b) for a, b in pairwise(corners) if self.may_start((a + b) / 2)]
        return sorted(ranges + [(start, start) for start in corners if not any(start in pair for pair in ranges)])

    def first_start(self, not_before):
        return next((max(a, not_before) for a, b in self.pieces() if b >= not_before - EPSILON), math.inf)


def model(program, device):
    run = Run(program, device)
    runs = program.choice()
    result = (_model_breakable if run.mode == "breakable" else _model_unbroken)(program, run, runs)
    program.feed(node_of(device), result["power_kw"], -1)
    program.costs.append(-device.get("value", 0.0) * runs)
    if "started_at" in device:
        program.equal(runs, 1)
    elif run.is_for_later:
        program.equal(runs, 0)
    elif run.is_required:
        program.miss(LEFT_OUT, 1 - runs)
    return {**result, "runs": runs}


def _model_unbroken(program, run, runs):
    pieces = run.pieces()
    if run.mode == "inflexible" and not run.device.get("after"):
        pieces = [(a, a) for a, _ in pieces[:1]]
    chosen, start, power = [], [], [[] for _ in program.periods]
    for a, b in pieces:
        here, along = program.choice(), program.number()
        program.at_most(along, here)
        chosen.append(here)
        start.append(a * here + (b - a) * along)
        for t, (at_a, at_b) in enumerate(zip(run.power(a), run.power(b), strict=True)):
            power[t].append(round(at_a, 7) * here + round(at_b - at_a, 7) * along)
    program.equal(program.sum(chosen), runs)
    start = program.sum(start)
    if "planned_start" in run.device:
        moved, planned = program.choice(), program.time(run.device["planned_start"])
        program.at_most(start - planned, BIG_HOURS * moved)
        program.at_most(planned - start, BIG_HOURS * moved)
        program.costs.append(run.device.get("move_saving", 0.02) * moved)
    return {"power_kw": [program.sum(terms) for terms in power], "start": start, "end": start + run.hours}


def _model_breakable(program, run, runs):
    whole, part, kw = program.choices(), program.choices(), run.phase_kw[0]
    start, end, power = program.number(), program.number(), []
    for t in program.periods:
        share, used = program.number(), whole[t] + part[t]
        program.at_most(share, part[t])
        program.at_most(used, float(run.is_open(program.edges[t], program.edges[t + 1])))
        program.at_most(start, program.edges[t] + BIG_HOURS * (1 - used))
        program.at_most(program.edges[t + 1] * used, end)
        power.append(kw * (whole[t] + share))
    program.at_most(program.sum(part), 1)
    program.equal(program.total(power), kw * run.hours * runs)
    return {"power_kw": power, "start": start, "end": end}


def model_couplings(program):
    for device in program.of_type("schedulable_load"):
        own, earlier = program.results[device["name"]], [program.results[name] for name in device.get("after", [])]
        for other in earlier:
            program.at_most(own["runs"], other["runs"])
            program.at_most(other["end"], own["start"] + BIG_HOURS * (1 - own["runs"]))
        if earlier and device.get("mode") == "inflexible":
            _model_no_waiting(program, Run(program, device), own, earlier)


def _model_no_waiting(program, run, own, earlier):
    """It starts as one of the earlier runs ends, or opens a piece because that run ended after the piece before."""
    reasons, pieces = [], run.pieces()
    for other in earlier:
        reasons.append(program.choice())
        program.at_most(own["start"], other["end"] + BIG_HOURS * (1 - reasons[-1]))
        for (_, missed), (opening, _) in pairwise([(None, -BIG_HOURS / 2), *pieces]):
            if opening > missed + EPSILON:
                reasons.append(program.choice())
                program.at_most(own["start"], opening + BIG_HOURS * (1 - reasons[-1]))
                program.at_most(missed + JUST_AFTER, other["end"] + BIG_HOURS * (1 - reasons[-1]))
    program.equal(program.sum(reasons), own["runs"])


def replay(ledger, device, result):
    run, power = Run(ledger, device), result["power_kw"]
    ledger.feed(node_of(device), power, -1)
    if result["start"] is None:
        ledger.same(device, power, [0.0 for _ in ledger.periods], "power_kw with no run")
        ledger.expect(device, result["end"] is None and "started_at" not in device, "has lost its start")
        ledger.miss(device, "window", LEFT_OUT, float(run.is_required))
        return
    start, end = ledger.time(result["start"]), ledger.time(result["end"])
    ends = [ledger.results[name]["end"] for name in device.get("after", [])]
    ready = max((ledger.time(text) if text else math.inf for text in ends), default=-math.inf)
    ledger.miss(device, "after", LEVELS, float(start < ready - SECOND))
    ledger.other_costs -= device.get("value", 0.0)
    if run.mode == "breakable":
        _replay_breakable(ledger, run, power, start, end)
    else:
        _replay_unbroken(ledger, run, power, start, end, ready)


def _replay_breakable(ledger, run, power, start, end):
    device, kw = run.device, run.phase_kw[0]
    used = [t for t in ledger.periods if power[t] > SLACK]
    ledger.power(device, power, [kw for _ in ledger.periods])
    ledger.expect(device, sum(power[t] < kw - SLACK for t in used) <= 1, "has several part periods")
    ledger.expect(device, ledger.total(power) <= kw * run.hours + SLACK, "runs for too long")
    ledger.expect(device, all(ledger.overlap(t, start, end) > 0 for t in used), "runs outside its start and end")
    outside = sum(power[t] * ledger.hours[t] for t in used if not run.is_open(ledger.edges[t], ledger.edges[t + 1]))
    ledger.miss(device, "window", LEVELS, outside + kw * run.hours - ledger.total(power))


def _replay_unbroken(ledger, run, power, start, end, ready):
    device = run.device
    ledger.expect(device, abs(end - start - run.hours) <= 2 * SECOND, "has the wrong end")
    for t, due in enumerate(run.power(start)):
        rounding = max(run.phase_kw) * SECOND / ledger.hours[t]
        ledger.expect(device, abs(power[t] - due) <= SLACK + rounding, f"is not one unbroken run in period {t}")
    if "started_at" in device:
        ledger.expect(device, abs(start - ledger.time(device["started_at"])) <= SECOND, "was moved while running")
        return
    ledger.expect(device, start >= -SECOND and end <= ledger.end + SECOND, "lies outside the horizon")
    ledger.miss(device, "window", LEVELS, float(not run.may_start(start, SECOND)))
    if device.get("start_on") == "boundary":
        ledger.expect(device, any(abs(start - edge) <= SECOND for edge in ledger.edges), "starts off a boundary")
    if run.mode == "inflexible":
        ledger.expect(device, start <= run.first_start(ready + SECOND) + SECOND, "waits")
    if "planned_start" in device and abs(start - ledger.time(device["planned_start"])) > SECOND:
        ledger.moving_costs += device.get("move_saving", 0.02)
