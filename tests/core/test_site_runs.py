"""Whatever its window and however the prices change, an appliance runs once on each of its days."""

import random
from datetime import datetime

import pytest
from wattahead.site.base.clock import next_boundary
from wattahead.site.base.kind import SiteState
from wattahead.site.base.memory import Memory
from wattahead.site.base.metering import Sample
from wattahead.site.cycle.remembering import remember, switching_times
from wattahead.site.cycle.scenario import build_scenario
from wattahead.site.kinds import device_settings
from wattahead.site.kinds.appliance.appliance import Appliance

from tests.core.site_support import (
    ZONE,
    instant,
    site,
    site_plan,
)

WINDOWS = [
    {"earliest_start": "08:00", "finish_by": "20:00"},
    {"earliest_start": "22:00", "finish_by": "07:00"},
    {"earliest_start": "09:10", "latest_start": "09:10"},
    {"earliest_start": "06:00"},
    {"finish_by": "06:00"},
    {"latest_start": "06:00"},
    {},
]


def live(values, seed, late_seconds=None):
    """From Saturday to Monday, across a clock change, with new prices at every plan. Gives when it ran."""
    chance, washer = random.Random(seed), device_settings("w", "schedulable_load", "Washer", values)
    now, end = instant("2026-03-28T04:00"), instant("2026-03-30T10:00")
    memory, plans, samples, told, ran = Memory(), {}, [], False, []
    while now < end:
        prices = [{"from": f"{h:02}:00", "to": f"{h + 4:02}:00", "value": chance.random()} for h in range(0, 24, 4)]
        grid = device_settings("g", "grid", "Grid", {"import_price": prices})
        settings = site(grid, washer, period_minutes=60, horizon_hours=30)
        samples = [*samples[-1:], Sample(now, 2.0 * any(start <= now < stop for start, stop in ran))]
        memory = remember(settings, memory, plans, now, {("w", "activity"): samples} if late_seconds else {})
        built = build_scenario(settings, {}, memory, now)
        plans = site_plan(built).devices
        memory = remember(settings, memory, plans, now)
        was_told, told = told, Appliance.of(washer, SiteState(settings, memory, now)).should_run(plans["w"])
        if told and not was_told:
            ran.append([now + late_seconds, now + late_seconds + 5000] if late_seconds else [now, end])
        elif was_told and not told and not late_seconds:
            ran[-1][1] = now
        ahead = [*switching_times(settings, memory, plans, now), *(ran[-1] if ran else [])]
        now = min([next_boundary(now, settings.options, ZONE), *(at for at in ahead if at > now)])
    return ran


@pytest.mark.parametrize("window", WINDOWS, ids=str)
@pytest.mark.parametrize("way", ["by the clock", "late", "in pieces"])
def test_it_runs_once_on_each_of_its_days(window, way):
    values = {"power_kw": 2, "duration_hours": 1.5, "days": ["sun"], **window}
    values |= {"late": {"activity": "sensor.plug"}, "in pieces": {"mode": "breakable"}}.get(way, {})
    ran = live(values, seed=len(str(window)), late_seconds=700 * (way == "late"))
    assert sum(stop - start for start, stop in ran) == pytest.approx(5000 if way == "late" else 5400, abs=5)
    assert len(ran) == 1 or way == "in pieces"
    began = datetime.fromtimestamp(ran[0][0], ZONE)
    assert "03-28 06:00" <= f"{began:%m-%d %H:%M}" <= "03-30 09:10"
