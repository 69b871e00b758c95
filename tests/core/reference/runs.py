"""Schedulable loads in the program. A start is any instant, whatever the run shares or follows."""

from itertools import pairwise

from .home import EPSILON, LEFT_OUT, LEVELS, node_of
from .run_times import awaited, next_midnight, runs_of

JUST_AFTER = 1e-4  # hours: stands for a strict inequality


def model(program, device):
    return [_model_run(program, run) for run in runs_of(program, device)]


def _model_run(program, run):
    runs = program.choice()
    result = (_model_breakable if run.is_breakable else _model_unbroken)(program, run, runs)
    program.feed(node_of(run.device), result["power_kw"], -1)
    program.costs.append(-run.value * runs)
    if run.is_running:
        program.equal(runs, 1)
    elif run.is_for_later:
        program.equal(runs, 0)
    elif run.is_required:
        program.miss(LEFT_OUT, 1 - runs)
    return {**result, "run": run, "runs": runs, "start": result["spans"][0][0], "end": result["spans"][0][1]}


def _model_unbroken(program, run, runs):
    pieces = run.pieces()
    is_first_in_line = run.mode == "inflexible" and not awaited(program, run)
    if pieces and is_first_in_line and not run.waits_for_units:
        pieces = [(pieces[0][0],) * 2]
    elif program.may_miss and run.is_required and not run.is_running:
        pieces = sorted({*pieces, *run.pieces(may_miss=True)})
    chosen, starts, midnight, outside = [], [[] for _ in range(run.count)], [], []
    power = [[] for _ in program.periods]
    for a, b in pieces:
        here, along = program.choice(), program.number()
        program.at_most(along, here)
        chosen.append(here)
        for terms, start in zip(starts, run.times(a), strict=True):
            terms.append(start * here + (b - a) * along)
        for t, (at_a, at_b) in enumerate(zip(run.power(a), run.power(b), strict=True)):
            power[t] += [round(at_a, 7) * here + round(at_b - at_a, 7) * along] if at_a or at_b else []
        midnight.append(next_midnight(program, a) * here)
        program.costs.append(run.outside_cost((a + b) / 2) * here)
        if not run.may_start((a + b) / 2):
            outside.append(here)
            miss = run.miss_hours(a) * here + (run.miss_hours(b) - run.miss_hours(a)) * along
            program.miss(LEVELS, miss, run.mean_kw)
    program.equal(program.sum(chosen), runs)
    starts = [program.sum(terms) for terms in starts]
    if is_first_in_line and run.waits_for_units:
        program.waits.append(starts[0])
    if "planned_start" in run.device:
        moved, planned = program.choice(), program.time(run.device["planned_start"])
        program.at_most(starts[0] - planned, program.long * moved)
        program.at_most(planned - starts[0], program.long * moved)
        program.costs.append(run.device.get("move_saving", 0.02) * moved)
    return {
        "power_kw": [program.sum(terms) for terms in power],
        "spans": [(start, start + run.hours * runs) for start in starts],
        "midnight": program.sum(midnight),
        "outside": program.sum(outside),
    }


def _model_breakable(program, run, runs):
    whole, part, first, last = (program.choices() for _ in range(4))
    kw, may_miss, strays, power = run.phase_kw[0], program.may_miss and run.is_required, program.choice(), []
    for t in program.periods:
        share, used = program.number(), whole[t] + part[t]
        program.at_most(share, part[t])
        program.at_most(0.002 * part[t], share)  # or a part of nothing would move its start or end
        program.at_most(used, float(may_miss or not run.period_miss_hours(t)))
        for ends, so_far in ((first, first[: t + 1]), (last, last[t:])):
            program.at_most(ends[t], used)
            program.at_most(used, program.sum(so_far))
        if run.strays(*program.edges[t : t + 2]):
            program.at_most(used, strays)
        power.append(kw * (whole[t] + share))
        program.misses[LEVELS].append(power[t] * (program.hours[t] * run.period_miss_hours(t)))
    program.at_most(program.sum(part), 1)
    for ends in (first, last):
        program.equal(program.sum(ends), runs)
    missing = program.number(0, float(may_miss))
    program.misses[LEFT_OUT].append(missing)
    program.equal(program.total(power), kw * run.hours * (runs - missing))
    program.costs.append(run.device.get("outside_cost", 0.0) * strays)
    start, end = (
        program.sum(program.edges[t + n] * ends[t] for t in program.periods) for n, ends in enumerate((first, last))
    )
    midnight = program.sum(next_midnight(program, program.edges[t]) * first[t] for t in program.periods)
    return {"power_kw": power, "spans": [(start, end)], "midnight": midnight}


def every_run(program):
    return [own for device in program.of_type("schedulable_load") for own in program.results[device["name"]]]


def model_couplings(program):
    for own in (own for own in every_run(program) if not own["run"].is_running):
        run, readies, off = own["run"], [], program.long * (1 - own["runs"])
        for other in (program.results[name][number] for name, number in awaited(program, run)):
            program.at_most(own["runs"], other["runs"])
            readies.append(other["end"] + run.device.get("min_gap_hours", 0.0))
            readies += [other["midnight"]] if run.device.get("on_later_day") else []
            if "max_gap_hours" in run.device:
                late = own["start"] - other["end"] - run.device["max_gap_hours"] - off
                program.miss(LEVELS, late, run.mean_kw) if run.is_required else program.at_most(late, 0)
        for ready in readies:
            program.at_most(ready, own["start"] + off)
        if readies and run.mode == "inflexible":
            _model_no_waiting(program, run, own, readies)


def _model_no_waiting(program, run, own, readies):
    """It starts as it becomes ready, or opens a piece because it became ready after the piece before."""
    reasons, pieces, wait = [], run.pieces(), program.number(0, program.long * run.waits_for_units)
    program.waits.append(wait)
    for ready in readies:
        reasons.append(program.choice())
        program.at_most(own["start"], ready + wait + program.long * (1 - reasons[-1]))
        for (_, missed), (opening, _) in pairwise([(None, -program.long / 2), *pieces]):
            if opening > missed + EPSILON:
                reasons.append(program.choice())
                program.at_most(own["start"], opening + program.long * (1 - reasons[-1]))
                program.at_most(missed + JUST_AFTER, ready + wait + program.long * (1 - reasons[-1]))
    program.equal(program.sum(reasons) + own["outside"], own["runs"])
