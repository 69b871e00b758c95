"""When one run of a schedulable load may start, and what follows from a start."""

import math
from datetime import datetime, time, timedelta
from functools import cached_property
from itertools import accumulate, pairwise

from .home import EPSILON, SECOND

DAYS = {"day": 1, "week": 7}


def runs_of(home, device):
    """One for each of its windows."""
    return [Run(home, device | window) for window in device.get("windows", [{}])]


def awaited(home, run):
    """The name and the number of each run that it follows."""
    siblings = runs_of(home, home.named(run.device["name"]))
    closes = min([run.last_start + run.hours, *(other.opens for other in siblings if other.opens > run.opens)])
    found = []
    for name in run.device.get("after", []):
        others = runs_of(home, home.named(name))
        in_time = [n for n, other in enumerate(others) if other.opens < closes or "windows" not in other.device]
        found += [(name, max(in_time, key=lambda n: others[n].opens))] if in_time else []
    return found


def next_midnight(home, hours):
    return home.time(datetime.combine(home.clock(hours).date() + timedelta(1), time(), home.zone).isoformat())


class Run:
    def __init__(self, home, device):
        self.home, self.device = home, device
        self.mode = device.get("mode", "shiftable")
        profile = device.get("profile") or [{"minutes": device["duration_hours"] * 60, "power_kw": device["power_kw"]}]
        self.offsets = list(accumulate((phase["minutes"] / 60 for phase in profile), initial=0.0))
        self.phase_kw = [phase["power_kw"] for phase in profile]
        self.hours = self.offsets[-1]
        self.mean_kw = sum(phase["minutes"] / 60 * phase["power_kw"] for phase in profile) / self.hours
        self.opens = max(0.0, self._time("earliest_start", 0.0))
        self.closes = self._time("finish_by", math.inf)
        self.last_start = min(self._time("latest_start", math.inf), self.closes - self.hours)
        self.forbidden, self.preferred = (self._spans(field) for field in ("forbidden", "preferred"))
        uses = device.get("uses", {})
        self.uses = uses if isinstance(uses, dict) else {name: uses.count(name) for name in uses}
        self.is_running = "started_at" in device
        self.is_for_later = not self.is_running and home.end - self.hours + EPSILON < self.opens <= self.last_start
        self.is_required = "value" not in device and not self.is_for_later
        self.is_breakable = self.mode == "breakable" and not self.is_running
        self.waits_for_units = self.mode == "inflexible" and self.is_required and bool(uses) and not self.is_running
        self.days = DAYS.get(device.get("repeat_every"), 0)
        self.count = device.get("repeat_times") or (self._count() if self.days else 1)
        if self.days and self.last_start == math.inf:
            self.last_start = self.opens + 24 * self.days
        self.value = device.get("value", 0.0) * self.count

    def _time(self, field, default):
        return self.home.time(self.device[field]) if field in self.device else default

    def _spans(self, field):
        return [(self.home.time(span["start"]), self.home.time(span["end"])) for span in self.device.get(field, [])]

    def _count(self):
        end = self.home.end
        most, least = (
            sum(self._again(min(first, end), n) + self.hours <= end + EPSILON for n in range(32))
            for first in (self.opens, self.last_start)
        )
        return max(1, min(most, max(least, int((end + 1 - self.opens) / (24 * self.days)))))

    def _again(self, start, number):
        if not number:
            return start
        return self.home.time((self.home.clock(start) + timedelta(self.days * number)).isoformat())

    def times(self, start):
        return [self._again(start, number) for number in range(self.count)]

    def power(self, start):
        home, phases = self.home, list(zip(pairwise(self.offsets), self.phase_kw, strict=True))
        spans = [(each + a, each + b, kw) for each in self.times(start) for (a, b), kw in phases]
        return [sum(kw * home.overlap(t, a, b) for a, b, kw in spans) / home.hours[t] for t in home.periods]

    def miss_hours(self, start):
        early_or_late = max(0.0, self.opens - start) + max(0.0, start - self.last_start)
        return early_or_late + sum(_within(self.forbidden, each, each + self.hours) for each in self.times(start))

    def period_miss_hours(self, t):
        start, end = self.home.edges[t : t + 2]
        miss = max(0.0, self.opens - start) + max(0.0, end - self.closes) + _within(self.forbidden, start, end)
        return miss if miss > 3 * EPSILON else 0.0

    def may_start(self, start):
        return self.is_running or self.miss_hours(start) <= 3 * EPSILON

    def strays(self, start, end):
        return "preferred" in self.device and _within(self.preferred, start, end) < end - start - SECOND / 2

    def outside_cost(self, start):
        times = [] if self.is_running else self.times(start)
        return self.device.get("outside_cost", 0.0) * sum(self.strays(each, each + self.hours) for each in times)

    @cached_property
    def _date_matters(self):
        followers = (device for device in self.home.devices if device.get("on_later_day"))
        return any(self.device["name"] in device["after"] for device in followers)

    def _steps(self, start):
        """What cannot vary along a range of starts."""
        shifts = [round(each - start, 3) for each in self.times(start)]
        return shifts, self._date_matters and self.home.clock(start).date()

    def _corners(self):
        home, is_free = self.home, self.device.get("start_on") != "boundary"
        corners = set(home.edges)
        if is_free:
            corners |= {edge - offset for edge in home.edges for offset in self.offsets}
            corners |= {x - h for span in self.forbidden + self.preferred for x in span for h in (0, self.hours)}
            shifts = [24 * self.days * n + change for n in range(1, self.count) for change in (-1, 0, 1)]
            corners |= {corner - shift for corner in corners for shift in shifts} | {self.opens, self.last_start}
            for hour in (n - home.epoch % 3600 / 3600 for n in range(int(home.end) + 2)):
                corners |= {hour - SECOND, hour} if self._steps(hour - SECOND) != self._steps(hour) else set()
        inside = {round(start, 9) for start in corners if -EPSILON <= start <= home.end}
        return sorted(start for start in inside if self.times(start)[-1] + self.hours <= home.end + EPSILON)

    def pieces(self, may_miss=False):
        """The starts, in order, as ranges over each of which every period's power and the miss are linear."""
        if self.is_running:
            return [(self._time("started_at", 0.0),) * 2]
        corners = [start for start in self._corners() if may_miss or self.may_start(start)]
        ranges = [
            (a, b)
            for a, b in pairwise([] if self.device.get("start_on") == "boundary" else corners)
            if (may_miss or self.may_start((a + b) / 2)) and self._steps(a) == self._steps(b)
        ]
        covered = {x for a, b in ranges for x in (a, b) if self.outside_cost(x) == self.outside_cost((a + b) / 2)}
        return sorted(ranges + [(start, start) for start in corners if start not in covered])


def _within(spans, start, end):
    """The spans lie apart."""
    return sum(max(0.0, min(end, b) - max(start, a)) for a, b in spans)
