"""Marginal prices: the cost of one more kWh at each node in each period, with the on and off as planned."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints, Mask
from ..model.builder import LinearProblem
from ..model.matrix import Objective
from .highs import Bounds
from .lp import Lp, Point
from .restricted_lp import Choices

MORE_KW = 1e-5


def marginal_prices(lp: Lp, choices: Choices, x: Floats) -> dict[str, Floats] | None:
    """Each node's price of one more kWh in each period; None if the plan cannot be solved again.

    On a corner the duals can be anything between the prices of a kWh less and a kWh more. Asking for a little more
    everywhere moves the plan off the corner. Where no more can be had, a little less is asked.
    """
    problem = lp.problem
    either_ors = problem.either_ors
    decided = np.flatnonzero(either_ors.is_switch | (either_ors.gaps(x).max(axis=0) > 10 * MORE_KW))
    choices = choices.without_modes(*problem.mode_choices)  # they would hold the meter still, and price nothing
    choices = choices.with_options_of(problem, x).with_sides(decided, either_ors.sides_of(x, x)[decided])
    bounds, money = choices.bounds(problem), problem.objectives[Objective.MONEY]
    for objective in problem.misses:
        np.copyto(bounds.upper, np.minimum(bounds.upper, x), where=problem.objectives[objective] > 0)
    rows = np.concatenate([np.empty(0, np.intp), *(node.balance.index for node in problem.nodes)])
    more_kw = np.full(len(rows), MORE_KW)
    point = lp.minimise(money, _asking(bounds, rows, more_kw, more_kw))
    if point is None:
        more_kw[_stuck(lp, bounds, rows, more_kw)] = -MORE_KW
        point = lp.minimise(money, _asking(bounds, rows, more_kw, more_kw))
    if point is None:
        more_kw[_stuck(lp, bounds, rows, more_kw)] = 0.0
        point = lp.minimise(money, _asking(bounds, rows, more_kw, more_kw)) or lp.minimise(money, bounds)
    return prices_at(problem, point) if point else None


def prices_at(problem: LinearProblem, point: Point) -> dict[str, Floats]:
    """The duals of each node's balance, per kWh."""
    return {node.name: point.duals[node.balance.index] / problem.timeline.hours for node in problem.nodes}


def _asking(bounds: Bounds, rows: Ints, min_kw: Floats, max_kw: Floats) -> Bounds:
    lower, upper = bounds.row_lower.copy(), bounds.row_upper.copy()
    lower[rows] += min_kw
    upper[rows] += max_kw
    return replace(bounds, row_lower=lower, row_upper=upper)


def _stuck(lp: Lp, bounds: Bounds, rows: Ints, more_kw: Floats) -> Mask:
    """The rows that cannot follow: each may stop short, and all go as far as they can."""
    direction = np.zeros(len(bounds.row_lower))
    direction[rows] = np.sign(more_kw)
    loose = _asking(bounds, rows, np.minimum(more_kw, 0.0), np.maximum(more_kw, 0.0))
    point = lp.minimise(-lp.problem.matrix.weigh_rows(direction), loose)
    if point is None:
        return np.ones(len(rows), dtype=bool)
    return np.asarray(np.abs(point.activities[rows] - bounds.row_lower[rows] - more_kw) > MORE_KW / 100)
