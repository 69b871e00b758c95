"""Why a car, a tank, a room or a flexible load draws power when it does."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

import numpy as np

from ...arrays import Floats, Ints, Mask
from ...model.choices import AT_LEAST
from ...schema.timeline import INSTANT_HOURS
from .ledger import SLACK
from .reasons import NOTICEABLE_KW, NOTICEABLE_MONEY, Price, Reason, ReasonContext, ReasonSpan
from .store import LevelConstraint, StorageFlow

TOUCHES_WITHIN = 0.02  # of a level's own range in the plan: on and off in whole periods cannot hit a bound exactly
BURST_HOURS = 0.5
_RESTING = ("off", "unavailable")
_BACKUP = ("backup_for_price", "backup")
_TAKEN = "taken "  # before the name of a resource
_NEEDED = "_to_keep_level"


class BindingLevels:
    """The required levels, of one side, that a plan only just keeps or misses."""

    def __init__(self, constraints: list[LevelConstraint], level: Floats, side: float = AT_LEAST) -> None:
        within = SLACK + TOUCHES_WITHIN * np.ptp(level)
        self.spare = np.full(len(level) - 1, np.inf)  # for each period, how far the level is from a miss
        self.last_missed_at = -np.inf
        times = [np.empty(0)]
        for levels in (each.levels for each in constraints if each.side == side and len(each.levels)):
            spare = side * (levels.reached(level) - levels.values)
            np.minimum.at(self.spare, levels.periods, spare)
            self.last_missed_at = levels.times[spare < -within].max(initial=self.last_missed_at)
            times.append(levels.times[spare <= within])
        self.binds = self.spare <= within
        self._times = np.sort(np.concatenate(times))

    def next_due(self, earliest: float) -> float | None:
        """The first instant, from `earliest` on, at which one binds."""
        index = np.searchsorted(self._times, earliest - INSTANT_HOURS)
        return float(self._times[index]) if index < len(self._times) else None


@dataclass(frozen=True)
class Backup:
    """What a plan takes from a room's second source of heat."""

    heat_kw: Floats
    price: Floats  # of a kWh of heat
    efficiency: Floats  # of the first source


def consumer_reasons(
    flow: StorageFlow,
    constraints: list[LevelConstraint],
    power_kw: Floats,
    level: Floats,
    context: ReasonContext,
    taken: Mapping[str, Mask],
    is_room: bool = False,
    backup: Backup | None = None,
) -> list[Reason]:
    """Why a device that only draws power runs or rests, span by span. `taken` has when each resource is not free."""
    return _Consumer(flow, constraints, power_kw, level, context, taken, is_room, backup).reasons()


def _has_room(flow: StorageFlow, constraints: list[LevelConstraint], level: Floats, side: float) -> Mask:
    """The periods in which the level could take the flow's least power."""
    room = BindingLevels(constraints, level, -side).spare
    room = room if flow.stop is None else np.minimum(room, side * (flow.stop - level[1:]))
    return np.asarray(room >= side * flow.gain * np.maximum(flow.switching.min_kw, NOTICEABLE_KW))


def _with_bursts(reasons: list[Reason]) -> list[Reason]:
    """The reasons with short runs in quick succession told as one. The first reason, which is under way, stays."""

    def is_short(reason: Reason) -> bool:
        return reason.end - reason.start < BURST_HOURS - INSTANT_HOURS and reason.key != "unavailable"

    told = reasons[:1]
    for are_short, group in groupby(reasons[1:], is_short):
        row = list(group)
        runs = [number for number, reason in enumerate(row) if reason.key.startswith("draw_")]
        if are_short and runs and runs[-1] - runs[0] >= len(runs):  # there is a pause between them
            row[runs[0] : runs[-1] + 1] = [Reason("in_bursts", row[runs[0]].start, row[runs[-1]].end)]
        told += row
    return told


class _Consumer:
    """The plan of a device that only draws power, cut into spans."""

    def __init__(
        self,
        flow: StorageFlow,
        constraints: list[LevelConstraint],
        power_kw: Floats,
        level: Floats,
        context: ReasonContext,
        taken: Mapping[str, Mask],
        is_room: bool,
        backup: Backup | None,
    ) -> None:
        side = float(np.sign(flow.gain.sum()) or AT_LEAST)
        self._context, self._power_kw, self._stored = context, power_kw, side * level
        self._levels = BindingLevels(constraints, level, side)
        self._stores: Literal["heat", "cold"] | None = ("heat" if side == AT_LEAST else "cold") if is_room else None
        # A level that binds at one instant alone is a deadline, and not one that is being kept.
        binds, is_on = np.pad(self._levels.binds, 1), power_kw > NOTICEABLE_KW
        is_needed = self._levels.spare < side * flow.gain * power_kw - SLACK
        is_kept = is_needed & binds[1:-1] & (binds[:-2] | binds[2:])
        self._is_ahead = is_on & ~is_kept
        source, purpose = context.source(power_kw), np.where(is_kept, _NEEDED, "")
        drawing = np.where((source == "grid") & (context.buy < 0), "paid", np.char.add(source.astype(str), purpose))
        self._backup, resting = backup, np.where(flow.switching.max_kw > 0, *_RESTING)
        for name, is_taken in taken.items():
            waits = is_taken & self._would_run(is_on, is_taken, source) & _has_room(flow, constraints, level, side)
            resting = np.where((resting == "off") & waits, _TAKEN + name, resting)
        if backup:
            is_cheaper = context.buy - backup.price * backup.efficiency > NOTICEABLE_MONEY
            resting = np.where(backup.heat_kw > NOTICEABLE_KW, np.where(is_cheaper, *_BACKUP), resting)
        kinds = np.where(is_on, drawing, resting)
        self._stretches = context.stretches(kinds, np.where(is_on, np.char.add("mixed", purpose), ""))

    def _would_run(self, is_on: Mask, is_taken: Mask, source: Floats) -> Mask:
        """The periods in which a rest is a wait: it falls short, or buys next for more, or for as much once it can."""
        timeline, buy = self._context.timeline, self._context.buy

        def next_of(mask: Mask) -> Ints:
            return np.minimum.accumulate(np.where(mask, timeline.periods, timeline.count)[::-1])[::-1]

        following = next_of(is_on)
        gain = np.append(np.where(source == "grid", buy, -np.inf), -np.inf)[following] - buy
        is_next = (following == next_of(is_on | ~is_taken)) & (gain > -1e-9)
        stays_short = (following == timeline.count) & (timeline.edges[:-1] < self._levels.last_missed_at)
        return np.asarray((gain > NOTICEABLE_MONEY) | is_next | stays_short | (self._levels.spare < -SLACK))

    def reasons(self) -> list[Reason]:
        """The reason for each span."""
        reasons, following = [], None
        for stretch in reversed(self._stretches):
            if stretch.kind in _RESTING:
                reasons.append(self._resting(stretch, following))
            elif stretch.kind.startswith(_TAKEN):
                names = {"resource": stretch.kind.removeprefix(_TAKEN)}
                reasons.append(Reason("wait_for_resource", *self._context.span(stretch), names=names))
            elif self._backup and stretch.kind in _BACKUP:
                reasons.append(self._backing_up(following := stretch, self._backup))
            else:
                reasons.append(self._drawing(following := stretch))
        return _with_bursts(reasons[::-1])

    def _backing_up(self, stretch: ReasonSpan, backup: Backup) -> Reason:
        """The reason for a span in which the second source heats alone."""
        context, prices = self._context, {"price": self._context.buy, "backup_price": backup.price}
        figures = {name: context.price(each, stretch.periods) for name, each in prices.items()}
        return Reason(stretch.kind, *context.span(stretch), figures if stretch.kind == _BACKUP[0] else {})

    def _paid(self, stretch: ReasonSpan) -> Price | None:
        """What a span of drawing pays, if it draws from the grid."""
        is_bought = stretch.kind.startswith(("grid", "paid"))
        return self._context.price(self._context.buy, stretch.periods, self._power_kw) if is_bought else None

    def _drawing(self, stretch: ReasonSpan) -> Reason:
        """The reason for a span of drawing: its source, and what it is for."""
        span, price, key = self._context.span(stretch), self._paid(stretch), f"draw_{stretch.kind}"
        last_begins = float(self._context.timeline.edges[stretch.stop - 1])
        due = self._levels.next_due(last_begins + 2 * INSTANT_HOURS)
        if stretch.kind == "paid" or stretch.kind.endswith(_NEEDED) or due is None:
            return Reason(key, *span, {"price": price})
        if self._stores and (spared := self._spared(stretch, price, due)):
            times = dict(zip(("later_start", "later_end"), self._context.span(spared), strict=True))
            return Reason(f"{key}_storing_{self._stores}", *span, {"price": price}, times)
        return Reason(f"{key}_for_level", *span, {"price": price}, {"due": due})

    def _spared(self, stretch: ReasonSpan, price: Price | None, due: float) -> ReasonSpan | None:
        """The dearer time for which a room is heated or cooled ahead. Its store is gone when a level is due."""
        buy, timeline = self._context.buy, self._context.timeline
        later = timeline.periods >= stretch.stop
        later &= np.logical_or.accumulate(later & ~self._is_ahead)
        is_dearer = later & (buy >= price.value + NOTICEABLE_MONEY if price else ~self._is_ahead)
        first, gone = int(is_dearer.argmax()), int(np.searchsorted(timeline.edges, due - INSTANT_HOURS))
        if not is_dearer[first] or first >= gone or self._power_kw[first] >= self._power_kw[stretch.periods].mean():
            return None
        goes_on = is_dearer & ((timeline.periods < gone) | ((buy == buy[gone - 1]) & (price is not None)))
        stop = first + int(np.append(goes_on[first:], False).argmin())
        is_brief = timeline.edges[stop] - timeline.edges[first] < BURST_HOURS - INSTANT_HOURS
        return None if is_brief else ReasonSpan("spared", first, stop)

    def _resting(self, stretch: ReasonSpan, following: ReasonSpan | None) -> Reason:
        """The reason for a span of rest: what the next span of drawing offers, or what the device lives on."""
        context, span = self._context, self._context.span(stretch)
        if stretch.kind == "unavailable":
            return Reason("unavailable", *span)
        times = {"later_start": context.span(following)[0]} if following else {}
        if following:
            price, later_price = context.price(context.buy, stretch.periods), self._paid(following)
            if following.kind.startswith("sun"):
                return Reason("wait_for_sun", *span, {}, times)
            if price and later_price and price.is_above(later_price):
                return Reason("wait_for_price", *span, {"price": price, "later_price": later_price}, times)
        if self._stores and self._coasts(stretch):
            return Reason(f"coast_on_{self._stores}", *span, {}, times)
        if following:
            return Reason("not_needed_yet", *span, {}, times)
        return Reason("stays_off" if self._levels.last_missed_at > span[0] else "needs_nothing", *span)

    def _coasts(self, stretch: ReasonSpan) -> bool:
        """Whether a room starts with more than it needs, and loses some of it in every period."""
        falls = np.diff(self._stored[stretch.first : stretch.stop + 1]) < 0
        return bool(
            falls.all() and self._levels.spare[stretch.first] >= -SLACK and self._levels.binds[stretch.first :].any()
        )
