"""Devices that do as they are told, even if that is unwise. `step` gives the mean power drawn, in kW."""

from collections import Counter
from dataclasses import dataclass, field
from math import inf

from .world import DAY, HOUR, MINUTE, QUARTER, World, at, local


@dataclass
class Battery:
    """Its inverter takes only modes, forgets one after an hour, and ignores one command in ten."""

    world: World
    capacity_kwh: float = 10
    reserve_kwh: float = 1
    max_kw: float = 4
    efficiency: float = 0.94  # each way
    energy_kwh: float = 5
    mode: str = "self_consumption"
    setpoint_kw: float = 0
    forgets_at: float = inf
    received: int = 0
    ignored: int = 0
    repeats: int = 0  # commands that only said the last one again
    _told: tuple = ()
    is_astray: bool = False  # it ignored the last command

    @property
    def percent(self):
        return 100 * self.energy_kwh / self.capacity_kwh

    def receive(self, now, mode, power_w):
        self.received += 1
        self.repeats += self._told == (mode, power_w)
        self._told = mode, power_w
        self.is_astray = self.world.chance("deaf", self.received, 1) > 0.8
        if self.is_astray:
            self.ignored += 1
        else:
            self.mode, self.setpoint_kw, self.forgets_at = mode, power_w / 1000, now + HOUR

    def is_forced(self, now):
        return now < self.forgets_at and self.mode in ("charge", "export")

    def step(self, now, hours, net_load_kw):
        wanted_kw = {
            "self_consumption": -net_load_kw,
            "no_discharge": max(0, -net_load_kw),
            "no_charge": min(0, -net_load_kw),
            "hold": 0,
            "charge": self.setpoint_kw,
            "export": -self.setpoint_kw,
        }[self.mode if now < self.forgets_at else "self_consumption"]
        drawn_kw = min(self.max_kw, max(-self.max_kw, wanted_kw))
        stored_per_drawn = self.efficiency if drawn_kw > 0 else 1 / self.efficiency
        before = self.energy_kwh
        self.energy_kwh = min(self.capacity_kwh, max(self.reserve_kwh, before + drawn_kw * hours * stored_per_drawn))
        return (self.energy_kwh - before) / stored_per_drawn / hours


@dataclass
class Car:
    """It leaves each morning, and comes back emptier at some time in the evening."""

    world: World
    leaves_at: str = "07:30"
    capacity_kwh: float = 50
    efficiency: float = 0.89
    percent: float = 60
    current_a: float = 6  # for each of three phases
    is_on: bool = False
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
        if not is_home or not self.is_on or self.percent >= 100:
            return 0.0
        drawn_kw = 3 * 0.23 * min(16, self.current_a)
        self.percent += 100 * drawn_kw * hours * self.efficiency / self.capacity_kwh
        return drawn_kw


class GuestCar:
    """Wattahead is not told of it. It charges from a socket at the dearest time of every second day."""

    HOURS = "19:00", "20:30"

    def step(self, now, hours):
        comes, goes = (at(now, clock_time) for clock_time in self.HOURS)
        return 2.3 if local(now).toordinal() % 2 and comes <= now < goes else 0.0


@dataclass
class Appliance:
    """Once started, it goes through its whole programme. It can take some minutes to begin."""

    world: World
    power_kw: float
    hours: float
    max_delay_minutes: float = 0
    runs: list = field(default_factory=list)

    def start(self, now):
        if not self.runs or now >= self.runs[-1][1]:
            begins = now + self.max_delay_minutes * MINUTE * abs(self.world.chance("delay", now, HOUR))
            self.runs.append((begins, begins + self.hours * HOUR))

    def is_running(self, now):
        return bool(self.runs) and self.runs[-1][0] <= now < self.runs[-1][1]

    def step(self, now, hours):
        begins, ends = self.runs[-1] if self.runs else (now, now)
        return self.power_kw * max(0, min(ends, now + hours * HOUR) - max(begins, now)) / HOUR / hours


@dataclass
class Pump:
    is_on: bool = False
    kwh_by_day: Counter = field(default_factory=Counter)

    def step(self, now, hours):
        drawn_kw = 1.0 * self.is_on
        self.kwh_by_day[local(now).date()] += drawn_kw * hours
        return drawn_kw


@dataclass
class Tank:
    """200 litres, with 2 kW and a thermostat. Each evening some 150 litres at 40 °C are drawn from it."""

    world: World
    temperature_c: float = 55
    target_c: float = 55

    def step(self, now, hours):
        tapped_kw = 1.74 * (1 + 0.3 * self.world.chance("tap", now, HOUR)) if 19 <= local(now).hour < 22 else 0
        lost_kw = 0.0015 * (self.temperature_c - 20)
        drawn_kw = min(2, max(0, (self.target_c - self.temperature_c) * 0.2326 / hours + tapped_kw + lost_kw))
        self.temperature_c += (drawn_kw - tapped_kw - lost_kw) * hours / 0.2326
        return drawn_kw


@dataclass
class Meter:
    """The grid's meter. Its counters are by quarters of an hour since 1970."""

    world: World
    paid: float = 0  # for energy
    power_kw: float = 0
    bought_kwh: float = 1000
    mean_kw: Counter = field(default_factory=Counter)
    highest_kw: Counter = field(default_factory=Counter)

    def count(self, now, hours, power_kw):
        quarter, self.power_kw = int(now // QUARTER), power_kw
        self.paid += power_kw * hours * (self.world.import_price(now) if power_kw > 0 else self.world.export_price)
        self.bought_kwh += max(0, power_kw) * hours
        self.mean_kw[quarter] += 4 * max(0, power_kw) * hours
        self.highest_kw[quarter] = max(self.highest_kw[quarter], power_kw)
