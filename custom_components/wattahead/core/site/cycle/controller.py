"""One look at a site: the command for each device, and those that do not obey."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from math import inf
from typing import Any, Generic

from ..base.kind import SiteState
from ..base.options import DeviceSettings, Settings
from ..base.overrides import is_paused
from ..base.problems import Effect, Problem
from ..control.context import ControlContext
from ..control.driver import C, Driver, Pace
from ..control.monitor import CommandMonitor
from ..control.schedule import ControlSchedule
from ..control.shedding import Claim, share_out
from ..control.steady import Steady
from ..kinds.battery import BatteryDriver
from ..kinds.electric_vehicle import CarDriver
from ..kinds.grid.headroom import Headroom, has_bound
from ..kinds.solar import SolarDriver
from ..kinds.switched import LoadDriver, RunDriver
from ..kinds.thermostat import HeatDriver

PROVISIONAL_SECONDS = 90  # suppliers confirm within a minute, and some integrations ask only once a minute
NEXT_PLAN_SECONDS = 5  # the old plan's next command would be written only to be replaced

_DRIVERS: dict[str, Callable[[DeviceSettings], Driver[Any]]] = {
    "solar": SolarDriver,
    "heating": HeatDriver,
    "thermal_load": HeatDriver,
    "water_heater": HeatDriver,
    "schedulable_load": RunDriver,
    "deferrable_load": LoadDriver,
}
_PACED_DRIVERS: dict[str, Callable[[DeviceSettings, Pace], Driver[Any]]] = {
    "battery": BatteryDriver,
    "electric_vehicle": CarDriver,
}
STEERED_TYPES = (*_PACED_DRIVERS, *_DRIVERS)


@dataclass(frozen=True)
class Issued(Generic[C]):
    """A command, when it last went out, and how often it has been sent again."""

    command: C
    at: float
    attempt: int = 0


@dataclass(frozen=True)
class ControlResult:
    """What came of one look. The mappings are by device id."""

    issued: Mapping[str, Issued[Any]]
    headroom_kw: Mapping[str, float]
    problems: tuple[Problem, ...] = ()
    next_look: float = inf


class _Channel(Generic[C]):
    """All that stands between one device and its plan."""

    def __init__(self, driver: Driver[C], issued: Issued[C] | None) -> None:
        self.driver, self.obedience, self._steady, self._issued = driver, CommandMonitor(), Steady(driver), issued
        self.claim: Claim[C] | None = None
        """None while it follows no plan."""

    def ask(self, moment: ControlContext, is_waiting: bool) -> None:
        driver, briefing, part, before = self.driver, moment.briefing, moment.part(self.driver.device), self.claim
        if briefing and part and not is_paused(moment.situation.memory):
            command = self._steady.command(briefing, part, moment, is_waiting)
            draw_kw = driver.takes_kw(command, self._steady.draw_kw, part, moment)
            self.claim = Claim(driver, part, command, draw_kw, (before.command, before.draw_kw) if before else None)
        else:
            self._steady.forget()
            self.claim = None

    def issue(self, moment: ControlContext) -> Issued[C]:
        driver, issued, briefing = self.driver, self._issued, moment.briefing
        last = issued.command if issued else None
        if is_paused(moment.situation.memory):
            command = driver.paused(last, moment)
        elif self.claim:
            command = driver.live(self.claim.command, last, moment)
        else:
            is_held = briefing is not None and driver.device.id in briefing.devices
            command = driver.live(driver.idle(moment) if is_held else driver.released(moment), last, moment)
        if issued is None or command != issued.command:
            issued = Issued(command, moment.now)
        if not command.controlled:
            self.obedience.forget()
        elif self.obedience.must_resend(driver.disobedience(command, moment), issued.at, moment):
            issued = replace(issued, at=moment.now, attempt=issued.attempt + 1)
        self._issued = issued
        return issued


class Controller:
    """Steers one site. Look whenever the plan, the memory or a meter changes, and when the last look says so."""

    def __init__(self, settings: Settings, issued: Mapping[str, Issued[Any]] | None = None) -> None:
        """`issued` is what an earlier controller left the devices with."""
        pace = Pace()
        self._channels = {
            device.id: _Channel(_driver(device, pace), (issued or {}).get(device.id))
            for device in sorted(settings.devices, key=lambda each: each.type != "battery")  # they give way first
            if device.type in STEERED_TYPES
        }
        self._grids = [Headroom(device) for device in settings.devices if device.type == "grid" and has_bound(device)]
        self._provisional_since = inf

    def look(
        self, situation: SiteState, briefing: ControlSchedule | None, is_provisional: bool = False
    ) -> ControlResult:
        """`briefing` is of the plan in force; `is_provisional` says that the present price may still change."""
        moment = ControlContext(situation, briefing)
        measured_kw = {each.grid.id: each.measure_kw(moment) for each in self._grids}
        moment.headroom_kw = {grid_id: each for grid_id, each in measured_kw.items() if each < inf}
        self._provisional_since = min(self._provisional_since, moment.now) if is_provisional else inf
        is_waiting = is_provisional and not moment.has_reached(self._provisional_since + PROVISIONAL_SECONDS)
        is_waiting |= bool(
            briefing and moment.now >= briefing.due_at and not moment.has_reached(briefing.due_at + NEXT_PLAN_SECONDS)
        )
        for channel in self._channels.values():
            channel.ask(moment, is_waiting)
        claims = [(each.claim, moment.grid_of(each.claim.part)) for each in self._channels.values() if each.claim]
        for grid, part in moment.planned("grid"):
            share_out(part, [claim for claim, its in claims if its and its[0] is grid], moment)
        issued = {device_id: channel.issue(moment) for device_id, channel in self._channels.items()}
        problems = tuple(
            Problem(
                key, f"{each.driver.device.name} does not obey: {told}", Effect.DISOBEYED, since=each.obedience.since
            )
            for key, each in self._channels.items()
            if (told := each.obedience.complaint)
        )
        return ControlResult(issued, moment.headroom_kw, problems, moment.next_look)


def _driver(device: DeviceSettings, pace: Pace) -> Driver[Any]:
    return _DRIVERS[device.type](device) if device.type in _DRIVERS else _PACED_DRIVERS[device.type](device, pace)
