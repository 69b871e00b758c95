"""Choosing the stores' modes, one store at a time, once all other choices are made."""

from __future__ import annotations

from dataclasses import replace
from functools import reduce

import numpy as np

from ..model.choices import OPEN, closed
from ..model.switches import ModeChoice
from .dive import own_either_ors, settle
from .mode_dp import cheapest_modes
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
        concerns = np.any([own_either_ors(problem, each.stock) for each in in_turn], axis=0)
        released = start.choices.with_sides(np.flatnonzero(concerns & ~problem.either_ors.is_switch), OPEN)
        candidate = restricted.solve(reduce(_at_rest, in_turn[1:], released)) or start
    for choice in in_turn:
        candidate = candidate and _fix_modes(restricted, candidate, choice)
    if (best := candidate and settle(restricted, candidate, [])) is None:
        return None
    for choice in (in_turn * tuning.mode_passes)[:-1] if len(in_turn) > 1 else ():
        trial = _fix_modes(restricted, best, choice)
        if restricted.cost(trial) < restricted.cost(best) - tuning.equal_within and trial:
            best = min(best, settle(restricted, trial, []) or best, key=restricted.cost)
    return best


def _at_rest(choices: Choices, choice: ModeChoice) -> Choices:
    """The choices with a store's flows closed, and none of its modes chosen."""
    count = len(choice.chosen.index)
    resting = FixedModes(
        np.full(count, -1), np.zeros(count, bool), [closed(f.flow.power.index) for f in choice.stock.feeds]
    )
    if choice.stock.running_loss:
        choices = choices.with_sides(choice.stock.running_loss.switches, OPEN)
    return replace(choices, modes={**choices.modes, choice: resting})


def _fix_modes(restricted: RestrictedLp, candidate: Candidate, choice: ModeChoice) -> Candidate | None:
    """Fix one store's modes by its cheapest path, and with them the directions that were at stake."""
    problem, either_ors, point = restricted.problem, restricted.problem.either_ors, candidate.point
    concerns, switches = own_either_ors(problem, choice.stock) & ~either_ors.is_switch, choice.stock.switch_numbers()
    was_at_stake = concerns & ((candidate.choices.sides != OPEN) | either_ors.broken(point.x))
    released = candidate.choices.without_modes(choice).with_sides(np.union1d(np.flatnonzero(concerns), switches), OPEN)
    guide = cheapest_modes(restricted, point, released.bounds(problem), choice)
    sides = either_ors.sides_of(guide, point.x)
    guided = np.union1d(np.flatnonzero(was_at_stake), switches)
    return restricted.solve(released.with_modes(choice, guide, point.x).with_sides(guided, sides[guided]))
