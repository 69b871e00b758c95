"""Improving a timetable: take a few jobs out, put each back where it is cheapest, and keep that unless it is far worse.

How much worse it may be falls as the time runs out.
"""

from __future__ import annotations

from collections.abc import Callable
from random import Random
from time import monotonic

import numpy as np

from ..budget import Budget
from .board import OUT, Board
from .job import TimetableJob

NOISES = 200_000  # drawn once; each move reads a slice of them


class Annealer:
    """Simulated annealing on a timetable, with a fixed seed."""

    def __init__(self, board: Board) -> None:
        self._board, self._tuning, self._random = board, board.tuning, Random(0)
        self._jobs = [job for job in board.jobs if len(job.starts) and not job.task.is_running]
        self._noise = np.random.default_rng(0).gumbel(size=NOISES + max(len(job.starts) for job in board.jobs))
        self._heat = self._power_cost = 0.0

    def cool(self, budget: Budget, max_moves: int, first_share: float, report: Callable[[], None]) -> None:
        """Anneal from `first_share` of the cooling schedule to its end, within the moves and the time."""
        board, began, share, moves = self._board, monotonic(), first_share, 0
        heat, blur, slack = self._tuning.heat, self._tuning.blur, self._tuning.clock_slack_share
        board.fit(blur[0])
        typical_cost = self._typical_cost()
        while share < 1 and self._jobs and not budget.cancelled.is_set():
            self._heat = typical_cost * heat[0] * (heat[1] / heat[0]) ** share
            board.fit(blur[0] * (blur[1] / blur[0]) ** share)
            self._power_cost = board.power_cost()
            for _ in range(self._tuning.moves_per_step):
                self._move(self._related())
            moves += self._tuning.moves_per_step
            spent = (monotonic() - began) / max(budget.deadline - began, 1e-9)
            done = max(moves / max_moves, (spent - slack) / (1 - slack))
            share = first_share + (1 - first_share) * done
            report()
        self._settle()

    def _typical_cost(self) -> float:
        """The mean size of what the power of a job costs where it is."""
        board, sizes = self._board, [0.0]
        for job, option in board.options.items():
            if option != OUT:
                board.put(job, OUT)
                sizes.append(abs(board.prices(job, slice(option, option + 1))[0] - job.task.costs[option]))
                board.put(job, option)
        return float(np.median(sizes))

    def _related(self) -> list[TimetableJob]:
        """Jobs that are in each other's way: one or two at random, and some that are near them in time or order."""
        random, times = self._random, self._board.times
        count = random.randint(1, self._tuning.max_lifted)
        jobs = dict.fromkeys(random.choices(self._jobs, k=min(count, random.randint(1, 2))))
        for _ in range(count - len(jobs)):
            job = random.choice(list(jobs))
            others = job.earlier + job.later
            if not others or random.random() < 0.6:
                others = random.choices(self._jobs, k=len(self._jobs) // 8 + 2)
            start = times[job][0] if job in times else random.choice(job.starts)
            others = [
                other for other in others if other not in jobs and not other.task.is_running and len(other.starts)
            ]
            if others:
                jobs[min(others, key=lambda other: abs(times[other][0] - start) if other in times else 24.0)] = None
        return random.sample(list(jobs), len(jobs))

    def _move(self, jobs: list[TimetableJob]) -> None:
        """Take some jobs out and put each back at its cheapest start. Undo that if it is too much worse."""
        board = self._board
        before = [(job, board.options[job]) for job in jobs]
        for job in jobs:
            board.put(job, OUT)
        if all(self._place(job, jobs[number + 1 :]) for number, job in enumerate(jobs)):
            if all(board.options[job] == option for job, option in before):
                return
            power_cost = board.power_cost()
            own = sum(board.own_cost(job, board.options[job]) - board.own_cost(job, option) for job, option in before)
            if power_cost - self._power_cost + own <= self._heat * self._random.expovariate(1.0):
                self._power_cost = power_cost
                return
        for job, option in before:
            if board.options[job] != option:
                board.put(job, option)

    def _place(self, job: TimetableJob, waiting: list[TimetableJob], banned: list[int] | None = None) -> bool:
        """Put a job at its cheapest start, or leave it out. False if a follower needs it and it does not fit."""
        board = self._board
        options, best, cost = board.allowed(job, waiting), 0, np.inf
        if len(costs := board.prices(job, options)):
            first = self._random.randrange(NOISES)
            costs -= self._tuning.noise * self._heat * self._noise[first : first + len(costs)]
            if banned:
                costs[np.isin(np.arange(options.start, options.stop), banned)] = np.inf
            cost = costs[best := int(costs.argmin())]
        is_awaited = board.is_awaited(job)
        if cost < (np.inf if is_awaited else board.own_cost(job, OUT)):
            board.put(job, options.start + best)
            return True
        return not is_awaited

    def _settle(self) -> None:
        """Move each job to its best start, and then those that would have to change units."""
        board, self._heat = self._board, 0.0
        self._power_cost = board.power_cost()
        for job in self._jobs:
            self._move([job])
        banned: dict[TimetableJob, list[int]] = {job: [] for job in self._jobs}
        for _ in range(self._tuning.unit_repairs):
            if not (stuck := [job for job in board.without_units() if job in banned]):
                return
            job = self._random.choice(stuck)
            banned[job].append(option := board.options[job])
            board.put(job, OUT)
            if not self._place(job, [], banned[job]) or (job.task.is_required and board.options[job] == OUT):
                board.put(job, option)
