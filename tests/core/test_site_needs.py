"""What a flexible load with no meter is taken to have had."""

import pytest
from wattahead.site.base.memory import Memory
from wattahead.site.cycle.remembering import commitments, remember
from wattahead.site.cycle.scenario import build_scenario
from wattahead.site.kinds import device_settings

from tests.core.site_support import (
    GRID,
    instant,
    site,
    site_plan,
)
from tests.core.support import near

PUMP = {"max_power_kw": 1, "min_power_kw": 1, "needs": [{"from": "08:00", "to": "20:00", "value": 2}]}
SETTINGS = site(GRID, device_settings("p", "deferrable_load", "Pump", PUMP), period_minutes=15, horizon_hours=12)


def at(clock_time):
    return instant(f"2026-01-15T{clock_time}")


def memories(*clock_times):
    """Under a plan that has it on from 12:00 to 14:00."""
    memory = remember(SETTINGS, Memory(), {}, at("11:00"))
    built = build_scenario(SETTINGS, {}, memory, at("11:00"))
    plans = site_plan(built).devices
    return [memory := remember(SETTINGS, memory, plans, at(each)) for each in clock_times]


@pytest.mark.parametrize(
    ("saved", "back", "expected_kwh"), [("12:30", "12:45", 0.75), ("12:30", "17:00", 1), ("11:45", "12:15", 0)]
)
def test_it_ran_on_through_a_power_cut_but_not_for_hours(saved, back, expected_kwh):
    (memory,) = memories(saved)
    for now in (at(back), at(back) + 600):
        memory = remember(SETTINGS, memory, {}, now, followed_since=at(back))
        assert memory.of("p").delivered_kwh == near(expected_kwh)


def test_it_does_not_run_on_in_the_safe_state():
    (memory,) = memories("12:30")
    assert remember(SETTINGS, memory, {}, at("12:45"), followed_since=at("11:00")).of("p").delivered_kwh == near(0.5)


def test_each_switch_is_saved_at_once():
    off, on, still_on, done = (commitments(SETTINGS, each) for each in memories("11:45", "12:00", "13:00", "14:00"))
    assert off != on == still_on != done
