"""The starts at which runs touch one another. A run that uses a resource never blends, and needs them as candidates."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass
from functools import cache, partial
from itertools import permutations

import numpy as np

from ...arrays import Floats
from ...model.run import RunGap
from .placing import Placing
from .unbroken import Unbroken

MAX_STARTS = 1_000  # that each kind of chain may add: more would slow the search by more than they gain
MAX_WORK = 2_000_000  # instants handled, which takes about a fifth of a second
STEP_WORK = 500  # what handling an array costs, however short
DECIMALS = 7


@dataclass(frozen=True)
class _Link:
    """The hours from the start of one run to that of another which touches it."""

    to: Unbroken
    hours: float
    holds_back: bool  # the other could start later, but no sooner
    is_every_time: bool


def add_touching_starts(placings: list[Placing], orders: Iterable[tuple[Placing, RunGap, Placing]]) -> None:
    """Give each run the starts at which it touches others, along chains of runs.

    If any plan fits, so does one with every run as soon as it may be. Those chains therefore come first.
    """
    if not any(_is_free(placing) and placing.values["uses"] for placing in placings):
        return
    own = {placing: starts for placing in placings if len(starts := placing.own_starts())}
    links: dict[Placing, list[_Link]] = defaultdict(list)
    for source, to, hours, holds_back, is_every_time in (*_by_units(own), *_by_order(orders)):
        if isinstance(to, Unbroken) and _is_free(to) and source in own:
            links[source].append(_Link(to, hours, holds_back, is_every_time))
    openings = {
        placing: starts[np.append(True, ~placing.window.allows(starts[1:] - 1 / 60))] for placing, starts in own.items()
    }
    touching: dict[Placing, Floats] = defaultdict(lambda: np.empty(0))
    _grow(touching, openings, {source: [link for link in its if link.holds_back] for source, its in links.items()})
    _grow(touching, own, links)

    @cache
    def past_windows() -> dict[Placing, Floats]:
        """Runs that miss their windows touch at further starts. Few plans need them."""
        seeds = {placing: placing.starts_if_missed() for placing in own}
        _grow(further := copy(touching), seeds, links)
        return further

    def found(placing: Placing, may_miss: bool) -> Floats:
        return (past_windows() if may_miss else touching)[placing]

    for placing in own:
        placing.touching = partial(found, placing)


def _is_free(placing: Placing) -> bool:
    is_given = placing.is_running or placing.is_for_later
    return isinstance(placing, Unbroken) and placing.values["start_on"] == "any" and not is_given


def _hours(placing: Placing) -> float:
    """The hours from a run's candidate to its end: 0 for a breakable one, whose candidates are also its ends."""
    return placing.profile.hours if isinstance(placing, Unbroken) else 0.0


def _by_units(own: Mapping[Placing, Floats]) -> Iterator[tuple[Placing, Placing, float, bool, bool]]:
    """The links between runs that share a resource, and can meet in time."""
    spans = {
        placing: (starts[0], placing.window.repeats.starts(starts[-1:])[-1, 0] + _hours(placing))
        for placing, starts in own.items()
        if placing.values["uses"]
    }
    for one, other in permutations(spans, 2):
        can_meet = spans[one][0] < spans[other][1] and spans[other][0] < spans[one][1]
        if can_meet and not one.values["uses"].keys().isdisjoint(other.values["uses"]):
            yield one, other, _hours(one), True, True
            yield one, other, -_hours(other), False, True


def _by_order(
    orders: Iterable[tuple[Placing, RunGap, Placing]],
) -> Iterator[tuple[Placing, Placing, float, bool, bool]]:
    """The links between runs that follow one another, at their minimum and their maximum gap."""
    for earlier, gap, later in orders:
        for hours, is_least in ((gap.min_hours, True), (gap.max_hours, False)):
            if hours < np.inf:
                yield earlier, later, _hours(earlier) + hours, is_least, False
                yield later, earlier, -_hours(earlier) - hours, not is_least, False


def _grow(
    touching: dict[Placing, Floats], seeds: Mapping[Placing, Floats], links: Mapping[Placing, list[_Link]]
) -> None:
    """Make every chain one run longer at a time, with no run twice, while there is room for all of that length."""
    tips = {(placing, frozenset([placing])): starts for placing, starts in seeds.items()}
    work, room = MAX_WORK, MAX_STARTS
    while tips:
        reached: dict[tuple[Unbroken, frozenset[Placing]], list[Floats]] = defaultdict(list)
        for (placing, chain), starts in tips.items():
            for link in (link for link in links.get(placing, ()) if link.to not in chain):
                if link.is_every_time:
                    found = link.to.window.repeats.firsts(placing.window.repeats.starts(starts).ravel() + link.hours)
                else:
                    found = starts + link.hours
                if (work := work - STEP_WORK - len(found)) < 0:
                    return
                reached[link.to, chain | {link.to}].append(found)
        tips, added = {}, defaultdict(list)
        for (run, chain), parts in reached.items():
            if len(starts := _others(run.window.inside(np.concatenate(parts)), seeds.get(run, np.empty(0)))):
                tips[run, chain] = starts
                if run.values["uses"]:
                    added[run].append(starts)
        new = {run: _others(np.concatenate(parts), touching[run]) for run, parts in added.items()}
        if (room := room - sum(map(len, new.values()))) < 0:
            return
        for run, starts in new.items():
            touching[run] = np.append(touching[run], starts)


def _others(starts: Floats, known: Floats) -> Floats:
    """The distinct starts that are not yet known."""
    keys, firsts = np.unique(starts.round(DECIMALS), return_index=True)
    return starts[firsts[~np.isin(keys, known.round(DECIMALS))]]
