"""An inverter's modes: what a set of them lets a plan decide, and which one gives each period's planned power."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints, Mask
from ...model.records import Dispatchability
from ...model.switches import UNFIT, FlowRule, InForce, cheapest_naming, find_switches
from ..base.ledger import SLACK, Ledger

# In order of preference: the more a mode follows the real net load, the less a forecast's error costs.
MODES = ("self_consumption", "no_discharge", "no_charge", "hold", "charge", "export")

_OFF, _FOLLOWS, _FORCED = FlowRule.OFF, FlowRule.FOLLOWS, FlowRule.FORCED
RULES = np.array(  # for each mode, what charging does and what discharging does
    [(_FOLLOWS, _FOLLOWS), (_FOLLOWS, _OFF), (_OFF, _FOLLOWS), (_OFF, _OFF), (_FORCED, _OFF), (_OFF, _FORCED)]
)
_IS_FORCED = (RULES == _FORCED).any(axis=1)


def steering(modes: Collection[str], direction: str) -> Dispatchability | None:
    """How far these modes let a plan decide the power to "charge" or "discharge"; None if it can never flow."""
    forced, barred, alone = ("charge", "no_charge", "no_discharge")
    if direction == "discharge":
        forced, barred, alone = "export", "no_discharge", "no_charge"
    if forced in modes:
        return Dispatchability.FREE
    if "self_consumption" not in modes and alone not in modes:
        return None
    # A forced mode with a setpoint of 0 holds too.
    return (
        Dispatchability.FOLLOWS_OR_RESTS
        if {"hold", barred, "charge", "export"} & set(modes)
        else Dispatchability.FOLLOWS
    )


@dataclass(frozen=True)
class Effort:
    """A battery's planned power in one direction, and where it can do no more."""

    power_kw: Floats
    is_utmost: Mask  # it is at its power limit, or at the end of its band
    wake_kw: Floats | float  # following the meter, it does not start for less

    def leaves(self, left_kw: Floats) -> Mask:
        """The periods in which some power is left that following the meter would take."""
        return np.asarray(left_kw > SLACK + self.wake_kw * (self.power_kw <= SLACK))

    @property
    def is_too_low(self) -> Mask:
        """The periods in which it runs at less than following the meter would start for."""
        return np.asarray((self.power_kw > SLACK) & (self.power_kw < self.wake_kw - SLACK))


@dataclass(eq=False)
class Inverter:
    """What one battery does in a plan, and the mode that is named for each period."""

    name: str
    node: str
    has: Ints  # the numbers of its modes
    efforts: list[Effort]  # charging, and discharging
    avoids: Sequence[str]
    switch_cost: float
    initial: InForce
    stay_costs: Floats
    is_home_battery: bool  # it can discharge, and so has the first claim to follow the meter
    modes: Ints | None = None  # at first those that the search chose, if it did


def name_modes(inverters: list[Inverter], ledger: Ledger) -> None:
    """Give each battery the modes that lead to its planned powers, whichever reacts first, and book its switches.

    Call it once every device has replayed.
    """
    fits = {each: _fits(each, ledger) for each in inverters}
    sharing: dict[str, list[Inverter]] = defaultdict(list)
    for each in inverters:
        sharing[ledger.uplink(each.node)[0]].append(each)
    followers: dict[Inverter, _Followers] = {}
    for group in (group for group in sharing.values() if len(group) > 1):
        followers |= dict.fromkeys(group, _Followers(group))
    in_turn = sorted(inverters, key=lambda each: (not each.is_home_battery, _IS_FORCED[each.has].sum()))
    for each in in_turn:
        ranks = np.where(fits[each], np.arange(len(MODES), dtype=float)[:, None], UNFIT)
        ledger.check(each.name, fits[each].any(axis=0), "does what none of its modes would")
        if others := followers.get(each):
            others.count(each, -1)
            # Where no mode of its own can prevent that, a battery shares the load as it will.
            ranks = _without(ranks, others.clashes(each))
        ranks = _without(ranks, _takes_spare_sun(each, ledger) | _would_feed(each, ledger) * (not each.switch_cost))
        power_kw = each.efforts[0].power_kw + each.efforts[1].power_kw
        if each.switch_cost:
            each.modes = cheapest_naming(ranks, each.stay_costs / each.switch_cost, _IS_FORCED, power_kw, each.initial)
            switches = find_switches(each.modes, _IS_FORCED, power_kw, each.initial)
            ledger.pay_switches(float(each.switch_cost * switches.sum() + np.choose(each.modes, each.stay_costs).sum()))
        else:
            each.modes = np.where(fits[each].any(axis=0), ranks.argmin(axis=0), each.has[0])
        if others:
            others.count(each, 1)


def _without(ranks: Floats, is_ruled_out: Mask) -> Floats:
    """The ranks without some modes, in each period in which that leaves one."""
    fewer = np.where(is_ruled_out, UNFIT, ranks)
    return np.where((fewer < UNFIT).any(axis=0), fewer, ranks)


def _fits(inverter: Inverter, ledger: Ledger) -> Mask:
    """For each mode (rows) and period, whether the battery has that mode and it gives the planned power."""
    charge, discharge = inverter.efforts
    is_charging, is_discharging = charge.power_kw > SLACK, discharge.power_kw > SLACK
    metered, out_is_full, back_is_full = ledger.uplink(inverter.node)
    imports, exports = ledger.import_kw[metered] > SLACK, ledger.export_kw[metered] > SLACK
    charge_follows = ~charge.leaves(ledger.export_kw[metered]) | back_is_full | charge.is_utmost
    charge_follows &= ~(is_charging & imports & ~out_is_full) & ~charge.is_too_low
    discharge_follows = ~discharge.leaves(ledger.import_kw[metered]) | out_is_full | discharge.is_utmost
    discharge_follows &= ~(is_discharging & exports)
    always = np.ones(len(imports), dtype=bool)
    by_rule = np.array([[~is_charging, charge_follows, always], [~is_discharging, discharge_follows, always]])
    has = np.isin(np.arange(len(MODES)), inverter.has)
    return np.asarray(by_rule[0, RULES[:, 0]] & by_rule[1, RULES[:, 1]] & has[:, None])


def _takes_spare_sun(inverter: Inverter, ledger: Ledger) -> Mask:
    """The modes in which sun that the plan curtails would charge the battery, for each period."""
    charge = inverter.efforts[0]
    return np.outer(RULES[:, 0] == _FOLLOWS, charge.leaves(ledger.curtailed_kw) & ~charge.is_utmost)


def _would_feed(inverter: Inverter, ledger: Ledger) -> Mask:
    """The modes in which a forecast's error would have the battery feed a device that it avoids, for each period."""
    return np.outer(RULES[:, 1] == _FOLLOWS, ledger.draw_kw(inverter.avoids) > SLACK)


class _Followers:
    """How many batteries follow one meter: by direction, whether on, whether at their utmost, and period."""

    def __init__(self, inverters: list[Inverter]) -> None:
        self._counts = np.zeros((2, 2, 2, len(inverters[0].efforts[0].power_kw)), dtype=np.int16)
        for each in inverters:
            self.count(each, 1)

    def count(self, inverter: Inverter, sign: int) -> None:
        """Add (1) or take away (−1) a battery, if its modes are known."""
        if inverter.modes is None:
            return
        for counts, effort, rules in zip(self._counts, inverter.efforts, RULES[inverter.modes].T, strict=True):
            is_on, follows = effort.power_kw > SLACK, rules == _FOLLOWS
            counts += sign * (np.array([~is_on, is_on])[:, None] & [~effort.is_utmost, effort.is_utmost] & follows)

    def clashes(self, inverter: Inverter) -> Mask:
        """The modes of another battery whose power would depend on which reacts first, for each period."""
        follow, clashes = self._counts > 0, []
        for way, mine in enumerate(inverter.efforts):
            (waits, _), (runs, runs_at_utmost) = follow[way]
            is_on = mine.power_kw > SLACK
            # It is settled where either has no room, where both do all that they can, and where both are off.
            is_unsettled = np.where(mine.is_utmost, is_on & (waits | runs), runs | runs_at_utmost | (is_on & waits))
            is_opposed = is_on & follow[1 - way, 1].any(axis=0)
            clashes.append(np.outer(RULES[:, way] == _FOLLOWS, is_unsettled | is_opposed))
        return np.asarray(clashes[0] | clashes[1])
