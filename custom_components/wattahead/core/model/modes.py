"""The mode block: a store whose modes are part of the decision, because each switch has a cost."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

from ..arrays import Floats, Ints, Mask
from .builder import Model
from .choices import AT_MOST, EitherOrs, Side
from .flow import DRAWS
from .following import Bound, at_its_utmost, meter_is_served, never_past_zero, or_standing_by, standing_by, wakes
from .network import Uplink
from .records import Role, Stock
from .size import MAX_MODES_BYTES, MODES_BYTES, SIDE_BYTES
from .switches import RISE_KW, Clause, FlowRule, InForce, ModeChoice

LEEWAY_KW = RISE_KW - 1e-5  # a plan's powers are rounded


def add_modes(
    model: Model, stock: Stock, rules: Ints, cost: float, initial: InForce, stay_costs: Floats, max_kw: Floats
) -> ModeChoice:
    """Add the choice of a mode for each period. Until the search makes it, these columns restrict nothing:

        rise[t] = (power[t] − leeway[t]) − (power[t−1] − leeway[t−1]),   0 ≤ leeway[t] ≤ RISE_KW

    power is that of either feed. Holding rise[t] ≤ 0 through a forced stretch keeps it from switching.
    """
    name, periods = stock.level.key[0], model.timeline.periods
    model.size.borrow(min(MODES_BYTES * len(periods), MAX_MODES_BYTES))
    reach_kw = float(sum(feed.flow.power.upper.max() for feed in stock.feeds)) + 1.0
    leeway = model.columns((name, "leeway"), periods, 0.0, LEEWAY_KW)
    rise = model.columns((name, "rise"), periods[1:], -reach_kw, reach_kw)
    rows = model.rows((name, "rise"), periods[1:], 0.0, 0.0).index
    model.define(rows, rise.index, -1.0)
    model.cuts.append(rows)
    for part, sign in ((leeway, -1.0), *((feed.flow.power, 1.0) for feed in stock.feeds)):
        model.add_coefficients(rows, part.index[1:], sign)
        model.add_coefficients(rows, part.index[:-1], -sign)
    chosen = model.columns((name, "mode"), periods, 0.0, 0.0)
    choice = ModeChoice(stock, rules, cost, initial, stay_costs, max_kw, chosen, rise, leeway)
    model.closings.append(partial(_add_clauses, model, choice))
    return choice


def _add_clauses(model: Model, choice: ModeChoice) -> None:
    """Say what each mode means for the flows, and for stores that are chosen beside this one."""
    stock, uplink = choice.stock, Uplink.of(model.nodes.values(), choice.stock.node)
    if (choice.rules == FlowRule.FORCED).any(axis=0).all():  # otherwise it may have no mode that lets the sun go
        choice.spare = model.flows(Role.GENERATION, DRAWS)
    for number, feed in enumerate(stock.feeds):
        _add(model, [(feed.flow.power, AT_MOST, 0.0)], {choice: choice.rules[:, number] == FlowRule.OFF})
        if not uplink.directions():
            continue
        when, utmost = {choice: choice.following(number)}, _utmost(model, choice, number)
        _add(model, never_past_zero(uplink, feed), when)
        curtailed: list[list[Bound]] = [[(each.power, AT_MOST, 0.0)] for each in choice.spare if feed.factor < 0]
        for served in (meter_is_served(uplink, feed), *curtailed):
            for bounds in or_standing_by(stock, feed, [*served, *utmost], left=served[0][0]):
                _add(model, bounds, when)
        if feed.standby:
            _add(model, wakes(feed), when)
    for other in model.mode_choices:
        if uplink.directions() and Uplink.of(model.nodes.values(), other.stock.node).metered is uplink.metered:
            _share_meter(model, choice, other)
            _share_meter(model, other, choice)
    model.mode_choices.append(choice)


def _share_meter(model: Model, one: ModeChoice, other: ModeChoice) -> None:
    """Two stores that follow one meter cannot agree on shares, so neither may depend on which reacts first.

    Unless `one` does all that it can, the other is off; and then either both are, or the other has no room.
    """
    for number, (mine, theirs) in enumerate(zip(one.stock.feeds, other.stock.feeds, strict=True)):
        when, utmost = {one: one.following(number), other: other.following(number)}, _utmost(model, one, number)
        is_off: Bound = (theirs.flow.power, AT_MOST, 0.0)
        has_no_room = standing_by(other.stock, theirs, _utmost(model, other, number))
        for bounds in or_standing_by(one.stock, mine, [is_off, *utmost]):
            _add(model, bounds, when)
        _add(model, [(mine.flow.power, AT_MOST, 0.0), *utmost, *has_no_room], when)
    opposite: list[Bound] = [
        (one.stock.feeds[0].flow.power, AT_MOST, 0.0),
        (other.stock.feeds[1].flow.power, AT_MOST, 0.0),
    ]
    _add(model, opposite, {one: one.following(0), other: other.following(1)})


def _utmost(model: Model, choice: ModeChoice, number: int) -> list[Bound]:
    return at_its_utmost(model, choice.stock, choice.stock.feeds[number], choice.max_kw[number])


def _add(model: Model, bounds: list[Bound], when: Mapping[ModeChoice, Mask]) -> None:
    if all(modes.any() for modes in when.values()):
        model.size.hold(SIDE_BYTES * (len(bounds) + 1) * model.timeline.count)
        sides = [Side(part.index, side, limits) for part, side, limits in bounds]
        clause = Clause(EitherOrs.gather([(sides, model.timeline.periods, False)]), when)
        for choice in when:
            choice.clauses.append(clause)
