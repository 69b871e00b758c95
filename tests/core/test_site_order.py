"""Appliances that wait for one another: for a gap after an earlier run, or for shared equipment."""

from datetime import datetime

import pytest
from wattahead import ScenarioError
from wattahead.site.base.clock import next_boundary
from wattahead.site.base.kind import SiteState
from wattahead.site.base.memory import Memory
from wattahead.site.cycle.leaving_out import plan_the_rest
from wattahead.site.cycle.remembering import remember, switching_times
from wattahead.site.cycle.scenario import build_scenario
from wattahead.site.kinds import device_settings
from wattahead.site.kinds.appliance.appliance import Appliance
from wattahead.site.kinds.appliance.commands import requested, started_now

from tests.core.site_support import (
    ZONE,
    appliance,
    instant,
    site,
    site_plan,
)

RISING = [{"from": f"{hour:02}:00", "to": f"{hour + 1:02}:00", "value": 0.1 * hour} for hour in range(24)]
FALLING = [row | {"value": 3 - row["value"]} for row in RISING]
CHARGER = device_settings("c", "resource", "Charger", {"capacity": 1})
MORNING = {"duration_hours": 1, "finish_by": "09:00"}
ON_REQUEST = {"repeat": "on_request", "duration_hours": 1}


def thursday(clock):
    return instant(f"2026-01-15T{clock}")


class Home:
    """It plans every hour, and whenever something is switched."""

    def __init__(self, prices, *devices, at="08:00"):
        grid = device_settings("g", "grid", "Grid", {"import_price": prices})
        self.settings = site(grid, *devices, period_minutes=60, horizon_hours=24)
        self.now, self.memory, self.plans, self.misses = thursday(at), Memory(), {}, {}

    def appliance(self, device_id):
        return Appliance.of(self.settings.find(device_id), SiteState(self.settings, self.memory, self.now))

    def tell(self, device_id, command, *args):
        self.memory = self.memory.with_device(device_id, command(self.appliance(device_id), *args).memory)

    def live(self, until, has_plans=True):
        while True:
            self.memory = remember(self.settings, self.memory, self.plans, self.now)
            if has_plans:
                made = site_plan(build_scenario(self.settings, {}, self.memory, self.now))
                self.plans = made.devices
                self.misses = {key: [m.sentence for m in each] for key, each in made.misses().items() if each}
                self.memory = remember(self.settings, self.memory, self.plans, self.now)
            if self.now >= thursday(until):
                return self
            ahead = [at for at in switching_times(self.settings, self.memory, self.plans, self.now) if at > self.now]
            self.now = min([next_boundary(self.now, self.settings.options, ZONE), thursday(until), *ahead])

    def start(self, device_id, is_planned=False):
        own = self.appliance(device_id)
        began = own.spans(self.plans[device_id])[0][0] if is_planned else own.memory.began
        return f"{datetime.fromtimestamp(began, ZONE):%a %H:%M}"


@pytest.mark.parametrize(
    ("prices", "gap", "start"),
    [
        (RISING, {"min_gap_hours": 1.5}, "Thu 10:30"),
        (FALLING, {"max_gap_hours": 1.5}, "Thu 10:30"),
        (FALLING, {"max_gap_hours": 0}, "Thu 09:00"),
        (FALLING, {"min_gap_hours": 1, "max_gap_hours": 2}, "Thu 11:00"),
    ],
)
def test_a_gap_is_kept_before_during_and_after_the_earlier_run(prices, gap, start):
    home = Home(prices, appliance("w", **MORNING), appliance("d", after=["w"], **gap), at="07:00")
    for clock in ("07:00", "08:30", "09:00"):
        assert (home.live(clock).start("d", is_planned=True), home.misses) == (start, {})
    assert home.live("11:00").start("d") == start


@pytest.mark.parametrize(("gap", "start"), [({"min_gap_hours": 3}, "Thu 12:00"), ({"max_gap_hours": 1}, "Thu 10:00")])
def test_a_gap_is_kept_with_no_plan(gap, start):
    home = Home(RISING, appliance("w", **MORNING), appliance("d", after=["w"], latest_start="11:00", **gap))
    assert home.live("13:00", has_plans=False).start("d") == start


def test_a_later_day_is_waited_for_once_the_earlier_run_has_ended():
    home = Home(FALLING, appliance("w", **ON_REQUEST), appliance("d", after=["w"], on_later_day=True, **ON_REQUEST))
    home.tell("w", started_now)
    home.live("10:00").tell("d", requested, "07:00", "01:00")
    assert (home.live("10:00").start("d", is_planned=True), home.misses) == ("Fri 00:00", {})


def test_a_least_gap_outranks_the_window():
    home = Home(RISING, appliance("w", **MORNING), appliance("d", after=["w"], min_gap_hours=3, **ON_REQUEST))
    home.live("09:00").tell("d", requested, "07:00", "11:00")
    assert (home.live("09:00").start("d", is_planned=True), home.misses) == ("Thu 12:00", {"d": ["outside_window"]})
    assert home.live("12:00").start("d") == "Thu 12:00"


def test_forbidden_times_outrank_a_greatest_gap():
    dryer = appliance("d", after=["w"], max_gap_hours=1, forbidden=[{"from": "09:30", "to": "15:00"}])
    home = Home(FALLING, appliance("w", **ON_REQUEST), dryer)
    home.tell("w", started_now)
    assert home.live("10:00").start("d", is_planned=True) == "Thu 15:00"


def test_a_greatest_gap_counts_once_for_each_earlier_run():
    home = Home(FALLING, appliance("w", **ON_REQUEST), appliance("d", after=["w"], max_gap_hours=0, **ON_REQUEST))
    home.tell("w", started_now)
    home.tell("d", requested, "07:00", "20:00")
    assert home.live("10:00").start("d") == "Thu 09:00"
    home.tell("d", requested, "07:00", "20:00")
    assert home.live("10:00").start("d", is_planned=True) == "Thu 19:00"


def test_a_gap_after_an_appliance_that_was_deleted_is_forgotten():
    home = Home(RISING, appliance("d", after=["gone"], min_gap_hours=2, uses=["gone too"]))
    assert home.live("08:00").start("d") == "Thu 08:00"


@pytest.mark.parametrize(("cost", "start"), [(0.5, "Thu 08:00"), (1.5, "Thu 12:00")])
def test_preferred_hours_are_left_only_for_more_than_their_cost(cost, start):
    washer = appliance(duration_hours=1, preferred=[{"from": "12:00", "to": "14:00"}], outside_cost=cost)
    assert Home(RISING, washer).live("08:00").start("w", is_planned=True) == start  # 08:00 saves 0.8


@pytest.mark.parametrize(("count", "second"), [(1, "Thu 10:30"), (2, "Thu 09:00")])
def test_with_no_plan_runs_that_are_due_together_take_turns(count, second):
    cars = (appliance(name, uses=["c"], latest_start="09:00") for name in "ab")
    home = Home(RISING, device_settings("c", "resource", "Charger", {"capacity": count}), *cars)
    assert (home.live("11:00", has_plans=False).start("a"), home.start("b")) == ("Thu 09:00", second)


def test_equipment_that_is_refused_leaves_out_its_users():
    broken = device_settings("c", "resource", "Charger", {"capacity": 0})
    home = Home(RISING, broken, appliance("a", uses=["c"]), appliance("b"))
    planned = plan_the_rest(home.settings, {}, Memory(), home.now, (), site_plan)
    assert ([each.subject for each in planned.problems], list(planned.plan.json["devices"])) == (
        ["c", "a"],
        ["Grid", "b"],
    )


@pytest.mark.parametrize(
    ("values", "field", "cause"),
    [
        ({"repeat_every": "day"}, "repeat_every", "by its hours and days"),
        ({"repeat_times": 2, **ON_REQUEST}, "repeat_times", "by its hours and days"),
        ({"uses": {"c": 2}}, "uses", "one unit of each"),
        ({"uses": ["g"]}, "uses", "'Grid' is no resource"),
        ({"uses": ["c"], "mode": "breakable"}, "uses", "in one go"),
    ],
)
def test_what_a_site_cannot_keep_is_refused(values, field, cause):
    with pytest.raises(ScenarioError, match=cause) as caught:
        Home(RISING, CHARGER, appliance(**values)).live("08:00")
    assert (caught.value.device, caught.value.field) == ("w", field)
