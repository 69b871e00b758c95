"""The run block: a fixed profile of power, placed in time as one unbroken whole.

The candidates are the starts at which some step of the profile meets a boundary, or a window opens or closes.
Between two neighbours the power in every period is linear in the start, so blending two neighbours, and no others,
gives every start exactly.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints, Mask
from ..schema.timeline import INSTANT_HOURS, Timeline
from .builder import Model
from .choices import OneOf
from .flow import DRAWS, add_flow
from .matrix import Key, Objective, Range
from .records import Flow, Role

GATE_SHARE = 2e-3  # of its power: the least with which a period counts as used


@dataclass(frozen=True)
class Profile:
    """A run's power, phase by phase."""

    offsets: Floats  # hours from the start at which each phase begins, and the last one ends
    powers_kw: Floats

    @property
    def hours(self) -> float:
        return float(self.offsets[-1])

    @property
    def steps_kw(self) -> Floats:
        return np.diff(self.powers_kw, prepend=0.0, append=0.0)

    @property
    def energy_kwh(self) -> float:
        return float(np.diff(self.offsets) @ self.powers_kw)

    @cached_property
    def _used_kwh(self) -> Floats:
        return np.concatenate([[0.0], np.cumsum(np.diff(self.offsets) * self.powers_kw)])

    def used_kwh(self, hours: Floats) -> Floats:
        """The energy that a run has used so many hours after its start."""
        return np.asarray(np.interp(hours, self.offsets, self._used_kwh))

    def power_kw(self, starts: Floats, timeline: Timeline) -> Floats:
        """The mean power in each period, with a run from each of the starts."""
        so_far_kwh = self.used_kwh(timeline.edges - starts[:, None]).sum(axis=0)
        return np.asarray(np.diff(so_far_kwh) / timeline.hours)


@dataclass(frozen=True)
class TimeExpression:
    """An instant that the plan decides, as Σ hours · column; 0 if the run is left out."""

    columns: Ints
    hours: Floats


@dataclass(frozen=True)
class RunColumns:
    """The columns of a run: a weight for each candidate start, and one for leaving it out."""

    weights: Ints
    starts: Floats
    left_out: Ints
    one_of: OneOf

    def start(self, x: Floats) -> float | None:
        """The start that a solution gives the run; None if it is left out."""
        weights = np.where(x[self.weights] > 1e-9, x[self.weights], 0.0)
        return None if x[self.left_out[0]] > 0.5 else float(weights @ self.starts / weights.sum())


def add_run(
    model: Model, key: Key, node: str, profile: Profile, every: Floats, blends: Mask, may_be_left_out: bool
) -> RunColumns:
    """Add a run as a one-of over its sorted candidate starts: Σ weight[c] + left_out = 1.

    Where `blends` says so, it may start between a candidate and the next. `every` has a column for each candidate,
    and a row of starts for each time that the run takes place.
    """
    timeline, starts, count = model.timeline, every[0], every.shape[1]
    columns = model.columns(
        key,
        np.append(timeline.period_at(starts), timeline.count),
        0.0,
        np.append(np.ones(count), float(may_be_left_out)),
    ).index
    model.add_coefficients(model.rows(key, 1, 1.0, 1.0).index, columns, 1.0)
    model.add_cost(Objective.EARLY_STARTS, columns, np.append(starts, timeline.end))
    joined = np.append(blends, False)[:count]
    firsts = np.flatnonzero(joined | ~np.append(False, joined[:-1])[:count])
    lasts = firsts + joined[firsts]
    if may_be_left_out or not count:
        firsts, lasts = np.append(firsts, count), np.append(lasts, count)
    one_of = OneOf(columns, firsts, lasts, profile.energy_kwh * len(every))
    one_of.starts, one_of.hours, one_of.every = np.append(starts, np.inf), profile.hours, every
    model.one_ofs.append(one_of)
    model.node(node)
    for each_time in every if count else ():
        _draw(model, node, profile, columns[:-1], each_time)
    return RunColumns(columns[:-1], starts, columns[-1:], one_of)


def _draw(model: Model, node: str, profile: Profile, weights: Ints, starts: Floats) -> None:
    """Add a run to the node's runs: power[t] − power[t−1] = Σ weight[c] · (candidate c's steps of power in t).

    Differences take a few coefficients for each candidate, however long the run is.
    """
    timeline = model.timeline
    flow, rows = model.shared((node, "runs"), lambda: _runs_together(model, node))
    for offset, step_kw in zip(profile.offsets.tolist(), profile.steps_kw.tolist(), strict=True):
        inside = starts + offset < timeline.end - INSTANT_HOURS
        times, columns = starts[inside] + offset, weights[inside]
        periods = timeline.period_at(times)
        before = np.clip((times - timeline.edges[periods]) / timeline.hours[periods], 0.0, 1.0)
        model.add_coefficients(rows.index[periods], columns, -step_kw * (1 - before))
        later = periods + 1 < timeline.count
        model.add_coefficients(rows.index[periods[later] + 1], columns[later], -step_kw * before[later])
    first, last = timeline.period_at(np.array([starts.min(), starts.max() + profile.hours])).tolist()
    flow.max_kw[first : last + 1] += profile.powers_kw.max()


def _runs_together(model: Model, node: str) -> tuple[Flow, Range]:
    """The one flow of all of a node's runs, and its rows power[t] − power[t−1] = 0, to which `_draw` adds."""
    flow = add_flow(model, (node, "runs"), Role.RUNS, {node: DRAWS}, np.inf)
    flow.power.lower[:] = -np.inf  # free columns stay in the basis
    flow.max_kw = np.zeros(model.timeline.count)
    rows = model.rows((node, "runs"), model.timeline.periods, 0.0, 0.0)
    model.define(rows.index, flow.power.index)
    model.add_coefficients(rows.index[1:], flow.power.index[:-1], -1.0)
    return flow, rows


def add_gate(
    model: Model, key: Key, flows: list[Flow], max_kw: float, left_out: Ints, is_start: bool
) -> TimeExpression:
    """Add a breakable run's start or end: a boundary before or after which its flows are off.

    Σ gate[t] + left_out = 1,   GATE_SHARE · max_kw · gate[t] ≤ Σ flows[t] ≤ max_kw · open[t]

    open[t] is the sum of the gates up to t for a start, and from t on for an end.
    """
    timeline = model.timeline
    gates = model.columns(key, timeline.periods, 0.0, 1.0).index
    model.one_ofs.append(OneOf.of_columns(np.append(gates, left_out)))
    model.add_coefficients(model.rows(key, 1, 1.0, 1.0).index, model.one_ofs[-1].columns, 1.0)
    # How far the gate is open in each period: a running sum of the weights, forward from a start or back from an end.
    is_open = model.columns((key[0], f"{key[1]} open"), timeline.periods, 0.0, 1.0).index
    rows = model.rows((key[0], f"{key[1]} open"), timeline.periods, 0.0, 0.0).index
    model.define(rows, is_open)
    model.add_coefficients(rows, gates, -1.0)
    model.add_coefficients(*((rows[1:], is_open[:-1]) if is_start else (rows[:-1], is_open[1:])), -1.0)
    # The period at the gate is used, so that an end is the true one.
    for name, columns, side, kw in (("shut", is_open, -1.0, max_kw), ("used", gates, 1.0, max_kw * GATE_SHARE)):
        rows = model.rows((key[0], f"{key[1]} {name}"), timeline.periods, 0.0, np.inf).index
        model.add_coefficients(rows, columns, -side * kw)
        for flow in flows:
            model.add_coefficients(rows, flow.power.index, side)
    return TimeExpression(gates, timeline.edges[:-1] if is_start else timeline.edges[1:])


@dataclass(frozen=True)
class RunGap:
    """The time allowed from the end of an earlier run to the start of a later one."""

    min_hours: float = 0.0
    max_hours: float = np.inf
    crosses_midnight: bool = False  # the later starts on a later day than the earlier does

    def allowed(self, starts: Floats, ends: Floats, timeline: Timeline) -> tuple[Floats, Floats]:
        """For each place of the earlier run, the first and the last start of the later one."""
        ready = ends + self.min_hours
        if self.crosses_midnight:
            ready = np.maximum(ready, timeline.next_midnight(starts))
        return ready, ends + self.max_hours


@dataclass(eq=False)
class Task:
    """An unbroken run as a record, for a timetable: where runs are too many to be columns of one matrix."""

    key: str
    node: str
    profile: Profile
    starts: Floats  # a row for each time that it takes place, and a column for each allowed candidate, in order
    costs: Floats  # of each candidate, beside its power, against leaving the run out
    is_required: bool
    is_running: bool
    uses: Mapping[str, int]
    gap: RunGap
    follows: list[Task] = field(default_factory=list)
