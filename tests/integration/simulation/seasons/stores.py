"""A battery that is not what its label says, and a car whose charger switches phases."""

from dataclasses import dataclass, field

from .. import devices
from ..world import DAY, HOUR, at, local
from .weather import Season

SWITCHING_SECONDS = 60


@dataclass
class WornBattery(devices.Battery):
    """Sold as 10 kWh, 5 kW and 95 % there and back. It obeys every command."""

    capacity_kwh: float = 8
    reserve_kwh: float = 0.8
    max_kw: float = 5
    efficiency: float = 0.945
    running_loss_kw: float = 0.08

    def receive(self, now, mode, power_w):
        self.mode, self.setpoint_kw, self.forgets_at = mode, power_w / 1000, now + HOUR

    def step(self, now, hours, net_load_kw):
        tapered_kw = min(5, 0.7 + 4.3 * (100 - self.percent) / 20)
        self.max_kw = 5
        before_kwh, drawn_kw = self.energy_kwh, super().step(now, hours, net_load_kw)
        if drawn_kw > tapered_kw:
            self.energy_kwh, self.max_kw = before_kwh, tapered_kw
            drawn_kw = super().step(now, hours, net_load_kw)
        if abs(drawn_kw) > 0.01 and self.reserve_kwh < self.energy_kwh < self.capacity_kwh:
            self.energy_kwh = max(self.energy_kwh - self.running_loss_kw * hours, self.reserve_kwh)
        return drawn_kw


@dataclass
class Commuter:
    """It is driven to work on three days of the week, and stays at home while its owners are away."""

    DAYS, LEAVES_AT = ("mon", "tue", "thu"), "07:30"

    world: Season
    capacity_kwh: float = 60
    percent: float = 60
    current_a: float = 0
    phases: int = 3
    stops_at_percent: float = 90
    switches: int = 0
    left_with_percent: list = field(default_factory=list)
    _ready_at: float = 0
    _was_home: bool = True

    def receive(self, now, current_a, phases):
        if phases and phases != self.phases:
            self.phases, self.switches, self._ready_at = phases, self.switches + 1, now + SWITCHING_SECONDS
        self.current_a = current_a

    def is_home(self, now):
        leaves = at(now, self.LEAVES_AT)
        is_driven = f"{local(now):%a}".lower() in self.DAYS and not self.world.is_away(leaves)
        return not (is_driven and leaves <= now < at(now, "18:00"))

    def step(self, now, hours):
        is_home = self.is_home(now)
        if self._was_home and not is_home:
            self.left_with_percent.append((now, self.percent))
            self.percent -= 100 * (13 + 3 * self.world.chance("trip", now, DAY)) / self.capacity_kwh
        self._was_home = is_home
        if not is_home or self.percent >= self.stops_at_percent:
            return 0.0
        share = min(max((now + hours * HOUR - self._ready_at) / (hours * HOUR), 0), 1)
        drawn_kw = self.phases * 0.23 * self.current_a
        stored_kw = max(0.95 * drawn_kw - 0.15, 0)  # its own electronics make slow charging the less efficient
        self.percent += 100 * stored_kw * share * hours / self.capacity_kwh
        return drawn_kw * share
