"""The hours in which a device ran before it was planned. They change what is saved, and never the plan."""

from __future__ import annotations

import numpy as np

from ...arrays import Mask
from ...errors import ScenarioError
from ...messages import Message
from ...schema.fields import Shape, Tier
from ...schema.reader import Reader
from ...schema.spans import Item, read_items
from ...schema.timeline import INSTANT_HOURS
from .fields import TimerField

TIMER = TimerField("timer_hours", Shape.SPANS, tier=Tier.MORE)


def timer_periods(values: Item, reader: Reader) -> Mask | None:
    """The periods that lie wholly in a device's timer hours, or None if it has none.

    Hours that are too short to hold a period get the one that they lie in most.
    """
    if values.get(TIMER.name) in (None, []):
        return None
    timeline, spans = reader.timeline, reader.device((TIMER,), {TIMER.name: values[TIMER.name]})[TIMER.name]
    if not all("from" in row for row in read_items(values[TIMER.name])):
        raise ScenarioError(Message("timer_has_dates", "needs times of day, and takes no dates"), field=TIMER.name)
    joined: list[list[float]] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1] + INSTANT_HOURS:
            joined[-1][1] = max(joined[-1][1], end)
        else:
            joined.append([start, end])
    is_within = np.zeros(timeline.count, dtype=bool)
    for start, end in joined:
        shares = np.diff(np.clip(timeline.edges, start, end)) / timeline.hours
        is_within |= (shares > 0) & (shares >= shares.max() - 1e-6)
    return is_within
