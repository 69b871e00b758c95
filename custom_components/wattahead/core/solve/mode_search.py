"""Choosing the stores' modes, one store at a time, once all other choices are made."""

from __future__ import annotations

from dataclasses import replace
from functools import reduce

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

    The largest store goes first, with the others at rest if they can be. Each further one adds what it can, and then
    each is tried again beside the others.
    """
    problem, tuning = restricted.problem, restricted.tuning
    in_turn = sorted(problem.mode_choices, key=lambda each: (each.is_forced.any(), -np.ptp(each.stock.edges)))
    candidate: Candidate | None = start
    if len(in_turn) > 1:
        released = start.choices.with_sides(np.concatenate([directions_of(problem, each) for each in in_turn]), OPEN)
        candidate = restricted.solve(reduce(_pinned, in_turn[1:], released)) or start
    for choice in in_turn:
        candidate = candidate and _fix_modes(restricted, candidate, choice)
    if (best := candidate and settle(restricted, candidate, [])) is None:
        return None
    for choice in (in_turn * tuning.mode_passes)[:-1] if len(in_turn) > 1 else ():
        trial = _fix_modes(restricted, best, choice)
        if restricted.cost(trial) < restricted.cost(best) - tuning.equal_within and trial:
            best = min(best, settle(restricted, trial, []) or best, key=restricted.cost)
    return best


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
    return restricted.solve(released.with_modes(choice, guide, point.x).with_sides(guided, sides[guided]))
