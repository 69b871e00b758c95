"""A first timetable: each job in turn at its cheapest start, among those that leave time for its followers."""

from __future__ import annotations

import numpy as np

from ...schema.timeline import INSTANT_HOURS
from ..budget import Budget
from .board import OUT, Board
from .job import TimetableJob


def place_all(board: Board, budget: Budget) -> None:
    """Place every job that fits. Optional ones with followers go in too: a chain is easier to undo than to build."""
    lasts = _last_options(board)
    for job in sorted(board.jobs, key=lambda job: not job.task.is_running):
        budget.seconds_left()
        board.fit(board.tuning.first_blur)
        options = board.allowed(job, ())
        costs = board.prices(job, options)
        if not len(free := np.flatnonzero(np.isfinite(costs))):
            continue
        in_time = free[free <= lasts[job] - options.start]
        best = int(in_time[costs[in_time].argmin()] if len(in_time) else free[0])
        if job.later or costs[best] < board.own_cost(job, OUT):
            board.put(job, options.start + best)


def _last_options(board: Board) -> dict[TimetableJob, int]:
    """Each job's latest option, if it and all its followers are to run at times that cost nothing extra."""
    # The second cheapest, since the start of an earlier plan may be cheaper than all others.
    cheap = {job: np.sort(job.task.costs)[:2].max(initial=-np.inf) for job in board.jobs}
    welcome = {job: np.flatnonzero(job.task.costs <= cheap[job] + 1e-9) for job in board.jobs}
    latest: dict[TimetableJob, int] = {}
    for job in reversed(board.jobs):
        options = welcome[job]
        for other in (other for other in job.later if len(other.starts)):
            gap, due = other.task.gap, other.starts[latest[other]] + INSTANT_HOURS
            options = options[job.starts[options] + job.hours + gap.min_hours <= due]
            options = options[job.midnights[options] <= due] if gap.crosses_midnight else options
        latest[job] = int(options[-1] if len(options) else welcome[job][0] if len(welcome[job]) else 0)
    return latest
