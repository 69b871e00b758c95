"""Devices that do as they are told, even if that is unwise. `step` gives the mean power drawn, in kW."""

from collections import Counter
from dataclasses import dataclass, field

from .world import DAY, HOUR, MINUTE, QUARTER, World, at, local


@dataclass
class Battery:
    capacity_kwh: float = 10
    max_kw: float = 4
    efficiency: float = 0.94  # each way
    energy_kwh: float = 5
    discharge_kw: float = 0  # the command

    @property
    def percent(self):
        return 100 * self.energy_kwh / self.capacity_kwh

    def step(self, now, hours):
        drawn_kw = min(self.max_kw, max(-self.max_kw, -self.discharge_kw))
        stored_per_drawn = self.efficiency if drawn_kw > 0 else 1 / self.efficiency
        before = self.energy_kwh
        self.energy_kwh = min(self.capacity_kwh, max(0, before + drawn_kw * hours * stored_per_drawn))
        return (self.energy_kwh - before) / stored_per_drawn / hours


@dataclass
class Car:
    """It leaves each morning, and comes back emptier at some time in the evening."""

    world: World
    leaves_at: str = "07:30"
    capacity_kwh: float = 50
    efficiency: float = 0.89
    percent: float = 60
    current_a: float = 0  # the command, for each of three phases
    left_with_percent: list = field(default_factory=list)
    _was_home: bool = False

    def is_home(self, now):
        back = at(now, "18:00") + HOUR * self.world.chance("back", at(now, "12:00"), DAY)
        return not at(now, self.leaves_at) <= now < back

    def step(self, now, hours):
        is_home = self.is_home(now)
        if self._was_home and not is_home:
            self.left_with_percent.append((now, self.percent))
            self.percent -= 28 + 12 * self.world.chance("trip", now, DAY)
        self._was_home = is_home
        if not is_home or self.current_a < 6 or self.percent >= 100:
            return 0.0
        drawn_kw = 3 * 0.23 * min(16, self.current_a)
        self.percent += 100 * drawn_kw * hours * self.efficiency / self.capacity_kwh
        return drawn_kw


@dataclass
class Appliance:
    """Once started, it goes through its whole programme. It can take some minutes to begin."""

    world: World
    power_kw: float
    hours: float
    most_delay_minutes: float = 0
    runs: list = field(default_factory=list)

    def start(self, now):
        if not self.runs or now >= self.runs[-1][1]:
            begins = now + self.most_delay_minutes * MINUTE * abs(self.world.chance("delay", now, HOUR))
            self.runs.append((begins, begins + self.hours * HOUR))

    def is_running(self, now):
        return bool(self.runs) and self.runs[-1][0] <= now < self.runs[-1][1]

    def step(self, now, hours):
        begins, ends = self.runs[-1] if self.runs else (now, now)
        return self.power_kw * max(0, min(ends, now + hours * HOUR) - max(begins, now)) / HOUR / hours


@dataclass
class Pump:
    power_kw: float = 0  # the command
    kwh_by_day: Counter = field(default_factory=Counter)

    def step(self, now, hours):
        self.kwh_by_day[local(now).date()] += self.power_kw * hours
        return self.power_kw


@dataclass
class Tank:
    """200 litres. Each evening some 150 litres at 40 °C are drawn from it."""

    world: World
    temperature_c: float = 55
    power_kw: float = 0  # the command

    def step(self, now, hours):
        tapped_kw = 1.74 * (1 + 0.3 * self.world.chance("tap", now, HOUR)) if 19 <= local(now).hour < 22 else 0
        lost_kw = 0.0015 * (self.temperature_c - 20)
        self.temperature_c += (self.power_kw - tapped_kw - lost_kw) * hours / 0.2326
        return self.power_kw


@dataclass
class Meter:
    """The grid's meter. Its counters are by quarters of an hour since 1970."""

    power_kw: float = 0
    bought_kwh: float = 1000
    mean_kw: Counter = field(default_factory=Counter)
    highest_kw: Counter = field(default_factory=Counter)

    def count(self, now, hours, power_kw):
        quarter, self.power_kw = int(now // QUARTER), power_kw
        self.bought_kwh += max(0, power_kw) * hours
        self.mean_kw[quarter] += 4 * max(0, power_kw) * hours
        self.highest_kw[quarter] = max(self.highest_kw[quarter], power_kw)
