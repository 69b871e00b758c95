"""A home battery: the scenario's, with what it takes to control a real one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import floor, inf
from typing import Any

from ...devices.battery.fields import BATTERY_FIELDS
from ...devices.battery.modes import MODES, steering
from ...errors import ScenarioError
from ...model.records import Dispatchability
from ...schema.fields import Field, Shape, Tier
from ..base.fields import POWER_METER, POWER_METER_INVERTED, ChargersField
from ..base.kind import MAIN, Kind, Parts, SiteState
from ..base.metering import Sample
from ..base.options import DeviceSettings, Settings
from ..base.overrides import CHARGE_NOW, HOLD, RESERVE, Override, in_force
from ..control.context import ControlContext
from ..control.driver import (
    CUT_SECONDS,
    NOTHING_KW,
    SMALL_KW,
    SMALL_SHARE,
    STANDBY_KW,
    Command,
    Driver,
    Pace,
    in_steps,
    is_near,
)
from ..control.schedule import Part
from .overridable import Overridable

CAR_CHARGERS = ChargersField("car_chargers", Shape.QUANTITIES, tier=Tier.MORE)
IS_CAR = Field("is_car", Shape.FLAG, default=False, tier=Tier.MORE)
"""For a load: a car whose charging someone else plans."""

_CONTROL_FIELDS = (CAR_CHARGERS, POWER_METER, POWER_METER_INVERTED)
_IDLE_MODES = frozenset({"hold", "charge", "export"})  # a forced mode with a setpoint of 0 holds too


def modes_of(values: Mapping[str, Any]) -> tuple[str, ...]:
    """Those that the battery's inverter has, in order of preference."""
    named = values.get("modes", MODES)
    words = {str(word).strip().lower() for word in (named if isinstance(named, list | tuple) else [named])}
    return tuple(mode for mode in MODES if mode in words)


@dataclass(frozen=True)
class HomeBattery(Overridable):
    """The kind `battery`."""

    def check(self, device: DeviceSettings, situation: SiteState) -> None:
        """The car guard must have a mode to go to."""
        if device.values.get(CAR_CHARGERS.name) and _always_discharges(device):
            cause = "needs an inverter that can be kept from discharging; see 'modes'"
            raise ScenarioError(cause, field=CAR_CHARGERS.name)

    def devices(self, device: DeviceSettings, situation: SiteState) -> Parts:
        """It obeys its overrides."""
        left_out = {field.name for field in _CONTROL_FIELDS}
        battery = {name: value for name, value in device.values.items() if name not in left_out}
        return {MAIN: self._obeying(battery | {"type": self.type}, device, situation)}

    def couple(self, device: DeviceSettings, settings: Settings, parts: Mapping[str, Parts]) -> None:
        """With the car guard on, it will not discharge while a car draws, so no plan may count on that."""
        cars = (each for each in settings.devices if each.type == "electric_vehicle" or each.values.get(IS_CAR.name))
        names = [parts[car.id][MAIN]["name"] for car in cars if MAIN in parts[car.id]]
        if names and device.values.get(CAR_CHARGERS.name):
            parts[device.id][MAIN]["no_discharge_while"] = names

    def overrides(self, device: DeviceSettings) -> tuple[str, ...]:
        """They depend on its modes."""
        modes = modes_of(device.values)
        possible = {
            CHARGE_NOW: "charge" in modes and device.values.get("charge_from_grid", True),
            HOLD: not _IDLE_MODES.isdisjoint(modes),
            RESERVE: not _always_discharges(device),
        }
        return tuple(name for name, is_possible in possible.items() if is_possible)


@dataclass(frozen=True)
class Load(Kind):
    """The kind `load`."""

    def devices(self, device: DeviceSettings, situation: SiteState) -> Parts:
        """Only a battery needs to know whether it is a car."""
        return {MAIN: {key: value for key, value in device.values.items() if key != IS_CAR.name} | {"type": self.type}}


def _always_discharges(device: DeviceSettings) -> bool:
    return steering(modes_of(device.values), "discharge") is Dispatchability.FOLLOWS


def _fields() -> tuple[Field, ...]:
    """A form must not let the state of charge be forgotten, and asks about control next to the modes."""
    fields: list[Field] = []
    for field in BATTERY_FIELDS:
        if field.name == "modes":
            fields += [replace(field, tier=Tier.MORE), *_CONTROL_FIELDS]
        else:
            fields.append(replace(field, required=True) if field.name == "initial_kwh" else field)
    return tuple(fields)


KIND: Kind = HomeBattery("battery", _fields())


DOUBT_SECONDS = 660  # three more tries; after those, a small difference is the meter's or the inverter's loss


class LastSetpoint:
    """Powers are positive while charging, and 0 stands for a mode that forces none."""

    def __init__(self) -> None:
        self._kw, self._left_at = 0.0, inf

    def unheeded_kw(self, told_kw: float, drawn_kw: float | None) -> float:
        """How much more than `told_kw` the earlier setpoint is, if the meter still shows that one. Otherwise 0."""
        if drawn_kw is None or not self._kw or abs(self._kw - told_kw) <= NOTHING_KW:
            return 0.0
        off_kw = abs(drawn_kw - self._kw)
        return self._kw - told_kw if off_kw <= SMALL_SHARE * abs(self._kw) and off_kw < abs(drawn_kw - told_kw) else 0.0

    def is_recent(self, moment: ControlContext) -> bool:
        """Whether it was taken back only a short while ago."""
        return not moment.has_reached(min(self._left_at, moment.now) + DOUBT_SECONDS)

    def note(self, told_kw: float, is_unheeded: bool, now: float) -> None:
        """A command takes the place of the last once that one no longer shows."""
        if is_unheeded:
            self._left_at = min(self._left_at, now)
        else:
            self._kw, self._left_at = told_kw, inf


CHARGER_DRAWS_KW = 0.5  # a car takes 1.3 kW at least, and a charger's standby far less
CHARGER_PAUSE_SECONDS = 60  # a charger stops for a moment to change its phases
CHARGER_LOST_SECONDS = 900
CHARGING_STATES = ("on", "charging")
SAME_FLOWS_SECONDS = 1800
SHORT_TARGET_PERCENT, SPARE_TARGET_PERCENT = 1, 10
TRICKLE_KW, TRICKLE_KWH = 0.4, 0.25  # a forced stretch under both is not worth two writes
NEAR_THE_END_PERCENT = 3
TAPERS_ABOVE_PERCENT = 90
POWER_TOLERANCE = 0.25
CLEARLY_KW = 1.0  # a forecast is seldom wrong by this much for long
RAISE_SECONDS = 300  # each step back up is a write

FORCED = {"charge": "charge_kw", "export": "discharge_kw"}
RESTING = ("hold", "charge", "export")  # a forced mode at 0 kW holds too
FOLLOWS_THE_HOME = ("self_consumption", "no_charge")
# For each direction: the mode that bars it, and the modes that go that way.
_BARS = {"discharge": ("no_discharge", ("no_charge", "export")), "charge": ("no_charge", ("no_discharge", "charge"))}


@dataclass(frozen=True)
class BatteryCommand(Command):
    """Only `charge` and `export` have a power and a target."""

    mode: str
    power_kw: float = 0.0
    target_percent: int | None = None

    @property
    def stance(self) -> object:
        return self.mode

    @property
    def forced_kw(self) -> float:
        """Positive while charging."""
        return self.power_kw if self.mode == "charge" else -self.power_kw


class BatteryDriver(Driver[BatteryCommand]):
    """It commands only modes that the inverter has."""

    def __init__(self, device: DeviceSettings, pace: Pace) -> None:
        super().__init__(device)
        self.modes = modes_of(device.values) or MODES  # with none, building the scenario says what is wrong
        self._car_draws = False
        self._car_seen_at = -inf
        self._pace, self._setpoint = pace, LastSetpoint()
        self._max_kw, self._max_since = inf, -inf  # what the grid's meter has left it to charge with

    def released(self, moment: ControlContext) -> BatteryCommand:
        return BatteryCommand(self.modes[0], controlled=False)

    def planned(self, part: Part, period: int, moment: ControlContext) -> BatteryCommand:
        """A plan's mode takes its limits for granted, but the inverter does not know those that pass."""
        mode, orders = part.outcome.result["mode"][period], self._orders(part, period, moment)
        if CHARGE_NOW in orders and "charge" in self.modes and part.kw("charge_kw", period) > NOTHING_KW:
            mode = "charge"
        command = self._forced(mode, part, period, moment) if mode in FORCED else BatteryCommand(mode)
        for way, (barring, _) in _BARS.items():
            is_closed = not self._limit_kw(way, part, period, moment)
            # Resting in place of a one-way mode would stop what the plan has it do the other way.
            if is_closed and (barring in self.modes or abs(self.draw_kw(part, period)) <= NOTHING_KW):
                command = self._barring(way, command)
        return command

    def draw_kw(self, part: Part, period: int) -> float:
        return part.kw("charge_kw", period) - part.kw("discharge_kw", period)

    def takes_kw(self, command: BatteryCommand, meant_kw: float, part: Part, moment: ControlContext) -> float:
        """Charging that follows the sun takes nothing from the grid."""
        command = self._guarded(command, moment)
        return min(self.draw_kw(part, moment.period), 0.0) if command.mode in FOLLOWS_THE_HOME else command.forced_kw

    def cut(
        self, command: BatteryCommand, last: BatteryCommand | None, max_kw: float, part: Part, moment: ControlContext
    ) -> tuple[BatteryCommand, float]:
        if max_kw >= 0:
            less = self._charging_at(max_kw, command)
            less = last if last and last.power_kw <= less.power_kw and self.serves_for(last, less, moment) else less
            return less, less.forced_kw
        resting = self._charging_at(0.0, command)
        giving = command if command.mode in FOLLOWS_THE_HOME else self._first_of(FOLLOWS_THE_HOME, resting)
        if self._guarded(giving, moment).mode not in FOLLOWS_THE_HOME or not _has_charge(part, moment):
            return resting, resting.forced_kw
        return giving, max(max_kw, -self._limit_kw("discharge", part, moment.period, moment))

    def lingering_kw(self, command: BatteryCommand, moment: ControlContext) -> float:
        unheeded_kw = self._unheeded_kw(command, moment)
        return unheeded_kw if unheeded_kw > 0 and self._setpoint.is_recent(moment) else 0.0

    def serves_for(self, old: BatteryCommand, new: BatteryCommand, moment: ControlContext) -> bool:
        if new.mode == "self_consumption" and (part := moment.part(self.device)):
            return old.mode == new.mode or _comes_back(old.mode, part, moment)
        beyond = ((old.target_percent or 0) - (new.target_percent or 0)) * (1 if new.mode == "charge" else -1)
        is_target_near = -SHORT_TARGET_PERCENT <= beyond <= SPARE_TARGET_PERCENT
        return old.mode == new.mode and is_near(old.power_kw, new.power_kw) and is_target_near

    def live(self, command: BatteryCommand, last: BatteryCommand | None, moment: ControlContext) -> BatteryCommand:
        return self._guarded(self._within_headroom(command, last, moment), moment)

    def disobedience(self, command: BatteryCommand, moment: ControlContext) -> str | None:
        if (out_kw := moment.measured_kw(self.device)) is None:
            return None
        unheeded_kw = abs(self._unheeded_kw(command, moment))
        is_unheeded = unheeded_kw > CLEARLY_KW or (unheeded_kw > 0 and self._setpoint.is_recent(moment))
        self._setpoint.note(command.forced_kw, is_unheeded, moment.now)
        if is_unheeded:
            obeys = False
        elif command.power_kw:
            obeys = self._keeps_setpoint(command, out_kw, moment)
        else:
            may_charge, may_discharge = (command.mode in ("self_consumption", _BARS[way][0]) for way in _BARS)
            is_barred = (out_kw > STANDBY_KW and not may_discharge) or (out_kw < -STANDBY_KW and not may_charge)
            obeys = not is_barred and self._follows(out_kw, may_charge, may_discharge, moment)
        told = f"{command.mode} at {command.power_kw:g} kW" if command.power_kw else command.mode
        does = f"{'discharges' if out_kw > 0 else 'charges'} at {abs(out_kw):.1f} kW"
        return None if obeys else f"its mode is {told}, but it {does if abs(out_kw) > STANDBY_KW else 'is idle'}"

    def _guarded(self, command: BatteryCommand, moment: ControlContext) -> BatteryCommand:
        """A hold and the car's guard need no plan."""
        if HOLD in in_force(moment.situation.memory, self.device.id, moment.now):
            command = self._first_of(RESTING, command)
        return self._barring("discharge", command) if self._is_car_charging(moment) else command

    def _within_headroom(
        self, command: BatteryCommand, last: BatteryCommand | None, moment: ControlContext
    ) -> BatteryCommand:
        grid = moment.grid_of(moment.part(self.device))
        if command.forced_kw <= 0 or grid is None or last is None or moment.measured_kw(grid[0]) is None:
            self._max_kw = inf
            return command
        headroom_kw, told_kw = moment.headroom_kw.get(grid[0].id, inf), max(last.forced_kw, 0.0)
        drawn_kw = told_kw if (out_kw := moment.measured_kw(self.device)) is None else -out_kw
        max_kw = drawn_kw + headroom_kw - SMALL_KW  # with room to spare, or every flicker would be a write
        if headroom_kw < -NOTHING_KW:
            is_due = max(max_kw, 0.0) < told_kw and moment.has_reached(self._pace.changed_at + CUT_SECONDS)
        else:
            is_cut = self._max_kw < command.power_kw and max_kw > self._max_kw + SMALL_KW
            is_due = is_cut and moment.has_reached(self._max_since + RAISE_SECONDS)
        if is_due:
            self._max_kw, self._max_since = max(max_kw, 0.0), moment.now
            if max_kw > 0:  # otherwise a car must give way as well
                self._pace.changed_at = moment.now
        return self._charging_at(self._max_kw, command)

    def _charging_at(self, max_kw: float, command: BatteryCommand) -> BatteryCommand:
        if command.forced_kw <= max_kw:
            return command
        if (power_kw := floor(round(10 * max_kw, 6)) / 10) > 0:
            return replace(command, power_kw=power_kw)
        return self._first_of(("no_discharge", *RESTING), command)

    def _orders(self, part: Part, period: int, moment: ControlContext) -> Mapping[str, Override]:
        memory = moment.briefing.memory if moment.briefing else {}
        return in_force(memory, self.device.id, max(part.outcome.boundaries[period], moment.now))

    def _limit_kw(self, way: str, part: Part, period: int, moment: ControlContext) -> float:
        reserve = self._orders(part, period, moment).get(RESERVE) if way == "discharge" else None
        if reserve and _percent(part, part.outcome.boundaries[period]) <= (reserve.level_percent or 0) + 0.5:
            return 0.0
        return part.limit_kw(period, f"max_{way}_kw", "max_power_kw")

    def _unheeded_kw(self, command: BatteryCommand, moment: ControlContext) -> float:
        """The sun or the home may keep it at the old power, which the grid's meter shows, or else the plan."""
        part, out_kw, grid_kw = moment.part(self.device), moment.measured_kw(self.device), self._grid_kw(moment)
        if part is None or out_kw is None:
            return 0.0
        if grid_kw is None:
            is_explained = not command.power_kw and is_near(self.draw_kw(part, moment.period), -out_kw)
        else:
            is_explained = (grid_kw if out_kw < 0 else -grid_kw) <= STANDBY_KW
        return 0.0 if is_explained else self._setpoint.unheeded_kw(command.forced_kw, -out_kw)

    def _forced(self, mode: str, part: Part, period: int, moment: ControlContext) -> BatteryCommand:
        powers_kw = part.outcome.result[FORCED[mode]]
        if powers_kw[period] <= NOTHING_KW:
            return self._first_of(RESTING, BatteryCommand(mode))
        modes, end = part.outcome.result["mode"], period + 1
        while end < len(modes) and modes[end] == modes[period] and powers_kw[end] > NOTHING_KW:
            end += 1
        edges = part.outcome.boundaries
        target = in_steps(_percent(part, edges[end]), 1, upward=mode == "charge")
        command = BatteryCommand(mode, round(powers_kw[period], 2), int(target))
        max_kw = max(powers_kw[period:end])
        if max_kw >= TRICKLE_KW or max_kw * (edges[end] - edges[period]) / 3600 >= TRICKLE_KWH:
            return command
        if (grid := moment.grid_of(part)) is None or _shaves(-self.draw_kw(part, period), grid, period, moment):
            return command
        return self._first_of(("no_charge" if grid[1].kw("export_kw", period) else "no_discharge", "hold"), command)

    def _first_of(self, modes: tuple[str, ...], otherwise: BatteryCommand) -> BatteryCommand:
        return next((BatteryCommand(mode) for mode in modes if mode in self.modes), otherwise)

    def _barring(self, way: str, command: BatteryCommand) -> BatteryCommand:
        """The nearest command that does not go that way."""
        barred, (following, forced) = _BARS[way]
        if command.mode == following:
            return self._first_of((*RESTING, barred), command)
        if command.mode == "self_consumption" or (command.mode == forced and command.power_kw):
            return self._first_of((barred, *RESTING), command)
        return replace(command, controlled=True)

    def _is_car_charging(self, moment: ControlContext) -> bool:
        said = [_draws(each) for each in moment.situation.samples.get((self.device.id, CAR_CHARGERS.name), ())]
        if self._car_draws or any(said):  # a reading holds until the next one
            self._car_seen_at = moment.now
        self._car_draws = any(said)
        wait_seconds = CHARGER_LOST_SECONDS if None in said else CHARGER_PAUSE_SECONDS
        return self._car_draws or not moment.has_reached(self._car_seen_at + wait_seconds)

    def _grid_kw(self, moment: ControlContext) -> float | None:
        grid = moment.grid_of(moment.part(self.device))
        return moment.measured_kw(grid[0]) if grid else None

    def _keeps_setpoint(self, command: BatteryCommand, out_kw: float, moment: ControlContext) -> bool:
        """It may slow down near its target, and go faster on spare sun or for the home."""
        sign, part = 1 if command.mode == "charge" else -1, moment.part(self.device)
        power_kw, slack_kw = -sign * out_kw, max(STANDBY_KW, POWER_TOLERANCE * command.power_kw)
        if power_kw > command.power_kw + slack_kw:
            return sign * (self._grid_kw(moment) or 0.0) <= STANDBY_KW
        percent = _percent(part, moment.now) if part else 0.0
        is_near_the_end = sign * ((command.target_percent or 0) - percent) <= NEAR_THE_END_PERCENT
        may_be_slow = is_near_the_end or (sign > 0 and percent >= TAPERS_ABOVE_PERCENT)
        return power_kw >= (-STANDBY_KW if may_be_slow else command.power_kw - slack_kw)

    def _follows(self, out_kw: float, may_charge: bool, may_discharge: bool, moment: ControlContext) -> bool:
        """Without the grid's meter, it is only known to be idle while the home clearly needs it."""
        part, grid_kw = moment.part(self.device), self._grid_kw(moment)
        if part and grid_kw is None:
            is_needed = may_discharge and self.draw_kw(part, moment.period) < -CLEARLY_KW and _has_charge(part, moment)
            return abs(out_kw) > NOTHING_KW or not is_needed
        if part is None or grid_kw is None or abs(grid_kw) <= 2 * STANDBY_KW:
            return True
        if abs(out_kw) > STANDBY_KW:  # behind a full inverter, the sun charges it while the home imports
            is_behind = part.fields["node"] != next(moment.planned("grid"))[1].fields["node"]
            is_as_planned = is_behind and out_kw < 0 and self.draw_kw(part, moment.period) > 0
            return (out_kw > 0) == (grid_kw > 0) or is_as_planned
        percent, planned_kw = _percent(part, moment.now), self.draw_kw(part, moment.period)
        if grid_kw < 0:
            return not (may_charge and planned_kw > STANDBY_KW and percent < TAPERS_ABOVE_PERCENT)
        return not (may_discharge and planned_kw < -STANDBY_KW and _has_charge(part, moment))


def _percent(part: Part, instant: float) -> float:
    return part.outcome.level_at("energy_kwh", instant) * part.outcome.percent_per_kwh


def _has_charge(part: Part, moment: ControlContext) -> bool:
    return bool(
        _percent(part, moment.now) > part.fields["min_kwh"] * part.outcome.percent_per_kwh + NEAR_THE_END_PERCENT
    )


def _shaves(out_kw: float, grid: tuple[DeviceSettings, Part], period: int, moment: ControlContext) -> bool:
    """Whether the planned import would pass a limit or a peak without that much from the battery."""
    peaks = moment.briefing.peaks[grid[0].id] if moment.briefing else ()
    levels_kw = [peak.level_kw for peak in peaks if peak.counts[period]]
    bound_kw = min([grid[1].limit_kw(period, "import_limit_kw", "limit_kw"), *levels_kw])
    return out_kw > 0 and grid[1].kw("import_kw", period) + out_kw > bound_kw


def _draws(charger: Sample) -> bool | None:
    if charger.power_kw is not None:
        return charger.power_kw > CHARGER_DRAWS_KW
    return None if charger.state is None else charger.state.lower() in CHARGING_STATES


def _comes_back(mode: str, part: Part, moment: ControlContext) -> bool:
    """Whether a one-way mode gives the planned flows until the plan soon asks for it again, as between clouds."""
    barred = next((f"{way}_kw" for way, (barring, _) in _BARS.items() if barring == mode), None)
    result, edges = part.outcome.result, part.outcome.boundaries
    for period in range(moment.period, len(edges) - 1):
        if not barred or result[barred][period] > NOTHING_KW or edges[period] > moment.now + SAME_FLOWS_SECONDS:
            break
        if result["mode"][period] != "self_consumption":
            return bool(result["mode"][period] == mode)
    return False
