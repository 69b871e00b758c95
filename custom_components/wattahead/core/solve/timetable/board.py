"""A timetable in the making: where each job is, and the power and the units that they take."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

import numpy as np

from ...arrays import Floats, dot
from ...model.network import Link, Network
from ...model.resource import Hold, allot
from ...model.run import Task
from ...schema.timeline import INSTANT_HOURS
from ..tuning import Tuning
from .job import TimetableJob
from .lines import routes

OUT = -1  # in place of an option
NO_OPTIONS = slice(0, 0)


class Board:
    """A timetable that never breaks a window, an order or a resource's capacity. What does not fit is left out."""

    def __init__(self, tasks: Sequence[Task], network: Network, tuning: Tuning) -> None:
        self.tuning = tuning
        self.lines, to_nodes = routes(network)
        self._hours, self._capacities = network.timeline.hours, network.capacities
        by_task = {task: TimetableJob(task, to_nodes[task.node], network.timeline) for task in tasks}
        self.jobs = list(by_task.values())  # each after those that it follows
        for job in self.jobs:
            job.earlier = [by_task[task] for task in job.task.follows]
            for earlier in job.earlier:
                earlier.later.append(job)
        self.options = dict.fromkeys(self.jobs, OUT)
        self.times: dict[
            TimetableJob, tuple[float, float]
        ] = {}  # of those that are placed: the start, and the next midnight
        self._in_use = {name: np.zeros(len(self._hours), np.intp) for name in network.capacities}
        self._footprint = lru_cache(tuning.cached_footprints)(TimetableJob.footprint)
        self.largest_kw = max(max(float(task.profile.powers_kw.max()) for task in tasks), 1e-3)
        self._price = network.typical_price()
        charges = (charge for meter in network.meters for charge in meter.peaks)
        peak_cost = sum(charge.cost(np.full(len(self._hours), charge.paid_kw + self.largest_kw)) for charge in charges)
        dearest = max(self._price * job.energy_kwh + np.abs(job.task.costs).max(initial=0.0) for job in self.jobs)
        self._need = tuning.need_factor * max(float(dearest) + peak_cost, self._price)

    def surround(self, powers_kw: Mapping[str | Link, Floats], are_limits_final: bool) -> None:
        """Take each line's power with the jobs where they are. Until a solve has shown otherwise, a store may help."""
        for key, line in self.lines.items():
            line.power_kw[:] = powers_kw[key]
            line.breach_price = self._need / self.largest_kw * (1e4 if are_limits_final else 1e-3)

    def fit(self, blur_share: float) -> None:
        """Fit each smoothed peak charge to the power as it is now."""
        for line in self.lines.values():
            for peak in line.peaks:
                peak.fit(line.power_kw, blur_share * self.largest_kw)

    def power_cost(self) -> float:
        return sum(dot(self._hours, line.rates(slice(None), line.power_kw)) for line in self.lines.values())

    def own_cost(self, job: TimetableJob, option: int) -> float:
        return self._need * job.task.is_required if option == OUT else float(job.task.costs[option])

    def put(self, job: TimetableJob, option: int) -> None:
        """Move a job to an option, or `OUT`, and update the power and the units in use."""
        for each, sign in ((self.options[job], -1), (option, 1)):
            if each != OUT:
                periods, power_kw = self._footprint(job, each)
                for line, kw in job.route:
                    line.power_kw[periods] += sign * kw * power_kw
                for name, count in job.task.uses.items():
                    self._in_use[name][periods] += sign * count
        self.options[job] = option
        if option == OUT:
            self.times.pop(job, None)
        else:
            self.times[job] = float(job.starts[option]), float(job.midnights[option])

    def allowed(self, job: TimetableJob, waiting: Collection[TimetableJob]) -> slice:
        """The options that its neighbours leave to a job that is out. The waiting ones are still to be placed."""
        first, last, midnight, gap = -np.inf, np.inf, np.inf, job.task.gap
        for other in job.earlier:
            if times := self.times.get(other):
                end = times[0] + other.hours
                first = max(first, end + gap.min_hours, times[1] if gap.crosses_midnight else first)
                last = min(last, end + gap.max_hours)
            elif other not in waiting:
                return NO_OPTIONS
        for other in job.later:
            if times := self.times.get(other):
                gap, touching = other.task.gap, times[0] - job.hours
                first, last = max(first, touching - gap.max_hours), min(last, touching - gap.min_hours)
                midnight = min(midnight, times[0]) if gap.crosses_midnight else midnight
        stop = min(job.starts.searchsorted(last + INSTANT_HOURS), job.midnights.searchsorted(midnight + INSTANT_HOURS))
        return slice(int(job.starts.searchsorted(first - INSTANT_HOURS)), int(stop))

    def prices(self, job: TimetableJob, options: slice) -> Floats:
        """The cost of each of these options, for a job that is out; infinite where it finds no units."""
        if options.start >= options.stop:
            return np.empty(0)
        busy = [(self._in_use[name], self._capacities[name] - count) for name, count in job.task.uses.items()]
        return job.prices(options, [] if job.task.is_running else busy)

    def is_awaited(self, job: TimetableJob) -> bool:
        return any(other in self.times for other in job.later)

    def without_units(self) -> list[TimetableJob]:
        """The jobs that cannot have the same units each time, though enough are free each time."""
        found = []
        for name, capacity in self._capacities.items():
            jobs = [job for job in self.times if name in job.task.uses]
            holds = [Hold(job.task.starts[:, self.options[job]], job.hours, job.task.uses[name]) for job in jobs]
            units = allot(holds, capacity)
            found += [job for job, hold in zip(jobs, holds, strict=True) if len(units[hold]) < hold.count]
        return found

    def starts(self) -> dict[str, float | None]:
        return {job.task.key: self.times[job][0] if job in self.times else None for job in self.jobs}
