"""A building, a tank, and the one compressor that serves both. They follow their thermostats."""

from dataclasses import dataclass, field
from math import inf

from ..world import DAY, HOUR, MINUTE, at, local
from .weather import Season

KELVIN = 273.15
COMPRESSOR_KW, ELEMENT_KW, COMPRESSOR_REACHES_C = 2.2, 3.0, 55.0
HOT_C, HOT_MINUTES = 60.0, 10
SUBSTEP_SECONDS = 60


def cop(cold_c, warm_c):
    """Just under half of Carnot's."""
    return min(0.46 * (warm_c + KELVIN) / max(warm_c - cold_c, 1), 7.0)


@dataclass
class Building:
    """Rooms that lose heat to outdoors, and walls that only trade it with the rooms."""

    world: Season
    rooms_c: float
    walls_c: float

    def step(self, now, hours, heat_kw):
        world = self.world
        free_kw = 4.5 * world.sunshine_kw_m2(now) + world.use_kw(now) + 0.15 * (not world.is_away(now))
        to_walls_kw = 2.5 * (self.rooms_c - self.walls_c)
        lost_kw = 0.17 * (self.rooms_c - world.outdoor_c(now))
        self.rooms_c += (heat_kw + free_kw - lost_kw - to_walls_kw) * hours / 4.0
        self.walls_c += to_walls_kw * hours / 5.0


@dataclass
class Tank:
    """250 litres, well mixed. Some 170 litres at 40 °C are drawn each day at home."""

    world: Season
    temperature_c: float = 52
    hot_cycles: list = field(default_factory=list)  # the first and the last instant of each
    _hot_since: float = inf

    def tapped_kw(self, now):
        hour = local(now).hour
        is_used = (hour == 7 or 19 <= hour < 22) and not self.world.is_away(now)
        return 1.48 * (1 + 0.3 * self.world.chance("tap", now, HOUR)) * is_used

    def step(self, now, hours, heat_kw):
        lost_kw = 0.0017 * (self.temperature_c - 18)
        self.temperature_c += (heat_kw - self.tapped_kw(now) - lost_kw) * hours / 0.2907
        self._hot_since = min(self._hot_since, now) if self.temperature_c >= HOT_C else inf
        if now - self._hot_since >= HOT_MINUTES * MINUTE:
            self.hot_cycles = [*(each for each in self.hot_cycles if each[0] < self._hot_since), (self._hot_since, now)]


@dataclass
class HeatPump:
    """The tank goes first, at full power. Above what the compressor reaches, an element heats it."""

    building: Building
    tank: Tank
    mode: str  # "heat" or "cool"
    room_target_c: float
    tank_target_c: float = 52
    has_own_hot_cycle: bool = True  # on Mondays, from one at night
    starts: int = 0
    _heats_tank: bool = False
    _is_running: bool = False

    def step(self, now, hours):
        """The mean power for the rooms, and that for the tank."""
        count = int(hours * HOUR // SUBSTEP_SECONDS) + 1
        steps = [self._step(now + n * hours * HOUR / count, hours / count) for n in range(count)]
        return tuple(sum(each) / count for each in zip(*steps, strict=True))

    def _step(self, now, hours):
        outdoor_c, tank_c, target_c = self.tank.world.outdoor_c(now), self.tank.temperature_c, self._tank_target_c(now)
        self._heats_tank = tank_c < target_c - (0 if self._heats_tank else 1)
        by_compressor = self._heats_tank and tank_c < COMPRESSOR_REACHES_C
        tank_kw = COMPRESSOR_KW if by_compressor else ELEMENT_KW * self._heats_tank
        self.tank.step(now, hours, tank_kw * (cop(outdoor_c - 6, tank_c + 5) if by_compressor else 1))
        sign = {"heat": 1, "cool": -1, "off": 0}[self.mode]
        short_c = sign * (self.room_target_c - self.building.rooms_c) + 0.2 * abs(sign)
        room_kw = 0.0 if by_compressor else COMPRESSOR_KW * min(max(short_c / 0.5, 0), 1)
        moved = cop(outdoor_c - 6, 40) if sign > 0 else 1 - cop(9, max(outdoor_c, 24) + 12)
        self.building.step(now, hours, room_kw * moved)
        is_running = by_compressor or room_kw > 0
        self.starts += is_running and not self._is_running
        self._is_running = is_running
        return room_kw, tank_kw

    def _tank_target_c(self, now):
        is_due = self.has_own_hot_cycle and local(now).weekday() == 0 and now >= at(now, "01:00")
        is_done = bool(self.tank.hot_cycles) and self.tank.hot_cycles[-1][1] > now - DAY
        return HOT_C + 2 if is_due and not is_done else self.tank_target_c
