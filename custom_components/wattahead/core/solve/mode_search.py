"""Choosing the stores' modes, one store at a time, once all other choices are made."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from ..arrays import Floats, Ints
from ..model.builder import LinearProblem
from ..model.choices import AT_LEAST, AT_MOST, OPEN, Side
from ..model.switches import ModeChoice
from .dive import own_either_ors, settle
from .mode_dp import cheapest_modes
from .obeying import obeyed
from .restricted_lp import Candidate, Choices, FixedModes, RestrictedLp


def choose_modes(restricted: RestrictedLp, start: Candidate) -> Candidate | None:
    """A valid plan with every store's modes fixed; None if the paths lead to none.

    Several stores take turns, the largest first and then the smallest first, with those that wait at rest. Then they
    do so again beside the best plan's powers. Its modes would be in the way: one store can often sell only if another
    stops following the meter.
    """
    problem = restricted.problem
    largest_first = sorted(problem.mode_choices, key=lambda each: (each.is_forced.any(), -np.ptp(each.stock.edges)))
    if len(largest_first) == 1:
        return _in_turn(restricted, start, largest_first)
    released = start.choices.with_sides(np.concatenate([directions_of(problem, each) for each in largest_first]), OPEN)
    best: Candidate | None = None
    for is_beside_best, order in product((False, True), (largest_first, largest_first[::-1])):
        choices = released
        for waiting in order[1:]:
            choices = _pinned(choices, waiting, waiting.powers_kw(best.point.x) if best and is_beside_best else None)
        trial = _in_turn(restricted, restricted.solve(choices) or start, order)
        if restricted.cost(trial) < restricted.cost(best) - restricted.tuning.equal_within:
            best = trial
    return best


def _in_turn(restricted: RestrictedLp, start: Candidate, order: Sequence[ModeChoice]) -> Candidate | None:
    candidate: Candidate | None = start
    for choice in order:
        candidate = candidate and _fix_modes(restricted, candidate, choice)
    return candidate and settle(restricted, candidate, [])


def keep_modes(restricted: RestrictedLp, choices: Choices, earlier: Floats) -> Candidate | None:
    """A valid plan with every store's modes as in an earlier plan's values; None if they cannot be kept.

    Where the rest of the site now needs more than the stores' exact steps leave, it settles beside them first.
    """
    problem = restricted.problem
    guide = obeyed(problem, earlier)
    if candidate := _with_modes_of(restricted, choices, guide):
        return candidate
    pinned = choices
    for choice in problem.mode_choices:
        pinned = _pinned(pinned.with_sides(directions_of(problem, choice), OPEN), choice, choice.powers_kw(guide))
    if (beside := restricted.solve(pinned)) is None:
        return None
    x = beside.point.x.copy()
    for choice in problem.mode_choices:
        x[choice.chosen.index] = guide[choice.chosen.index]
    return _with_modes_of(restricted, choices, obeyed(problem, x))


def _with_modes_of(restricted: RestrictedLp, choices: Choices, guide: Floats) -> Candidate | None:
    problem = restricted.problem
    sides = problem.either_ors.sides_of(guide, guide)
    for choice in problem.mode_choices:
        own = np.union1d(directions_of(problem, choice), choice.stock.switch_numbers())
        fixed = own[choices.sides[own] != OPEN]
        choices = choices.with_modes(choice, guide, guide).with_sides(fixed, sides[fixed])
    candidate = restricted.solve(choices)
    return candidate and settle(restricted, candidate, [], sides)


def directions_of(problem: LinearProblem, choice: ModeChoice) -> Ints:
    """The either-ors of direction that a store's modes settle."""
    return np.flatnonzero(own_either_ors(problem, choice.stock) & ~problem.either_ors.is_switch)


def _pinned(choices: Choices, choice: ModeChoice, powers_kw: Floats | None = None) -> Choices:
    """The choices with a store's flows held at some powers, or at rest, and none of its modes chosen."""
    count = len(choice.chosen.index)
    choices = choices.with_sides(choice.stock.switch_numbers(), OPEN)
    held = zip(choice.stock.feeds, np.zeros((2, count)) if powers_kw is None else powers_kw, strict=True)
    sides = [Side(feed.flow.power.index, side, kw) for feed, kw in held for side in (AT_LEAST, AT_MOST)]
    fixed = FixedModes(np.full(count, -1), np.zeros(count, bool), sides)
    return replace(choices, modes={**choices.modes, choice: fixed})


def _fix_modes(restricted: RestrictedLp, candidate: Candidate, choice: ModeChoice) -> Candidate | None:
    """Fix one store's modes by its cheapest path, and with them the directions that were at stake."""
    problem, either_ors, point = restricted.problem, restricted.problem.either_ors, candidate.point
    directions, switches = directions_of(problem, choice), choice.stock.switch_numbers()
    was_at_stake = (candidate.choices.sides != OPEN) | either_ors.broken(point.x)
    released = candidate.choices.without_modes(choice).with_sides(np.union1d(directions, switches), OPEN)
    guide = cheapest_modes(restricted, point, released.bounds(problem), choice)
    sides = either_ors.sides_of(guide, point.x)
    guided = np.union1d(directions[was_at_stake[directions]], switches)
    released = released.with_sides(guided, sides[guided])
    paths = (guide, *_evened(choice, guide))
    return min((restricted.solve(released.with_modes(choice, each, point.x)) for each in paths), key=restricted.cost)


def _evened(choice: ModeChoice, guide: Floats) -> Iterator[Floats]:
    """The path with one power in place of its first two setpoints in a row, if it has such.

    A path's powers are coarse, so it may take two to move an energy that the linear program can move with one.
    """
    if choice.initial.setpoint_kw is None:
        return
    modes, begins = choice.modes_in(guide), np.append(True, choice.switches_in(guide)[1:])
    assert modes is not None
    firsts = np.append(np.flatnonzero(begins), len(modes))
    steps = np.flatnonzero(np.diff(modes[firsts[:-1]]) == 0)
    if len(steps):
        even = guide.copy()
        for feed in choice.stock.feeds:
            columns = feed.flow.power.index[firsts[steps[0]] : firsts[steps[0] + 2]]
            even[columns] = guide[columns].mean()
        yield even
