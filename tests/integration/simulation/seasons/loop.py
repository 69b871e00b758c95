"""Runs the house and Home Assistant together, after some weeks in which only the recorder ran."""

import logging
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from unittest.mock import patch

from homeassistant.components.recorder.models import StatisticMeanType
from homeassistant.components.recorder.statistics import async_import_statistics
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.recorder import get_instance

from custom_components.wattahead.forecasting import learner

from ..loop import JUST_AFTER, TICKS
from ..server import add_site, on_new_loop, running, seconds_to_next_timer, settle
from ..world import DAY, HOUR, MINUTE, at
from . import wiring
from .house import House
from .weather import SEASONS

DAYS_BEFORE = 14
LEARNING_HOURS = 6  # a real site learns every hour, which would take a third of the time
ONLY_STATISTICS = {"include": {"entities": ["sensor.none"]}, "auto_purge": False, "commit_interval": 0}
UNIT_CLASSES = {"W": "power", "°C": "temperature", "%": None}


@dataclass(frozen=True, slots=True)
class Moment:
    """How things stood at the end of a step."""

    start: float
    end: float
    status: str
    causes: str
    rooms_c: float
    tank_c: float
    is_tapped: bool
    paid: float


class _Errors(logging.Handler):
    def __init__(self):
        super().__init__(logging.ERROR)
        self.said = []

    def emit(self, record):
        self.said.append(self.format(record))


class SeasonLoop:
    """`settings` is "today" or "first". `clock` is freezegun's. The power is cut once during the absence."""

    def __init__(self, folder, clock, *, season, settings, days, seed):
        away_days = (days * 2 // 5, days * 2 // 5 + min(7, max(days // 3, 1)))
        self.world = SEASONS[season](seed, away_days)
        self.house, self.knows_all = House(self.world), {"today": True, "first": False}[settings]
        self.start, self.end = self.world.start, at(self.world.start, "00:00", days)
        self.now = self.start - DAYS_BEFORE * DAY
        self.moments, self.issues_left, self.errors = [], [], _Errors()
        self._folder, self._clock = folder, clock
        wiring.install(folder)

    def run(self, each_step=lambda hass: None):
        house = self.house
        while self.now < self.start:
            house.car.percent = wiring.CAR_TARGET_PERCENT
            self._advance(house.next_change(self.now))
        house.meter.paid, house.heat_pump.starts, house.heat_pump.has_own_hot_cycle = 0, 0, not self.knows_all
        house.kwh.clear()
        house.car.left_with_percent.clear()
        self.stored_kwh_at_start = house.stored_kwh
        logging.getLogger().addHandler(self.errors)
        seldom = partial(learner.async_track_utc_time_change, hour=f"/{LEARNING_HOURS}")
        try:
            with patch.object(learner, "async_track_utc_time_change", seldom):
                for until in (sum(self.world.away) // 2 // HOUR * HOUR + 10 * MINUTE, self.end):
                    on_new_loop(self._live(until, each_step))
        finally:
            logging.getLogger().removeHandler(self.errors)
        return self

    async def _live(self, until, each_step):
        async def connect(hass):
            self.house.connect(hass)

        started = partial(running, with_recorder=True, recorder=ONLY_STATISTICS, before_start=connect)
        async with started(self._folder, self.house.entities(self.now), ends_in_power_cut=until < self.end) as hass:
            await self._record(hass)
            if self.now == self.start:
                devices = wiring.todays_devices if self.knows_all else wiring.first_devices
                await add_site(hass, wiring.OPTIONS, devices(hass, self.world))
                if self.knows_all:
                    await wiring.announce_absence(hass, self.world)
            while self.now < until:
                await self._step(hass)
                each_step(hass)
            # The simulated sensors have statistics but no state class, which the recorder takes for a fault.
            self.issues_left = [each for each in ir.async_get(hass).issues if "state_class_removed" not in each[1]]

    async def _step(self, hass):
        start, house = self.now, self.house
        for entity_id, (state, attributes) in house.entities(start).items():
            hass.states.async_set(entity_id, state, attributes)
        if start % (LEARNING_HOURS * HOUR) == 0:
            await self._record(hass)
        await settle(hass)
        status, problem = hass.states.get("sensor.site_status").state, hass.states.get("binary_sensor.site_problem")
        causes = "; ".join(problem.attributes["causes"])
        timer = start + max(0, seconds_to_next_timer(hass.loop, (*TICKS, "Recorder"))) + JUST_AFTER
        self._advance(min(timer, house.next_change(start)))
        measured = house.building.rooms_c, house.tank.temperature_c, house.tank.tapped_kw(start) > 0, house.meter.paid
        self.moments.append(Moment(start, self.now, status, causes, *measured))

    async def _record(self, hass):
        """Give the recorder the statistics of the hours that have ended."""
        means = self.house.means
        ended = {hour: means.pop(hour) for hour in sorted(means) if hour + HOUR <= self.now}
        for key, unit in self.house.units.items() if ended else ():
            facts = {"statistic_id": key, "source": "recorder", "name": None, "has_sum": False}
            facts |= {
                "mean_type": StatisticMeanType.ARITHMETIC,
                "unit_of_measurement": unit,
                "unit_class": UNIT_CLASSES[unit],
            }
            rows = [{"start": datetime.fromtimestamp(hour, UTC), "mean": each[key]} for hour, each in ended.items()]
            async_import_statistics(hass, facts, rows)
        await get_instance(hass).async_block_till_done()

    def _advance(self, until):
        self.house.step(self.now, until - self.now)
        self.now = until
        self._clock.move_to(datetime.fromtimestamp(until, UTC))
