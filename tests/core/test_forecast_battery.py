"""Learning a battery from hourly statistics of a simulated one, with the faults that real ones have."""

from dataclasses import dataclass

import numpy as np
import pytest
from wattahead.forecast.history import History
from wattahead.site.base.kind import Measured, SiteState
from wattahead.site.base.memory import Memory

from tests.core.site_support import MIDNIGHT, Planned, device, grid, hourly

LABEL = {"capacity_kwh": 10, "max_power_kw": 5, "roundtrip_efficiency": 0.92, "initial_kwh": "50%"}
STEPS = 12  # in an hour


@dataclass(frozen=True)
class Real:
    capacity_kwh: float = 8.5
    efficiency: float = 0.87
    loss_kw: float = 0.06
    drain_kw: float = 0.0
    curve: tuple = ((0, 5), (1, 5))
    sun_kw: float = 4.0
    forced_kw: float = 0.0  # each night


def cycled(real=Real(), days=28, seed=0):
    """The hourly means of the level in whole percent, of the charge and of the discharge, as it follows a home."""
    dice, each_way, level, rows = np.random.default_rng(seed), real.efficiency**0.5, 0.5, []
    hour = np.arange(days * 24 * STEPS) / STEPS % 24
    sun_kw = (
        real.sun_kw * np.maximum(np.sin((hour - 7) / 11 * np.pi), 0) * dice.uniform(0.1, 1, days).repeat(24 * STEPS)
    )
    load_kw = 0.15 + 0.6 * (hour > 17) * (hour < 22) + 2 * (dice.random(len(hour)) < 0.06) * (hour > 6)
    wanted_kw = sun_kw * dice.uniform(0.6, 1.2, len(hour)) - load_kw
    if real.forced_kw:
        begins = dice.choice([1, 1.25, 2, 2.5], days).repeat(24 * STEPS)
        wanted_kw = np.where((hour >= begins) & (hour < 6), real.forced_kw, wanted_kw - 1.5 * (hour > 17))
    per_kw, (levels, limits_kw) = 1 / STEPS / real.capacity_kwh, np.array(real.curve).T
    for kw in wanted_kw.tolist():
        runs = level < 0.999 if kw > real.loss_kw else kw < 0 and level > 0.1
        room_kw = min(np.interp(level, levels, limits_kw), ((1 - level) / per_kw + real.loss_kw) / each_way)
        charge_kw, discharge_kw = runs * min(max(kw, 0), room_kw), runs * min(max(-kw, 0), 5)
        change = (charge_kw * each_way - discharge_kw / each_way - runs * real.loss_kw - real.drain_kw) * per_kw
        rows.append((round(100 * (level + change / 2)), charge_kw, discharge_kw))
        level += change
    return np.array(rows).reshape(-1, STEPS, 3).mean(axis=1).T


def fitted(level, *powers_kw, unit="%", read=None, **values):
    battery = device("battery", LABEL | values)
    level, *powers_kw = (History(MIDNIGHT - 3600 * len(each), 3600, each) for each in (level, *powers_kw))
    state = SiteState(hourly(grid(0.3), battery), Memory(), MIDNIGHT)
    return battery.kind.fitting.fit(battery, state, Measured(powers_kw, [level], [unit], battery.values | (read or {})))


def assert_learned(fit, real=Real()):
    assert fit.values["capacity_kwh"] == pytest.approx(real.capacity_kwh, rel=0.03)
    assert fit.values["roundtrip_efficiency"] == pytest.approx(real.efficiency, abs=0.025)
    assert fit.values["running_loss_kw"] == pytest.approx(real.loss_kw, abs=0.02)
    assert fit.error < 0.9 * fit.notes["entered_error"]


USUAL = cycled()


@pytest.mark.parametrize(
    "real", [Real(), Real(12, 0.8, 0), Real(7, 0.93, 0.1, forced_kw=5), Real(loss_kw=0, drain_kw=0.03)]
)
def test_a_battery_unlike_its_label_is_learned_from_two_meters_or_one(real):
    level, charge_kw, discharge_kw = cycled(real)
    for fit in (fitted(level, charge_kw, discharge_kw), fitted(level, charge_kw - discharge_kw)):
        assert_learned(fit, real)
        assert "charge_curve" not in fit.values


def test_gaps_jumps_coarse_meters_and_a_frozen_sensor_do_not_mislead():
    (level, *powers_kw), dice = USUAL.copy(), np.random.default_rng(1)
    for first in dice.integers(0, len(level), 12):
        level[first : first + 30] = np.clip(level[first : first + 30] + dice.choice([-8, 5, 12]), 0, 100)
    level[100:130], level[dice.integers(0, len(level), 5)] = level[100], 0
    coarse_kw = [np.diff(np.floor(10 * each.cumsum()) / 10, prepend=0) for each in powers_kw]
    for series in (level, *coarse_kw):
        series[dice.random(len(series)) < 0.03] = np.nan
    level[300:380] = np.nan
    assert_learned(fitted(level, *coarse_kw))


def test_true_values_stand():
    fit = fitted(*USUAL, capacity_kwh=8.5, roundtrip_efficiency=0.87, running_loss_kw=0.06)
    assert (fit.values, fit.notes["finding"]) == (None, "as_entered")


def test_a_fit_that_is_worse_on_the_days_kept_back_is_not_used():
    is_kept_back = (np.arange(28)[::-1] % 3 == 0).repeat(24)
    assert fitted(*np.where(is_kept_back, cycled(Real(10, 0.92, 0)), USUAL)).values is None


def test_meters_on_the_dc_side_tell_the_capacity_alone():
    fit = fitted(*cycled(Real(efficiency=0.97, loss_kw=0)))
    assert (fit.values, fit.notes["finding"]) == ({"capacity_kwh": pytest.approx(8.5, abs=0.15)}, "meters_on_dc_side")


@pytest.mark.parametrize(
    ("history", "finding"),
    [
        (USUAL[:, : 6 * 24], "too_little_history"),
        (cycled(Real(sun_kw=0.5), days=10), "too_little_history"),
        (USUAL * np.nan, "too_little_history"),
        (USUAL[[0, 2, 1]], "meters_do_not_match"),
        (USUAL * [[1], [10], [10]], "meters_do_not_match"),
        (USUAL * [[1], [1], [0]], "meters_do_not_match"),
    ],
)
def test_nothing_is_learned_from_too_little_or_from_the_wrong_meters(history, finding):
    fit = fitted(*history)
    assert (fit.values, fit.notes["finding"]) == (None, finding)


def test_a_level_in_kwh_keeps_the_capacity():
    assert fitted(*USUAL * [[0.1], [1], [1]], unit="kWh").values.keys() == {"roundtrip_efficiency", "running_loss_kw"}


def test_levels_in_kwh_keep_their_share_and_one_way_efficiencies_their_form():
    levels = {"min_kwh": 1, "max_kwh": "10 kWh", "minima_kwh": [{"at": "03:00", "value": 9}]}
    entered = levels | {"roundtrip_efficiency": None, "charge_efficiency": 0.97, "discharge_efficiency": 0.95}
    learned = fitted(*USUAL, **entered).values
    assert (learned["min_kwh"], learned["max_kwh"], learned["minima_kwh"][0]["value"]) == ("10%", "100%", "90%")
    assert learned["charge_efficiency"] == learned["discharge_efficiency"] == pytest.approx(0.87**0.5, abs=0.015)
    planned = Planned(hourly(grid(0.3), device("battery", LABEL | entered | learned)))
    assert planned["energy_kwh"][3] == pytest.approx(0.9 * learned["capacity_kwh"], abs=0.001)


@pytest.mark.parametrize(("reading", "learns_capacity"), [("90%", True), (9.0, False)])
def test_a_limit_that_an_entity_gives_in_kwh_keeps_the_capacity(reading, learns_capacity):
    fit = fitted(*USUAL, max_kwh={"entity_id": ["number.limit"]}, read={"max_kwh": reading})
    assert ("capacity_kwh" in fit.values, "max_kwh" in fit.values) == (learns_capacity, False)


@pytest.mark.parametrize(("knee", "last_kw"), [(0.8, 1), (0.7, 0.75)])
def test_the_charge_curve_is_learned_from_charging_flat_out(knee, last_kw):
    real = Real(capacity_kwh=12, curve=((knee, 5), (1, last_kw)), forced_kw=5)
    points = fitted(*cycled(real)).values["charge_curve"]
    levels = np.linspace(0.5, 1, 101)
    learned = [[float(point["level_kwh"][:-1]) / 100 for point in points], [point["power_kw"] for point in points]]
    hours = [np.mean(6 / np.interp(levels, *curve)) for curve in (learned, np.array(real.curve).T)]
    assert hours[0] == pytest.approx(hours[1], abs=0.15)


def test_fading_sun_is_not_taken_for_a_charge_curve():
    assert "charge_curve" not in fitted(*cycled(Real(capacity_kwh=20, sun_kw=7), days=42)).values
