"""Fixing many either-ors at once, and backing off where the rest of the site cannot follow."""

from __future__ import annotations

import numpy as np

from ..arrays import Ints, Mask
from ..model.choices import OPEN
from ..model.records import Stock
from .restricted_lp import Candidate, Choices, RestrictedLp


def switch(restricted: RestrictedLp, start: Choices, stock: Stock, sides: Ints) -> Candidate | None:
    """Fix a stock's on and off, and what follows from being on. Where the site cannot follow, it stays off."""
    problem, either_ors = restricted.problem, restricted.problem.either_ors
    switches = stock.switch_numbers()
    columns, is_on = either_ors.columns[1, switches], sides[switches] == 1
    for _ in range(restricted.tuning.max_retreats):
        # An either-or with one side that closes a column which is on has only its other side left.
        closes = np.isin(either_ors.columns, columns[is_on]) & (either_ors.sides < 0) & (either_ors.limits == 0)
        forced = np.flatnonzero(closes.any(axis=0) & (either_ors.counts == 2))
        choices = start.with_sides(forced, closes[0, forced].astype(np.intp))
        if switched := restricted.solve(choices.with_sides(switches, is_on.astype(np.intp))):
            return switched
        short = _cannot_be_on(restricted, start.with_sides(switches, np.where(is_on, OPEN, 0)), switches[is_on])
        if short is None:
            break
        stretches = np.cumsum(np.diff(is_on, prepend=False) | (np.diff(columns, prepend=-1) != 1))
        has_dwell = np.isin(switches, problem.held_switches)
        stretches = np.where(has_dwell, stretches, -np.arange(len(switches)))
        is_on &= ~np.isin(stretches, stretches[is_on][short])
    return restricted.solve(start.with_sides(switches, 0))


def _cannot_be_on(restricted: RestrictedLp, choices: Choices, switches: Ints) -> Mask | None:
    """The switches that fall short when all come as near to their minimum power as the site allows."""
    problem = restricted.problem
    columns, min_kw = problem.either_ors.columns[1, switches], problem.either_ors.limits[1, switches]
    bounds, costs = choices.bounds(problem), np.zeros(len(problem.lower))
    bounds.upper[columns], costs[columns] = np.minimum(bounds.upper[columns], min_kw), -1.0
    point = restricted.lp.minimise(costs, bounds)
    return point.x[columns] < min_kw - 1e-7 if point else None


def mend(
    restricted: RestrictedLp, candidate: Candidate, broken: Mask, preferred: Ints, is_thorough: bool
) -> Candidate | None:
    """Fix a batch of broken either-ors, fewer and fewer until the rest of the plan can follow."""
    either_ors, choices = restricted.problem.either_ors, candidate.choices
    is_guided = (preferred != OPEN) & (choices.sides == OPEN)
    if is_thorough and (broken & is_guided).any():
        guided = np.flatnonzero(is_guided)
        if mended := restricted.solve(choices.with_sides(guided, preferred[guided])):
            return mended
    has_guide = (broken & is_guided).any()
    batch = np.flatnonzero(broken & is_guided if has_guide else broken)
    batch = batch[np.argsort(either_ors.periods[batch], kind="stable")]
    sides = np.where(is_guided, preferred, either_ors.gaps(candidate.point.x).argmin(axis=0))[batch]
    count = len(batch) if has_guide else -(-len(batch) // restricted.tuning.unguided_parts)
    while count:
        if mended := restricted.solve(choices.with_sides(batch[:count], sides[:count])):
            return mended
        count //= 2
    others = (side for side in range(either_ors.counts[batch[0]]) if side != sides[0])
    return next(filter(None, (restricted.solve(choices.with_sides(batch[:1], side)) for side in others)), None)
