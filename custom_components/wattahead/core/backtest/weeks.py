"""The planned home, week by week.

A battery soon forgets how full it was. Other cores simulate later weeks at the same time, from a guess at the state,
and every such week that turns out to have begun in the true state is taken as it is. The result is the same either way.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from ..forecast.history import WEEK_SECONDS
from ..forecast.sun import Location
from ..solve.tuning import UNPROVEN
from .known import KnownSeries
from .loop import Carried, Policy, Segment, planning, simulate
from .past import Past
from .states import States


def weeks_of(past: Past) -> list[tuple[int, int]]:
    """The start and the end of each week of the run."""
    starts = {past.boundaries[bisect_left(past.boundaries, at)] for at in range(past.start, past.end, WEEK_SECONDS)}
    return list(pairwise(sorted({*starts, past.boundaries[-1]})))


def simulate_weeks(
    past: Past,
    location: Location | None,
    weeks: Sequence[tuple[int, int]],
    went_on: Callable[[float], None],
    guessed: Sequence[Segment] = (),
) -> Iterator[Segment]:
    """Simulate the weeks in order. The first begins in the state that the site's settings give."""
    states, carried, by_start = States(past), Carried(), {segment.start: segment for segment in guessed}
    for week in weeks:
        segment = by_start.get(week[0])
        if segment is None or segment.before != carried:
            policy = Policy(past.settings.options, KnownSeries(past, location), planning(UNPROVEN))
            segment = simulate(past, states, policy, week, carried, went_on)
        carried = segment.after
        yield segment
