"""The real saving, on days that can be checked by hand."""

import json

import numpy as np
import pytest
from wattahead.site.base.kind import Settings
from wattahead.site.base.memory import Memory
from wattahead.site.base.metering import PowerSpan
from wattahead.site.base.options import SiteOptions
from wattahead.site.base.stored import to_json
from wattahead.site.cycle.remembering import remember
from wattahead.site.cycle.scenario import build_scenario
from wattahead.site.kinds import device_settings
from wattahead.site.savings import PlanSnapshot, Savings, settle

from tests.core.site_support import (
    MIDNIGHT,
    ZONE,
    site_plan,
)

HOUSE = ("load", {"power_kw": 1})
WASHER = ("schedulable_load", {"power_kw": 2, "duration_hours": 1, "earliest_start": "00:00", "finish_by": "04:00"})


def hourly(*values, rest=None):
    rows = [{"from": f"{hour:02}:00", "to": f"{hour + 1:02}:00", "value": value} for hour, value in enumerate(values)]
    return [*rows, {"from": f"{len(values):02}:00", "to": "24:00", "value": values[-1] if rest is None else rest}]


def grid(*prices, **more):
    return "grid", {"import_price": hourly(*prices), **more}


def battery(level_kwh=0, **more):
    return "battery", {"capacity_kwh": 2, "max_power_kw": 2, "initial_kwh": level_kwh, **more}


class Site:
    """Plans each hour. Its books go through JSON after every page, as they do in a restart."""

    def __init__(self, period_minutes=60, **devices):
        self.devices, self.now, self.memory, self.books = devices, MIDNIGHT, Memory(), Savings()
        self.options = SiteOptions.read({"period_minutes": period_minutes, "horizon_hours": 6})
        self.plans = {}
        self.opening = self._plan()

    def _plan(self):
        devices = tuple(device_settings(name, kind, name, values) for name, (kind, values) in self.devices.items())
        settings = Settings(ZONE, self.options, devices)
        self.memory = remember(settings, self.memory, self.plans, self.now)
        made = site_plan(build_scenario(settings, {}, self.memory, self.now))
        self.plans = made.devices
        return PlanSnapshot.of(made)

    def live(self, minutes=60, *, then=(), is_counted=True, **metered_kw):
        """A meter's powers follow each other in equal parts. `then` changes settings, such as a level, for the end."""
        start, self.now = self.now, self.now + 60 * minutes
        for name, values in dict(then).items():
            self.devices[name] = self.devices[name][0], self.devices[name][1] | values
        metered = {}
        for name, powers_kw in metered_kw.items():
            edges = np.linspace(start, self.now, np.size(powers_kw) + 1)
            metered[name] = [PowerSpan(*each) for each in zip(edges, edges[1:], np.ravel(powers_kw), strict=False)]
        opening, self.opening = self.opening, self._plan()
        if is_counted:
            settled = settle(self.books, opening, self.opening, metered)
            self.books = Savings.read(json.loads(json.dumps(to_json(settled), allow_nan=False)))
            shares = self.books.total.shares
            assert sum(shares.values()) == pytest.approx(self.books.total.saving, abs=1e-6)
            assert "peak_import_price" in self.devices["grid"][1] or shares.get("grid", 0) == pytest.approx(0, abs=1e-4)
        return pytest.approx((self.books.total.cost, self.books.total.saving), abs=1e-5)


def level(kwh):
    return {"battery": {"initial_kwh": kwh}}


@pytest.mark.parametrize("has_meter", [True, False])
def test_a_battery_that_buys_cheaply_saves_the_difference(has_meter):
    site = Site(grid=grid(0.1, 0.4, 0.4), house=HOUSE, battery=battery())
    meter = (lambda kw: {"battery": kw}) if has_meter else (lambda kw: {})
    # It has paid 0.20 more than the unplanned home, and holds 2 kWh more, which would cost 0.10 each.
    assert site.live(grid=3, **meter(2), then=level(2)) == (0.3, 0)
    site.live(grid=0, **meter(-1), then=level(1))
    assert site.live(grid=0, **meter(-1), then=level(0)) == (0.3, 0.6)
    assert site.books.total.unplanned_cost == pytest.approx(0.9)


def test_a_battery_that_buys_dearly_shows_a_loss():
    site = Site(grid=grid(0.4, 0.1), house=HOUSE, battery=battery())
    site.live(grid=2, then=level(1))
    assert site.live(grid=0, then=level(0)) == (0.8, -0.3)


def test_the_metered_load_counts_and_not_the_forecast():
    site = Site(grid=grid(0.1, 0.4), house=HOUSE, battery=battery())
    site.live(grid=2.5, then=level(2))
    assert site.live(grid=3, then=level(0)) == (0.25 + 1.2, 0.05 + 2.0 - 1.45)


def test_the_cost_of_what_a_battery_sells_comes_off_the_saving():
    site = Site(grid=grid(0.1, export_price=hourly(0.5, 0)), house=HOUSE, battery=battery(2, export_cost=0.2))
    site.live(grid=-1, battery=-2, then=level(0))
    assert (site.books.total.cost, site.books.total.extra_running_costs) == pytest.approx((-0.5, 0.2))


def test_losses_and_wear_come_off_the_saving():
    site = Site(grid=grid(0.1, 0.4), house=HOUSE, battery=battery(charge_efficiency=0.5, discharge_cost=0.05))
    site.live(grid=3, then=level(1))
    assert site.live(grid=0, then=level(0)) == (0.3, 0.5 - 0.3 - 0.05)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("efficiency", [1, 0.95], ids=["on the AC side", "behind an inverter"])
def test_a_battery_that_ignores_the_plan_saves_nothing(seed, efficiency):
    random = np.random.default_rng(seed)
    inverter = {"inverter": ("hybrid_inverter", {"limit_kw": 9, "efficiency": 0.95, "behind": ["battery", "roof"]})}
    site = Site(
        grid=grid(*random.uniform(0.06, 0.5, 12).tolist(), export_price=0.05),
        house=HOUSE,
        roof=("solar", {"forecast_kw": 0.5}),
        battery=battery(1, roundtrip_efficiency=0.81),
        **(inverter if efficiency < 1 else {}),
    )
    level_kwh, bill = 1.0, 0.0
    for hour, (load_kw, sun_kw) in enumerate(random.uniform(0, 3, (12, 2)).tolist()):
        drawn_kw = float(np.clip(sun_kw - load_kw / efficiency, max(-2, -0.9 * level_kwh), (2 - level_kwh) / 0.9))
        drawn_kw = min(drawn_kw, 2)
        level_kwh = max(level_kwh + drawn_kw * (0.9 if drawn_kw > 0 else 1 / 0.9), 0)
        grid_kw = load_kw - (sun_kw - drawn_kw) * efficiency
        bill += grid_kw * (site.devices["grid"][1]["import_price"][hour]["value"] if grid_kw > 0 else 0.05)
        assert site.live(grid=grid_kw, roof=sun_kw, then=level(level_kwh)) == (bill, 0)


def test_power_that_flows_both_ways_in_a_period_is_billed_to_both_homes():
    assert Site(grid=grid(0.3, export_price=0.1), house=HOUSE).live(grid=[2, -1]) == (0.3 - 0.05, 0)


def test_each_period_of_a_page_has_its_own_price_and_the_last_may_be_cut_short():
    assert Site(grid=grid(0.1, 0.4), house=HOUSE).live(90, grid=[1, 1, 4]) == (0.1 + 0.8, 0)


@pytest.mark.parametrize("minutes", [60, 15])
def test_a_run_that_waits_saves_the_difference(minutes):
    site = Site(minutes, grid=grid(0.4, 0.3, 0.1, 0.3), house=HOUSE, washer=WASHER)
    for grid_kw in np.repeat([1, 1, 3, 1], 60 // minutes):
        sums = site.live(minutes, grid=grid_kw)
    assert (sums, site.books.assumed) == ((1.3, 2 * (0.4 - 0.1)), ("washer",) * ("washer" in site.opening.names))


def test_each_device_has_its_own_share_of_the_saving():
    site = Site(grid=grid(0.4, 0.1, 0.3, 0.5), house=HOUSE, washer=WASHER, battery=battery(discharge_cost=0.05))
    site.live(grid=1, washer=0, battery=0)
    site.live(grid=5, washer=2, battery=2, then=level(2))
    site.live(grid=0, washer=0, battery=-1, then=level(1))
    site.live(grid=0, washer=0, battery=-1, then=level(0))
    assert site.books.total.shares == pytest.approx({"washer": 2 * (0.4 - 0.1), "battery": 0.3 + 0.5 - 0.2 - 0.1})


@pytest.mark.parametrize("meter", [{}, {"washer": 0}], ids=["by the grid's meter", "by its own"])
def test_a_run_that_never_happens_saves_nothing(meter):
    site = Site(grid=grid(0.4, 0.3, 0.1, 0.3), washer=WASHER)
    assert [site.live(grid=0, **meter) for _ in range(4)][-1] == (0, 0)


def test_a_run_that_uses_less_than_it_should_saves_on_what_it_used():
    site = Site(grid=grid(0.4, 0.3, 0.1, 0.3), washer=WASHER)
    assert [site.live(grid=kw, washer=kw) for kw in (0, 0, 0.5, 0)][-1] == (0.05, 0.5 * (0.4 - 0.1))


def test_a_flexible_load_is_held_against_one_that_starts_at_once():
    pool = "deferrable_load", {"max_power_kw": 1, "needs": [{"from": "00:00", "to": "04:00", "value": 2}]}
    site = Site(grid=grid(0.4, 0.3, 0.1, 0.2), pool=pool)
    assert [site.live(grid=kw) for kw in (0, 0, 1, 1, 0)][-1] == (0.3, 0.4)


@pytest.mark.parametrize("reports_charge", [True, False])
def test_a_car_is_held_against_one_that_charges_when_plugged_in(reports_charge):
    car = {"capacity_kwh": 10, "departures": [{"at": "03:00"}], "efficiency": 1, "min_current_a": 0}
    car |= {"phases": 1, "voltage_v": 250, "max_current_a": 16}
    car |= {"state_of_charge": 4} if reports_charge else {"energy_to_add_kwh": 4}
    site = Site(grid=grid(0.4, 0.1, 0.3), car=("electric_vehicle", car))
    site.live(grid=0)
    assert site.live(grid=4, then={"car": {"state_of_charge": 8}} if reports_charge else {}) == (0.4, 4 * 0.3)


def test_a_room_that_is_heated_ahead_saves_and_a_draught_moves_both_homes_alike():
    room = {"initial_c": 20, "min_c": 20, "max_c": 21, "outdoor_c": 0, "max_power_kw": 5, "gain_kw": 0}
    room |= {"capacity_kwh_per_c": 1000, "conductance_kw_per_c": 0.05}
    site = Site(grid=grid(0.1, 0.4, 0.4), room=("thermal_load", room))
    site.live(grid=2, room=2, then={"room": {"initial_c": 20.001}})
    cost, saving = site.live(grid=0, room=0, then={"room": {"initial_c": 17}}).expected
    assert (cost, saving) == pytest.approx((0.2, 0.3), abs=1e-3)


def test_a_hybrid_saves_what_power_would_have_cost_less_its_gas():
    house = {"temperature_c": 20, "min_c": 20, "max_c": 20, "outdoor_c": 0, "max_power_kw": 5, "floor_area_m2": 120}
    house |= {"heater": "element", "backup_heat_kw": 10, "backup_price": 0.1}
    site = Site(grid=grid(0.5), room=("heating", house))
    assert site.live(grid=0, room=0) == (0, 3.72 * (0.5 - 0.1))


def test_devices_with_one_heat_pump_are_settled_too():
    house = {"temperature_c": 20, "min_c": 10, "outdoor_c": 20, "max_power_kw": 2, "floor_area_m2": 120}
    tank = {"volume_litres": 200, "temperature_c": 60, "power_kw": 1, "heater": "heat_pump"}
    site = Site(grid=grid(0.3), room=("heating", house | {"same_heat_pump_as": ["tank"]}), tank=("water_heater", tank))
    assert site.live(grid=1, room=0, tank=0) == (0.3, 0)


def test_curtailing_saves_what_exporting_would_have_cost():
    roof = "solar", {"forecast_kw": 3, "curtailable": True}
    assert Site(grid=grid(0.3, export_price=-0.1), house=HOUSE, roof=roof).live(grid=0) == (0, 0.2)
    assert Site(grid=grid(0.3, export_price=-0.1), house=HOUSE, roof=roof).live(grid=-2) == (0.2, 0)


def test_a_peak_that_is_shaved_saves_its_charge():
    site = Site(grid=grid(0.2, peak_import_price=3, peak_minutes=60), house=HOUSE, battery=battery())
    site.live(grid=2, then=level(1))
    assert site.live(grid=2, then=level(0)) == (0.8 + 2 * 3, 3)


def test_what_happens_in_a_gap_is_neither_a_saving_nor_a_loss():
    site = Site(grid=grid(0.2), house=HOUSE, battery=battery())
    site.live(grid=3, then=level(2), is_counted=False)
    assert site.live(grid=0, then=level(1)) == (0, 0)
    assert site.books.total.hours == 1


def test_a_day_starts_from_nothing():
    site = Site(grid=grid(0.2), house=HOUSE)
    site.live(23 * 60, is_counted=False)
    site.live(grid=1)
    assert (site.books.day, site.books.today.cost) == ("2026-01-15", 0.2)
    site.live(grid=2)
    assert (site.books.day, site.books.today.cost, site.books.total.cost) == ("2026-01-16", 0.4, pytest.approx(0.6))
