"""A car's charger: the planned current, within the grid's headroom, or on spare sun the live surplus."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from math import floor, inf

import numpy as np

from ...errors import ScenarioError
from ...quantities import Currency
from ...values import Gauge
from ..fields import METER
from ..overrides import CHARGE_NOW, in_force
from ..presets.electric_vehicle import FIELDS, reports_charge, whole_amperes
from ..settings import DeviceSettings
from .briefing import Part
from .driver import CUT_SECONDS, NOTHING_KW, STANDBY_KW, Command, Driver, Pace, is_near
from .moment import Moment

SLOW_METER_SECONDS = 120
STEP_SECONDS = 30
CLOUD_SECONDS = 120  # for this long it stays at its least current on too little sun
REST_SECONDS = 180  # some cars give up after many starts
METER_NOISE_KW = 0.1
SLACK_HOURS = 0.5
DRAWS_KW = 0.5
OVER_SHARE = 0.15
NEARLY_FULL_PERCENT = 95


@dataclass(frozen=True)
class CarCommand(Command):
    """The power is negative while the car is to feed the home."""

    current_a: int
    power_kw: float

    @property
    def stance(self) -> object:
        return (self.power_kw > 0) - (self.power_kw < 0)


class CarDriver(Driver[CarCommand]):
    """Its current is whole, and never between 0 and the least."""

    def __init__(self, device: DeviceSettings, pace: Pace) -> None:
        super().__init__(device)
        self._least_a, self._most_a = max(int(self._setting("min_current_a")), 1), int(self._setting("max_current_a"))
        self._kw_per_ampere = self._setting("phases") * self._setting("voltage_v") / 1000
        self._pace, self._asked_a, self._is_ordered = pace, 0, False
        self._changed_at = self._stopped_at = -inf
        self._measured_then_kw: float | None = None
        self._short_since: float | None = None

    def released(self, moment: Moment) -> CarCommand:
        return self._at(self._most_a, controlled=False)

    def idle(self, moment: Moment) -> CarCommand:
        return self._at(0)

    def planned(self, part: Part, period: int, moment: Moment) -> CarCommand:
        if (discharge_kw := part.kw("discharge_kw", period)) > NOTHING_KW:
            return CarCommand(0, -round(discharge_kw, 2))
        (current_a,) = whole_amperes(replace(part.outcome, result={"charge_kw": [part.kw("charge_kw", period)]}))
        return self._at(int(current_a))

    def draw_kw(self, part: Part, period: int) -> float:
        return part.kw("charge_kw", period) - part.kw("discharge_kw", period)

    def takes_kw(self, command: CarCommand, meant_kw: float, part: Part, moment: Moment) -> float:
        return command.power_kw

    def cut(
        self, command: CarCommand, last: CarCommand | None, most_kw: float, part: Part, moment: Moment
    ) -> tuple[CarCommand, float]:
        less = self._at(self._amperes(most_kw - METER_NOISE_KW))
        return less, less.power_kw

    def serves_for(self, old: CarCommand, new: CarCommand, moment: Moment) -> bool:
        return old.current_a == new.current_a and is_near(old.power_kw, new.power_kw)

    def can_wait(self, new: CarCommand, part: Part) -> bool:
        """A car that has had enough stops at once."""
        return any(part.outcome.result["charge_kw"])

    def live(self, command: CarCommand, last: CarCommand | None, moment: Moment) -> CarCommand:
        part, asked_a, was_ordered = moment.part(self.device), self._asked_a, self._is_ordered
        self._is_ordered = CHARGE_NOW in in_force(moment.situation.memory, self.device.id, moment.now)
        self._asked_a = command.current_a if command.controlled else 0
        if part is None or not self._asked_a or (grid := moment.grid_of(part)) is None:
            self._short_since = None
            return command
        now_a = last.current_a if last and last.controlled else 0
        drawn_kw = self._drawn_kw(last or self.idle(moment), part, grid[0], moment)
        surplus_kw = self._surplus_kw(drawn_kw, part, grid, moment)
        wanted_a = command.current_a if surplus_kw is None else self._on_sun_a(surplus_kw, now_a, moment)
        headroom_kw = moment.headroom_kw.get(grid[0].id, inf)
        # Only a grid that is over its bound cuts a current, since the two meters never change at the same instant.
        allowed_a = max(self._amperes(drawn_kw + headroom_kw), now_a if headroom_kw >= 0 else 0)
        new_a = min(wanted_a, allowed_a)
        is_news = not asked_a or (self._is_ordered and (not was_ordered or asked_a != command.current_a))
        is_news |= surplus_kw is None and command.current_a < now_a  # others count on the room at once
        if new_a == now_a or not (is_news or moment.has_reached(self._free_at(now_a, allowed_a))):
            return self._at(now_a)
        self._pace.changed_at = self._changed_at = moment.now
        self._measured_then_kw = moment.measured_kw(self.device)
        self._stopped_at = self._stopped_at if new_a else moment.now
        return self._at(new_a)

    def disobedience(self, command: CarCommand, moment: Moment) -> str | None:
        """Less than it may is no fault, since many cars use fewer phases, and all slow down."""
        part, drawn_kw = moment.part(self.device), moment.measured_kw(self.device)
        if part is None or drawn_kw is None:
            return None
        if drawn_kw > (1 + OVER_SHARE) * max(command.power_kw, 0.0) + DRAWS_KW:
            return f"its current is {command.current_a} A, but it draws {drawn_kw:.1f} kW"
        percent = part.outcome.level_at("energy_kwh", moment.now) * part.outcome.percent_per_kwh
        has_room = reports_charge(self.device.values) and percent < NEARLY_FULL_PERCENT
        if command.current_a and has_room and drawn_kw < STANDBY_KW:
            return f"its current is {command.current_a} A, but it draws nothing"
        return None

    def _setting(self, name: str) -> float:
        field = next(field for field in FIELDS if field.name == name)
        with suppress(ScenarioError):  # building the scenario says what is wrong
            return Gauge(field, Currency()).number(self.device.values.get(name, field.default))
        return float(field.default or 0)

    def _at(self, current_a: int, controlled: bool = True) -> CarCommand:
        return CarCommand(current_a, round(current_a * self._kw_per_ampere, 2), controlled=controlled)

    def _amperes(self, power_kw: float) -> int:
        current_a = floor(min(max(power_kw + METER_NOISE_KW, 0.0) / self._kw_per_ampere, self._most_a))
        return current_a if current_a >= self._least_a else 0

    def _free_at(self, now_a: int, allowed_a: int) -> float:
        settled = self._pace.changed_at + (CUT_SECONDS if allowed_a < now_a else STEP_SECONDS)
        return settled if now_a else max(settled, self._stopped_at + REST_SECONDS)

    def _drawn_kw(self, last: CarCommand, part: Part, grid: DeviceSettings, moment: Moment) -> float:
        """Its share of what the grid is taken to import."""
        if moment.measured_kw(grid) is None:
            return self.draw_kw(part, moment.period)
        measured_kw = moment.measured_kw(self.device)
        is_behind = measured_kw == self._measured_then_kw and moment.now < self._changed_at + SLOW_METER_SECONDS
        return last.power_kw * last.controlled if measured_kw is None or is_behind else measured_kw

    def _on_sun_a(self, surplus_kw: float, now_a: int, moment: Moment) -> int:
        if (current_a := self._amperes(surplus_kw)) or not now_a:
            self._short_since = None
            return current_a
        self._short_since = moment.now if self._short_since is None else self._short_since
        return 0 if moment.has_reached(self._short_since + CLOUD_SECONDS) else self._least_a

    def _surplus_kw(
        self, drawn_kw: float, part: Part, grid: tuple[DeviceSettings, Part], moment: Moment
    ) -> float | None:
        """What it can take with nothing bought, and the batteries as planned. None unless it is on spare sun."""
        period, import_kw = moment.period, moment.measured_kw(grid[0])
        batteries = list(moment.planned("battery"))
        others_kw = [grid[1].kw("import_kw", period), *(each.kw("discharge_kw", period) for _, each in batteries)]
        if import_kw is None or max(others_kw) > NOTHING_KW or not self._may_follow(part, moment):
            return None
        surplus_kw, is_hidden = drawn_kw - import_kw, False
        if (export_kw := grid[1].kw("export_kw", period)) >= grid[1].limit_kw(period, "export_limit_kw") - NOTHING_KW:
            surplus_kw -= export_kw  # it takes only what cannot be sold
        for battery, its_part in batteries:
            out_kw = moment.measured_kw(battery)
            is_hidden |= out_kw is None
            surplus_kw -= 0.0 if out_kw is None else out_kw + its_part.kw("charge_kw", period)
        planned_kw = self.draw_kw(part, period)
        if is_hidden and surplus_kw > planned_kw:  # a battery with no meter may be what keeps the grid at 0
            return max(surplus_kw - 2 * STANDBY_KW, planned_kw)
        # Panels that are held back show no surplus, so the plan's word for it stands while nothing is bought.
        is_held_back = any(each.kw("curtailed_kw", period) > NOTHING_KW for _, each in moment.planned("solar"))
        return max(surplus_kw, planned_kw) if is_held_back and surplus_kw > drawn_kw - STANDBY_KW else surplus_kw

    def _may_follow(self, part: Part, moment: Moment) -> bool:
        """The next plan must see what the car really took, and have time to make up for a cloud."""
        values, period = self.device.values, moment.period
        if self._is_ordered or not (reports_charge(values) or METER.name in values):
            return False
        if not len(due := part.fields["minima_kwh"].periods):
            return True
        ahead = slice(period, int(due[-1]) + 1)
        unused_kw = part.fields["max_charge_kw"][ahead] - part.outcome.result["charge_kw"][ahead]
        unused_kwh = unused_kw @ np.diff(part.outcome.boundaries[period : ahead.stop + 1]) / 3600
        return bool(unused_kwh >= SLACK_HOURS * self.draw_kw(part, period))
