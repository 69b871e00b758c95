"""Runs the house and Home Assistant together, and keeps a record."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial

from homeassistant.helpers import issue_registry as ir

from . import by_blueprints, directly, wiring
from .house import House
from .server import add_site, on_new_loop, running, seconds_to_next_timer, settle
from .trouble import GONE, LOSABLE, Outage, make_trouble
from .world import DAY, MINUTE, NightRate, World

LATE_MINUTES = 3  # after a start, until the other integrations have their entities
# These tick all day. To save time they wait for the house's next step, unless the inverter has ignored a command.
TICKS = "wattahead control", "time change listener"
HOMES = {
    "market": (World, ["battery"], by_blueprints),
    "night-rate": (NightRate, ["battery", "spare"], by_blueprints),
    "direct": (World, ["battery"], directly),
}
JUST_AFTER = 0.001  # a timer is due only once its time has passed


@dataclass(frozen=True, slots=True)
class Moment:
    """How things stood during a step in which Home Assistant ran."""

    start: float
    end: float
    status: str
    plan_start: float | None
    problem: bool
    causes: str
    peak_so_far: str
    expected_import_kw: float
    """The import, less what the forecasts had too low."""
    battery_percent: float
    tank_c: float
    battery_to_cars_kw: float
    """What the batteries give while a car charges."""
    between_batteries_kw: float


class ClosedLoop:
    """`clock` is freezegun's."""

    def __init__(self, folder, clock, *, seed, start, days, home="market"):
        world, battery_names, self._steering = HOMES[home]
        self.start = self.now = datetime.fromisoformat(start).timestamp()
        self.end = self.start + days * DAY
        self.house, self.trouble = House(world(seed), battery_names), make_trouble(seed, self.start, days)
        self.moments, self.started_at, self.issues_left = [], [], []
        self._folder, self._clock, self._bought_kwh = folder, clock, self.house.meter.bought_kwh
        self._steering.install(folder)

    def run(self, each_step=lambda hass: None):
        """The record is kept in a file, so that it is no part of the memory that the benchmark watches."""
        with (self._folder / "record").open("w+") as self._record:
            self._run(each_step)
            self._record.seek(0)
            self.moments = [Moment(*json.loads(line)) for line in self._record]
        return self

    def _run(self, each_step):
        self._clock.move_to(datetime.fromtimestamp(self.start, UTC))
        for restart in self.trouble.restarts:
            on_new_loop(self._live(restart, each_step))
            back = self.now + restart.down_minutes * MINUTE
            while self.now < back:
                self._advance(min(back, self.house.next_change(self.now)))
            self.trouble.outages.extend(Outage(each, back, LATE_MINUTES, GONE) for each in LOSABLE)
        on_new_loop(self._live(None, each_step))

    async def _live(self, restart, each_step):
        is_cut, connect = bool(restart and restart.power_cut), partial(self._steering.connect, house=self.house)
        self.house.is_linked = True
        self.house.report_levels()
        async with running(self._folder, self._entities(), ends_in_power_cut=is_cut, before_start=connect) as hass:
            if not self.started_at:
                await add_site(hass, wiring.OPTIONS, self._steering.devices(hass, self.house))
            self.started_at.append(self.now)
            while self.now < self.end and not self._is_due(restart):
                await self._step(hass)
                each_step(hass)
            self.issues_left = list(ir.async_get(hass).issues)
            self.house.is_linked = not is_cut

    def _is_due(self, restart):
        if restart is None or self.now < restart.after:
            return False
        return restart.during is None or self.house.appliances[restart.during].is_running(self.now - 10 * MINUTE)

    async def _step(self, hass):
        """Go to whatever happens next, be it a timer, so that each command takes effect when it is given."""
        start, house, entities = self.now, self.house, self._entities()
        for entity_id in {outage.entity_id for outage in self.trouble.outages} - entities.keys():
            hass.states.async_remove(entity_id)
        for entity_id, (state, attributes) in entities.items():
            hass.states.async_set(entity_id, state, attributes)
        await settle(hass)
        if start in self.trouble.reloads:
            await hass.config_entries.async_reload("site")
        if finish_by := dict(self.trouble.laundry).get(start):
            await wiring.load_washer(hass, finish_by)
        await settle(hass)
        is_astray = any(battery.is_astray for battery in house.batteries.values())
        timer = start + max(0, seconds_to_next_timer(hass.loop, () if is_astray else TICKS)) + JUST_AFTER
        end = min(timer, house.next_change(start), self.trouble.next_change(start))
        shown = await _shown(hass)
        self._advance(end, hass)
        if end - start > 10 * JUST_AFTER:
            print(json.dumps([start, end, *shown, *_measured(house)]), file=self._record)

    def _entities(self):
        return self.trouble.disturb(self.house.entities(self.now), self.now)

    def _advance(self, until, hass=None):
        meter = self.house.meter
        stood_still = round(meter.bought_kwh, 3) == round(self._bought_kwh, 3)
        self._bought_kwh = bought_kwh = meter.bought_kwh
        self.house.step(self.now, until - self.now)
        if hass and stood_still and meter.bought_kwh > bought_kwh + 0.002:  # its first watt-hour comes at once
            hass.states.async_set("sensor.bought", round(bought_kwh + 0.001, 3), {"unit_of_measurement": "kWh"})
        self.now = until
        self._clock.move_to(datetime.fromtimestamp(until, UTC))


def _measured(house):
    drawn_kw, percent = house.drawn_kw, min(battery.percent for battery in house.batteries.values())
    given_kw, taken_kw = (sum(max(0, sign * drawn_kw[name]) for name in house.batteries) for sign in (-1, 1))
    to_cars_kw = given_kw if drawn_kw["car"] or drawn_kw["guest"] else 0
    expected_kw = house.meter.power_kw - max(0, house.surprise_kw)
    return expected_kw, percent, house.tank.temperature_c, to_cars_kw, min(given_kw, taken_kw)


async def _shown(hass):
    status, problem = hass.states.get("sensor.site_status").state, hass.states.get("binary_sensor.site_problem")
    plan_start, peak = None, hass.states.get("sensor.grid_peak_so_far").state
    if status in ("optimal", "feasible"):
        plan = await hass.services.async_call("wattahead", "get_plan", blocking=True, return_response=True)
        plan_start = datetime.fromisoformat(plan["boundaries"][0]).timestamp()
    return status, plan_start, problem.state == "on", "; ".join(problem.attributes["causes"]), peak
