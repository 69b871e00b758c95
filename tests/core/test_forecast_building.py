"""A building's constants are recovered from a simulated house with a noisy thermometer."""

from dataclasses import astuple, replace

import numpy as np
import pytest
from wattahead.forecast.building import Building, learn_building
from wattahead.forecast.history import HOUR_SECONDS, History

HOUSE, GUESS = Building(9.0, 0.16, 0.6), Building(6.0, 0.204, 0.36)


def lived_in(house, days, seed=0, outdoor_c=4.0, heater_kw=7.0, sun_kw=0.0):
    """Hourly means of a house that is stepped every five minutes, under a thermostat that is turned down at night."""
    random, hours = np.random.default_rng(seed), np.arange(days * 288) / 12
    weather = np.interp(hours, np.arange(days + 1) * 24, random.normal(outdoor_c, 4, days + 1))
    weather -= 3 * np.cos((hours - 4) * np.pi / 12)
    gains = house.gain_kw * np.repeat(random.uniform(0.5, 1.5, days * 24), 12)
    gains += house.sun_gain * np.repeat(sun_kw * np.ones(days * 24), 12)
    indoor, rows = 20.0, []
    for hour, outside, gain in zip(hours, weather, gains, strict=True):
        heat = heater_kw * (heater_kw * ((21 if 7 < hour % 24 < 22 else 17) - indoor) > 0)
        change = (house.conductance_kw_per_c * (outside - indoor) + heat + gain) / house.capacity_kwh_per_c / 12
        rows.append((indoor + change / 2, outside, heat))
        indoor += change
    means = np.array(rows).reshape(-1, 12, 3).mean(axis=1) + random.normal(0, (0.15, 0.5, 0.05), (days * 24, 3))
    return [History(0, HOUR_SECONDS, column) for column in means.T]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("house", "outdoor_c", "heater_kw"), [(HOUSE, 4, 7), (Building(3, 0.25, 0.8), 28, -5)])
def test_the_constants_are_recovered(house, outdoor_c, heater_kw, seed):
    indoor, outdoor, heat = lived_in(house, 28, seed, outdoor_c, heater_kw)
    indoor.values[100:130] = np.nan
    fit = learn_building(indoor, outdoor, heat, GUESS)
    assert astuple(fit.building)[:2] == pytest.approx(astuple(house)[:2], rel=0.08)
    assert fit.building.gain_kw == pytest.approx(house.gain_kw, abs=0.2)
    assert fit.error_c < 0.35


def test_the_guess_stays_until_the_fit_predicts_better():
    assert learn_building(*lived_in(HOUSE, 5), GUESS).building == GUESS
    assert learn_building(*lived_in(HOUSE, 28), HOUSE).building == HOUSE
    indoor, outdoor, heat = lived_in(HOUSE, 28)
    assert learn_building(indoor, outdoor, heat.holding(heat.values * 0), GUESS).building == GUESS
    assert learn_building(indoor.holding(indoor.values * np.nan), outdoor, heat, GUESS).error_c is None


def test_what_the_owner_gave_is_kept():
    guess = replace(GUESS, capacity_kwh_per_c=8.5)
    building = learn_building(*lived_in(HOUSE, 28), guess, frozenset({"capacity_kwh_per_c"})).building
    assert (building.capacity_kwh_per_c, building.conductance_kw_per_c) == (8.5, pytest.approx(0.16, rel=0.08))


@pytest.mark.parametrize("sun_gain", [0.0, 0.8])
def test_the_sun_is_learned_only_where_it_warms_the_house(sun_gain):
    sky = np.repeat(np.random.default_rng(1).uniform(0.1, 1, 28), 24)
    sun_kw = 4 * sky * np.maximum(np.cos((np.arange(28 * 24) % 24 - 12) * np.pi / 10), 0)
    histories = lived_in(replace(HOUSE, sun_gain=sun_gain), 28, sun_kw=sun_kw)
    silent_at_night = History(0, HOUR_SECONDS, np.where(sun_kw > 0, sun_kw, np.nan))
    fit = learn_building(*histories, GUESS, sun_kw=silent_at_night)
    assert fit.building.sun_gain == pytest.approx(sun_gain, rel=0.1)
    assert fit.error_c <= learn_building(*histories, GUESS).error_c * (0.7 if sun_gain else 1)
