"""How wrong a live site's forecasts may be, and what its caution makes of that."""

import numpy as np
import pytest
from test_forms import shown

from custom_components.wattahead.diagnostics import async_get_config_entry_diagnostics
from tests.integration.test_learning import HOURLY, clear_kw, hours, record, usual_kw

BATTERY = {"capacity_kwh": 10, "max_power_kw": 5, "initial_kwh": 0, "final_value": 0}
SHORT = {"period_minutes": 60, "horizon_hours": 3}


@pytest.fixture
async def home(recorder_mock, home):
    await home.hass.config.async_update(latitude=52.4, longitude=4.9)
    return home


def solcast(home, entity_id, low, median, high):
    """The sun shines in the next hour alone."""
    powers = {"pv_estimate10": low, "pv_estimate": median, "pv_estimate90": high}
    rows = [
        {"period_start": start.isoformat()} | {key: kw * (start.hour == 11) for key, kw in powers.items()}
        for start in hours(0, 3)
    ]
    return home.set(entity_id, median, "kWh", detailedHourly=rows)


async def set_up(home, forecast, **options):
    """Cheap now, then sun that should just fill the battery for a dear noon."""
    devices = {
        "Grid": ("grid", {"import_price": home.set_hourly("sensor.price", [0.1, 1, 1])}),
        "Roof": ("solar", {"forecast_kw": forecast}),
        "House": ("load", {"power_kw": home.set_hourly("sensor.use", [0, 0, 3], "kW")}),
        "Battery": ("battery", BATTERY),
    }
    await home.set_up(devices, **SHORT, **options)


async def asked(home, name):
    scenario = (await async_get_config_entry_diagnostics(home.hass, home.entry))["scenario"]
    return next(device for device in scenario["devices"] if device["name"] == name)


async def choose(home, answers):
    flows = home.hass.config_entries.flow
    form = await flows.async_init("wattahead", context={"source": "reconfigure", "entry_id": home.entry.entry_id})
    await flows.async_configure(form["flow_id"], shown(form["data_schema"], answers))
    await home.hass.async_block_till_done()
    more = shown(form["data_schema"])["more"]
    assert more["switch_cost"] == "clear_gains"
    return more["caution"]


async def test_the_more_careful_the_site_the_more_it_buys_before_a_doubtful_day(home):
    await set_up(home, solcast(home, "sensor.sun", 1, 3, 5))
    bought_kw, offered = [], []
    for step in ("off", "average", "very_careful"):
        offered.append(await choose(home, {"caution": step}))
        bought_kw.append(home.state("sensor.grid_planned_power"))
    assert (offered, home.entry.data["caution"]) == (["average", "off", "average"], 1)
    assert 0 == bought_kw[0] < bought_kw[1] < bought_kw[2]
    assert home.forecast("sensor.roof_planned_power")[1] <= 3


async def test_a_caution_between_the_steps_survives_an_edit(home):
    await home.set_up(caution=0.3)
    assert (await choose(home, {}), home.entry.data["caution"]) == (30, 0.3)


async def test_the_percentiles_of_two_roofs_add_up(home):
    await set_up(home, {"sum": [solcast(home, "sensor.east", 1, 2, 4), solcast(home, "sensor.west", 0.5, 1, 1)]})
    forecast = (await asked(home, "Roof"))["forecast_kw"]
    assert (forecast["low"], forecast["high"]) == ([0, 1.5, 0], [0, 5, 0])


async def test_an_owner_who_plans_on_a_percentile_gets_no_others(home):
    await set_up(home, solcast(home, "sensor.sun", 1, 3, 5) | {"estimate": "low"})
    assert "low" not in (await asked(home, "Roof"))["forecast_kw"]


async def test_a_damaged_percentile_leaves_the_forecast_in_use(home):
    source = solcast(home, "sensor.sun", 1, 3, 5)
    rows = [row | {"pv_estimate10": "little"} for row in home.attribute("sensor.sun", "detailedHourly")]
    home.set("sensor.sun", 3, "kWh", detailedHourly=rows)
    await set_up(home, source)
    assert (home.forecast("sensor.roof_planned_power")[1], home.state("binary_sensor.site_problem")) == (3, "off")


@pytest.mark.parametrize(("days", "has_outcomes"), [(4, False), (13, True)])
async def test_learned_forecasts_have_the_spread_of_their_history(home, days, has_outcomes):
    past = hours(-days * 24, days * 24)
    is_odd = np.array([start.day % 2 for start in past])
    await record(home, "sensor.use", usual_kw(past) + is_odd * np.array([start.hour == 19 for start in past]), "kW")
    await record(home, "sensor.sun", clear_kw(past) * np.where(is_odd, 0.3, 1), "kW")
    devices = {
        "Grid": ("grid", {"import_price": 0.3}),
        "House": ("load", {"power_kw": {"statistic_id": "sensor.use"}}),
        "Roof": ("solar", {"forecast_kw": {"statistic_id": "sensor.sun"}}),
    }
    await home.set_up(devices, **HOURLY)
    use, sun = (await asked(home, "House"))["power_kw"], (await asked(home, "Roof"))["forecast_kw"]
    assert ("outcomes" in use, "outcomes" in sun) == (has_outcomes, has_outcomes)
    if has_outcomes:
        use_kw, sun_kw = np.ptp(use["outcomes"], axis=0), np.ptp(sun["outcomes"], axis=0)
        assert (use_kw[19 - 10], use_kw[15 - 10]) == pytest.approx((1, 0), abs=0.15)
        assert sun_kw[12 - 10] > 0.2 > sun_kw[22 - 10]
