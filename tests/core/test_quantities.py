"""A number with a unit means what its unit says."""

import pytest

from tests.core.support import battery, grid, load, near, output, plan, room, scenario, solar, solve, washer


@pytest.mark.parametrize(
    "power", [2.5, "2.5", "2500 W", "2500W", " 2.5 kW ", "2.5 KW", "2.5 kVA", "0.0025 MW", "2.5e3 W"]
)
def test_power(power):
    assert output(plan(1, grid(0.2), load(power)), "house.power_kw") == near([2.5])


@pytest.mark.parametrize(
    "price",
    [
        *("0.12 EUR/kWh", "120 EUR/MWh", "0.12 eur/kwh", "0.12 ZAR/kWh", "0.12 €/kWh", "€0.12/kWh", "$ 120 / MWh"),
        *("12 ct/kWh", "12 cts/kWh", "12 p/kWh", "12 GBp/kWh", "12 Øre/kWh", "12 snt/kWh", "12 Rp./kWh", "12 c€/kWh"),
    ],
)
def test_price(price):
    assert plan(1, grid(price), load(10))["bill"] == near(1.2)


@pytest.mark.parametrize("price", ["-50 EUR/MWh", "−5 ct/kWh", "-€0.05/kWh", "€-0.05/kWh"])
def test_negative_price_with_a_unit(price):
    assert plan(1, grid(price), load(10))["bill"] == near(-0.5)


@pytest.mark.parametrize("energy", [9, "9000 Wh", "9 kWh", "0.009 MWh", "90%", "90 %"])
def test_energy(energy):
    assert output(plan(1, grid(0.2), battery(initial_kwh=energy)), "battery.energy_kwh")[0] == near(9)


@pytest.mark.parametrize("duration", [1.5, "PT1H30M", "PT90M", "PT5400S", "90 min", "1.5 h"])
def test_duration(duration):
    assert output(plan(2, grid(0.2), washer(duration_hours=duration)), "washer.power_kw") == near([2, 1])


@pytest.mark.parametrize("temperature", [20, "20 °C", "68 °F", "293.15 K"])
def test_temperature(temperature):
    assert output(plan(1, grid(0.2), room(initial_c=temperature)), "room.temperature_c") == near([20, 20])


def test_efficiency_in_percent():
    result = plan(1, grid(0.2), battery(charge_efficiency="80%", targets_kwh=4))
    assert output(result, "battery.charge_kw") == near([5])


def test_level_in_percent_is_of_a_capacity_with_a_unit():
    result = plan(1, grid(0.2), battery(capacity_kwh="8000 Wh", minima_kwh=["50%"]))
    assert output(result, "battery.energy_kwh") == near([0, 4])


def test_one_list_may_mix_units():
    assert output(plan(3, grid(0.2), load([1, "2000 W", "3 kW"])), "house.power_kw") == near([1, 2, 3])


def test_prices_may_name_the_currency_of_the_scenario():
    assert plan(1, grid("0.2 EUR/kWh", export_price="5 ct/kWh"), load(1), currency="EUR")["bill"] == near(0.2)


def test_horizon_as_text():
    assert len(plan("PT3H", grid(0.2))["boundaries"]) == 4


def test_default_periods_are_two_days_of_five_minutes():
    boundaries = solve({"start": "2026-01-15T00:00:00Z", "devices": [grid(0.2)]})["boundaries"]
    assert (len(boundaries), boundaries[-1]) == (577, "2026-01-17T00:00:00+00:00")


def test_negative_solar_and_load_read_as_zero():
    result = plan(2, grid(0.2), solar([-0.004, 0]), load([1, -0.02]))
    assert output(result, "grid.import_kw") == near([1, 0], 1e-6)
    assert result["shortfalls"] == []


@pytest.mark.parametrize(("reading", "edge"), [(-0.15, 0), (10.15, 10), ("101%", 10), ("-1%", 0)])
def test_state_of_charge_just_outside_reads_as_the_edge(reading, edge):
    assert output(plan(1, grid(0.2), battery(initial_kwh=reading)), "battery.energy_kwh")[0] == edge


def test_planning_leaves_the_scenario_as_it_was():
    def home():
        return scenario(2, grid(["120 EUR/MWh", 0.3]), battery(initial_kwh="50%"), washer())

    given = home()
    solve(given)
    assert given == home()
