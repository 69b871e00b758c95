"""Learned forecasts, from a real recorder's statistics to the plan."""

import threading
from dataclasses import replace
from datetime import date, timedelta
from unittest.mock import Mock
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from homeassistant.components.recorder.models import StatisticMeanType
from homeassistant.components.recorder.statistics import async_import_statistics
from homeassistant.core import SupportsResponse
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.components.recorder.common import async_wait_recording_done

from custom_components.wattahead.core import ScenarioError
from custom_components.wattahead.core.forecast import forecaster
from custom_components.wattahead.core.forecast.sun import Location, Panels, window_sun_kw
from custom_components.wattahead.core.site.base.kind import Settings
from custom_components.wattahead.core.site.base.options import SiteOptions
from custom_components.wattahead.core.site.kinds import device_settings
from custom_components.wattahead.diagnostics import async_get_config_entry_diagnostics
from custom_components.wattahead.forecasting import async_check_meters
from custom_components.wattahead.forecasting.fitted import FittedDevice
from custom_components.wattahead.forecasting.forecaster import ForecastSite
from custom_components.wattahead.sources import records
from custom_components.wattahead.sources.records import Records
from tests.core.test_forecast_battery import LABEL, USUAL
from tests.core.test_forecast_building import HOUSE, lived_in

GRID = {"Grid": ("grid", {"import_price": 0.3})}
HOURLY = {"period_minutes": 60, "horizon_hours": 24}
UNIT_CLASSES = {"kWh": "energy", "Wh": "energy", "W": "power", "kW": "power", "°F": "temperature", "m³": "volume"}
UNIT_CLASSES |= {"%": "unitless", "°C": "temperature"}
AMSTERDAM, ROOF = Location(52.4, 4.9), Panels(6, 30, 180)


@pytest.fixture
async def home(recorder_mock, home):
    await home.hass.config.async_update(latitude=AMSTERDAM.latitude, longitude=AMSTERDAM.longitude)
    return home


def hours(first, count):
    """The starts of so many hours, the first counted from the one under way."""
    this = dt_util.now().replace(minute=0, second=0, microsecond=0)
    return [dt_util.as_local(dt_util.as_utc(this) + timedelta(hours=first + n)) for n in range(count)]


def usual_kw(starts):
    return np.array([2.0 if 18 <= start.hour < 21 else 0.5 for start in starts])


def clear_kw(starts):
    return ROOF.clear_kw(AMSTERDAM.sun(np.array([start.timestamp() + 1800 for start in starts])))


async def record(home, statistic_id, values, unit="kWh", hours_ago=0):
    """Hourly values that end now: what an energy meter counted, or any other sensor's means."""
    counts = UNIT_CLASSES[unit] in ("energy", "volume")
    metadata = {
        "statistic_id": statistic_id,
        "source": "recorder",
        "name": None,
        "unit_of_measurement": unit,
        "unit_class": UNIT_CLASSES[unit],
        "has_sum": counts,
        "mean_type": StatisticMeanType.NONE if counts else StatisticMeanType.ARITHMETIC,
    }
    numbers = (5000 + np.cumsum(values) if counts else np.array(values, dtype=float)).tolist()
    starts = hours(-len(values) - hours_ago, len(values))
    rows = [{"start": start, "sum" if counts else "mean": n} for start, n in zip(starts, numbers, strict=True)]
    async_import_statistics(home.hass, metadata, rows)
    await async_wait_recording_done(home.hass)


def give_weather(home, row_at):
    def answer(_call):
        return {"weather.home": {"forecast": [{"datetime": at.isoformat(), **row_at(at)} for at in hours(0, 48)]}}

    home.hass.services.async_register("weather", "get_forecasts", answer, None, SupportsResponse.ONLY)
    home.set("weather.home", "sunny", temperature=41, temperature_unit="°F", supported_features=2)


def journal_key(home):
    return f"wattahead.{home.entry.entry_id}.learning"


def causes(home):
    return home.attribute("binary_sensor.site_problem", "causes")


async def test_the_load_comes_from_grid_solar_and_battery_meters_less_the_car(home, monkeypatch):
    past = hours(-21 * 24, 21 * 24)
    car_kw, sun_kw = np.array([7.0 * (start.hour < 3) for start in past]), clear_kw(past)
    battery_kw = np.array([{19: 1.0, 13: -1.0}.get(start.hour, 0.0) for start in past])
    grid_kw = usual_kw(past) + car_kw - sun_kw - battery_kw
    await record(home, "sensor.bought", np.maximum(grid_kw, 0))
    await record(home, "sensor.sold", np.maximum(-grid_kw, 0))
    await record(home, "sensor.sun", 1000 * sun_kw, "Wh")
    await record(home, "sensor.battery", 1000 * battery_kw, "W")
    await record(home, "sensor.charger", car_kw)
    source = {"statistic_id": ["sensor.bought", "sensor.sun", "sensor.battery"], "subtract": "sensor.sold"}
    slot = [{"from": "01:00", "to": "02:00", "value": 7}]
    threads, learn_load = set(), forecaster.learn_load
    monkeypatch.setattr(forecaster, "learn_load", lambda *args: threads.add(threading.get_ident()) or learn_load(*args))
    devices = {
        "House": ("load", {"power_kw": source}),
        "Car": ("load", {"power_kw": slot, "meter": ["sensor.charger"]}),
    }
    await home.set_up(GRID | devices, **HOURLY)
    assert home.forecast("sensor.house_planned_power")[:24] == pytest.approx(usual_kw(hours(0, 24)), abs=0.07)
    assert home.state("sensor.house_forecast_error") < 0.02
    assert home.attribute("sensor.house_forecast_error", "days_of_history") == 20
    assert threads
    assert threading.get_ident() not in threads
    assert await async_check_meters(home.hass, source) == "21 days of history, 37.6 kWh a day"  # less the first hour


async def test_the_error_is_that_of_the_last_week_forecast_a_day_ahead(home):
    await record(home, "sensor.use", [1] * 13 * 24 + [1.7] * 24)
    await home.set_up(GRID | {"House": ("load", {"power_kw": {"statistic_id": "sensor.use"}})}, **HOURLY)
    assert home.state("sensor.house_forecast_error") == 0.1


async def test_a_device_without_a_meter_is_taken_out_by_what_was_planned_for_it(home):
    await record(home, "sensor.use", usual_kw(hours(-72, 72)) + 3)
    pump = {"max_power_kw": 3, "min_energy_kwh": 72}
    devices = {"House": ("load", {"power_kw": {"statistic_id": "sensor.use"}}), "Pump": ("deferrable_load", pump)}
    await home.set_up(GRID | devices, **HOURLY)
    assert home.state("sensor.house_planned_power") == 3.5
    await record(home, "sensor.pump_planned_power", [3] * 72, "kW")
    await home.go_to("11:03")
    await home.action("replan")
    assert home.state("sensor.house_planned_power") == 0.5


async def test_the_first_periods_start_from_the_live_reading_less_the_other_devices(home):
    await record(home, "sensor.use", [0.5] * 48)
    home.set("sensor.power", 9000, "W")
    home.set("sensor.charger", 7, "kW", state_class="measurement")
    house = {"power_kw": {"statistic_id": "sensor.use", "live": ["sensor.power"], "method": "median"}}
    await home.set_up(GRID | {"House": ("load", house), "Car": ("load", {"power_kw": 0, "meter": ["sensor.charger"]})})
    forecast = home.forecast("sensor.house_planned_power")
    assert forecast[0] == 2 > forecast[3] > forecast[48] == 0.5
    home.set("sensor.power", "unavailable", "W")
    await home.action("replan")
    assert home.state("sensor.house_planned_power") == 0.5


async def test_a_new_meter_gives_a_plan_at_once_and_is_learned_from_as_soon_as_it_can_be(home):
    for meter in ("sensor.use", "sensor.sun"):
        home.set(meter, 1, "kWh", state_class="total_increasing")
    devices = {"House": ("load", {"power_kw": {"statistic_id": "sensor.use"}})}
    await home.set_up(GRID | devices | {"Roof": ("solar", {"forecast_kw": {"statistic_id": "sensor.sun"}})}, **HOURLY)
    assert (home.state("sensor.house_planned_power"), max(home.forecast("sensor.roof_planned_power"))) == (0.4, 0)
    assert home.attribute("sensor.house_forecast_error", "method") == "guess"
    await record(home, "sensor.use", [1, 1.2])
    await home.go_to("10:13")
    await home.action("replan")
    assert home.state("sensor.house_planned_power") == 1.2


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ({"statistic_id": "sensor.typo"}, "'sensor.typo' has no statistics"),
        ({"statistic_id": "sensor.gas"}, "'sensor.gas' is in 'm³', but must measure energy or power"),
        ({"statistic_id": []}, "names no meter"),
        ({"statistic_id": 5}, "“statistic_id” must be an id"),
        ({"statistic_id": "sensor.use", "live": [5]}, "“live” must be an id"),
        ({"statistic_id": "sensor.use", "method": "medain"}, "'method' cannot be 'medain'; did you mean 'median'?"),
    ],
)
async def test_a_meter_that_cannot_be_used_is_refused_with_the_cause(home, source, cause):
    await record(home, "sensor.gas", [1, 1], "m³")
    await record(home, "sensor.use", [1, 1])
    await home.set_up(GRID | {"House": ("load", {"power_kw": source})}, **HOURLY)
    await home.wait(minutes=15)
    assert causes(home)[0].startswith(f"House, Expected power: {cause}")


async def test_the_form_refuses_a_meter_with_no_statistics(home):
    with pytest.raises(ScenarioError, match="has no statistics"):
        await async_check_meters(home.hass, {"statistic_id": "sensor.typo"})


async def test_a_meter_that_has_stopped_is_a_problem_but_still_gives_a_plan(home):
    await record(home, "sensor.use", [0.7] * 48, hours_ago=5 * 24)
    await home.set_up(GRID | {"House": ("load", {"power_kw": {"statistic_id": "sensor.use"}})}, **HOURLY)
    assert home.state("sensor.house_planned_power") == 0.7
    assert causes(home)[0].endswith("has had nothing to learn from since Saturday 10 January 10:00")


async def test_solar_follows_the_weather_which_is_kept_for_the_forest(home, hass_storage):
    def is_dull(at):
        return at.toordinal() % 3 == date(2026, 1, 16).toordinal() % 3

    def made_kw(starts):
        return clear_kw(starts) * [0.1 if is_dull(start) else 1 for start in starts]

    past = hours(-30 * 24, 30 * 24)
    await record(home, "sensor.sun", made_kw(past))
    give_weather(home, lambda at: {"condition": "rainy" if is_dull(at) else "sunny", "temperature": 41})
    roof = {"forecast_kw": {"statistic_id": "sensor.sun"}}
    await home.set_up(GRID | {"Roof": ("solar", roof)}, period_minutes=60)
    forecast = home.forecast("sensor.roof_planned_power")
    assert forecast[26] < 0.5 * forecast[2]
    without_weather = home.state("sensor.roof_forecast_error")

    assert await home.hass.config_entries.async_unload(home.entry.entry_id)
    series = hass_storage[journal_key(home)]["data"]["series"]
    assert series["weather.home/temperature_c"] == {"start": hours(0, 1)[0].timestamp(), "values": [5] * 48}
    cloud = series["weather.home/cloud_cover"]
    cloud |= {"start": past[0].timestamp(), "values": [0.95 if is_dull(at) else 0.05 for at in past] + cloud["values"]}
    await home.reload()
    assert home.attribute("sensor.roof_forecast_error", "method") == "forest"
    assert home.state("sensor.roof_forecast_error") < 0.3 * without_weather
    assert home.forecast("sensor.roof_planned_power")[1:48] == pytest.approx(made_kw(hours(1, 47)), abs=0.3)
    await home.hass.config_entries.async_remove(home.entry.entry_id)
    assert journal_key(home) not in hass_storage


@pytest.mark.parametrize("is_behind", [False, True])
async def test_what_an_inverter_clips_is_forecast_only_if_the_plan_knows_that_inverter(home, is_behind):
    await record(home, "sensor.sun", np.minimum(clear_kw(hours(-20 * 24, 20 * 24)), 1.3))
    devices = {"Roof": ("solar", {"forecast_kw": {"statistic_id": "sensor.sun"}})}
    devices["Inverter"] = ("hybrid_inverter", {"limit_kw": 5, "behind": ["Roof"] * is_behind})
    await home.set_up({"Grid": ("grid", {"import_price": 0.3, "export_price": 0.1})} | devices, **HOURLY)
    expected_kw = clear_kw(hours(0, 24)).max() if is_behind else 1.3
    assert max(home.forecast("sensor.roof_planned_power")) == pytest.approx(expected_kw, rel=0.15)


@pytest.mark.parametrize(
    ("planes", "grid", "share"), [(1, {}, 0.6), (2, {}, 0.6), (1, {"export_limit_kw": 0}, 1)], ids=str
)
async def test_a_providers_bias_is_corrected_unless_the_output_was_held_back(home, hass_storage, planes, grid, share):
    ahead, past = clear_kw(hours(0, 30)).round(3), clear_kw(hours(-14 * 24, 14 * 24))
    terms = [home.set_hourly(f"sensor.plane_{n}", (ahead / planes).tolist(), "kW") for n in range(planes)]
    source = (terms[0] if planes == 1 else {"sum": terms}) | {"actual": ["sensor.sun"]}
    await record(home, "sensor.sun", 0.6 * past)
    roof = {"forecast_kw": source, "curtailable": True}
    await home.set_up({"Grid": ("grid", {"import_price": 0.3, **grid}), "Roof": ("solar", roof)}, **HOURLY)

    def available_kw():
        return np.add(*(home.forecast(f"sensor.roof_planned_{key}") for key in ("power", "curtailment")))[:24]

    assert available_kw() == pytest.approx(ahead[:24], abs=0.002)
    assert await home.hass.config_entries.async_unload(home.entry.entry_id)
    (said,) = hass_storage[journal_key(home)]["data"]["series"].values()
    assert said == {"start": hours(1, 1)[0].timestamp(), "values": pytest.approx(ahead[1:24].tolist(), abs=0.002)}
    said |= {"start": hours(-14 * 24, 1)[0].timestamp(), "values": past.tolist()}
    await home.reload()
    assert available_kw() == pytest.approx(share * ahead[:24], rel=0.08, abs=0.01)
    assert home.state("sensor.roof_forecast_error") == ("unknown" if grid else pytest.approx(0, abs=0.04))


async def test_the_buildings_fit_replaces_the_guess(home, hass_storage):
    past, cover = hours(-28 * 24, 28 * 24), np.repeat(np.arange(28) * 0.37 % 1, 24)
    here = Location(home.hass.config.latitude, home.hass.config.longitude)
    sun_kw = window_sun_kw(here, np.array([at.timestamp() + 1800 for at in past]), cover)
    give_weather(home, lambda at: {"cloud_coverage": 0})
    indoor, outdoor, heat = lived_in(replace(HOUSE, sun_gain=4), 28, sun_kw=sun_kw)
    await record(home, "sensor.outside", outdoor.values * 1.8 + 32, "°F")
    await record(home, "sensor.heater", heat.values)
    values = {"min_c": 20, "max_power_kw": 7, "floor_area_m2": 120, "heater": "element", "meter": ["sensor.heater"]}
    values["temperature_c"] = home.set("climate.room", "heat", current_temperature=20)
    values["outdoor_c"] = home.set("sensor.outside", 41, "°F")
    await home.set_up(GRID | {"Heating": ("heating", values)}, **HOURLY)

    async def planned(field):
        scenario = (await async_get_config_entry_diagnostics(home.hass, home.entry))["scenario"]
        return scenario["devices"][1][field]

    assert await planned("capacity_kwh_per_c") == 6
    home.set("climate.room", "heat", current_temperature=21)
    await home.go_to("10:04")
    assert await home.hass.config_entries.async_unload(home.entry.entry_id)
    room = hass_storage[journal_key(home)]["data"]["series"]["climate.room"]
    assert room["values"] == [20.5]
    room |= {"start": hours(-28 * 24, 1)[0].timestamp(), "values": indoor.values.tolist()}
    clouds = hass_storage[journal_key(home)]["data"]["series"]["weather.home/cloud_cover"]
    clouds |= {"start": room["start"], "values": [*cover.tolist(), *clouds["values"]]}
    await home.reload()
    assert await planned("capacity_kwh_per_c") == pytest.approx(HOUSE.capacity_kwh_per_c, rel=0.08)
    assert home.state("sensor.heating_temperature_forecast_error") < 0.35
    learned = home.hass.states.get("sensor.heating_temperature_forecast_error").attributes
    assert learned["sun_gain"] == pytest.approx(4, rel=0.15)
    assert np.ptp(await planned("gain_kw")) > 1


BATTERY_ERROR = "sensor.battery_state_of_charge_forecast_error"


@pytest.mark.parametrize(
    "meters",
    [{"power_meter": ["sensor.power"]}, {"charge_meter": ["sensor.in"], "discharge_meter": ["sensor.out"]}],
)
async def test_a_battery_is_planned_as_its_meters_show_it(home, meters):
    level, charge_kw, discharge_kw = USUAL[:, -12 * 24 :]
    await record(home, "sensor.level", level, "%")
    if "power_meter" in meters:
        await record(home, "sensor.power", 1000 * (discharge_kw - charge_kw), "W")
    else:
        await record(home, "sensor.in", charge_kw)
        await record(home, "sensor.out", discharge_kw)
    home.set("sensor.power", 0, "W")
    told = {"initial_kwh": home.set("sensor.level", 50, "%"), "capacity_kwh": home.set("sensor.size", 10000, "Wh")}
    await home.set_up(GRID | {"Battery": ("battery", LABEL | told | meters)}, **HOURLY)
    found = await async_get_config_entry_diagnostics(home.hass, home.entry)
    (learned,), shown = found["learned"].values(), home.hass.states.get(BATTERY_ERROR)
    for name, real in {"capacity_kwh": 8.5, "roundtrip_efficiency": 0.87, "running_loss_kw": 0.06}.items():
        assert found["scenario"]["devices"][1][name] == learned[name] == shown.attributes[name]
        assert learned[name] == pytest.approx(real, rel=0.04, abs=0.02)
    states = [home.state(f"sensor.battery_learned_{name}") for name in ("capacity", "efficiency", "running_loss")]
    assert states == pytest.approx(
        [learned["capacity_kwh"], 100 * learned["roundtrip_efficiency"], learned["running_loss_kw"]]
    )
    assert float(shown.state) < shown.attributes["entered_error"]
    assert found["problems"] == []


@pytest.mark.parametrize("learns", [True, False])
async def test_a_battery_with_nothing_to_learn_from_is_planned_as_entered_and_has_no_problem(home, learns):
    home.set("sensor.power", 0, "W")
    values = {"initial_kwh": home.set("sensor.level", 50, "%"), "power_meter": ["sensor.power"], "learns": learns}
    await home.set_up(GRID | {"Battery": ("battery", LABEL | values)}, **HOURLY)
    found, shown = await async_get_config_entry_diagnostics(home.hass, home.entry), home.hass.states.get(BATTERY_ERROR)
    assert (found["scenario"]["devices"][1]["capacity_kwh"], found["problems"]) == (10, [])
    assert "has no statistics" in shown.attributes["cause"] if learns else shown is None


@pytest.mark.parametrize(("hours_ago", "within_hours"), [(7 * 24 - 5, 5), (2 * 24, None), (9 * 24, 27), (0, 27)])
async def test_a_new_site_knows_the_last_hot_cycle_from_the_tanks_history(home, hours_ago, within_hours):
    await record(home, "sensor.tank", [62 if n == hours_ago else 50 for n in range(10 * 24, 0, -1)], "°C")
    tank = {
        "temperature_c": home.set("sensor.tank", 50, "°C"),
        "volume_litres": 200,
        "power_kw": 2,
        "hot_cycle_days": 7,
    }
    night = [{"from": "00:00", "to": "06:00", "value": 0.1}, {"from": "06:00", "to": "00:00", "value": 0.3}]
    await home.set_up(
        {"Grid": ("grid", {"import_price": night}), "Tank": ("water_heater", tank)}, **HOURLY | {"horizon_hours": 36}
    )
    await home.action("replan")
    last, coming = (dt_util.parse_datetime(home.state(f"sensor.tank_{each}_hot_cycle")) for each in ("last", "next"))
    assert last == (None if within_hours == 27 else hours(-hours_ago, 1)[0])
    assert coming is None if within_hours is None else coming <= hours(within_hours, 1)[0]
    assert causes(home) == []


def test_a_building_learns_the_sun_from_the_meter_of_the_panels():
    sun_kw = np.repeat(np.arange(28) * 1.37 % 4, 24) * (abs(np.arange(28 * 24) % 24 - 12) < 4)
    indoor, outdoor, heat = lived_in(replace(HOUSE, sun_gain=0.8), 28, sun_kw=sun_kw)
    columns = {"in": indoor.values, "out": outdoor.values, "heat": heat.values, "roof": sun_kw}
    rows = {name: [{"start": 3600 * n, "mean": x} for n, x in enumerate(each)] for name, each in columns.items()}
    records = Records(indoor.end, units={"heat": "kW", "roof": "kW"}, rows=rows, hours=len(sun_kw))
    values = {"temperature_c": {"entity_id": "in"}, "outdoor_c": {"entity_id": "out"}, "meter": ["heat"]}
    room = device_settings("room", "heating", "Room", values | {"floor_area_m2": 120, "heater": "element"})
    roof = device_settings("roof", "solar", "Roof", {"forecast_kw": {"statistic_id": "roof"}})
    settings = Settings(ZoneInfo("UTC"), SiteOptions.read({}), (room, roof))
    fitted = FittedDevice(ForecastSite(settings, Location(52, 5), None, lambda *_: []), room, (room.id,), room.values)
    assert "roof" in fitted.statistic_ids()
    assert fitted.learn(records, {}).values["sun_gain"] == pytest.approx(0.8, rel=0.15)


async def test_a_journal_that_cannot_be_read_is_left_alone(home, hass_storage):
    await record(home, "sensor.use", [0.7] * 48)
    give_weather(home, lambda at: {"temperature": 41, "humidity": None, "cloud_coverage": "n/a"})
    await home.set_up(GRID | {"House": ("load", {"power_kw": {"statistic_id": "sensor.use"}})}, **HOURLY)
    assert await home.hass.config_entries.async_unload(home.entry.entry_id)
    assert list(hass_storage[journal_key(home)]["data"]["series"]) == ["weather.home/temperature_c"]
    hass_storage[journal_key(home)] |= {"version": 2, "data": {"later": 1}}
    await home.reload()
    assert home.state("sensor.house_planned_power") == 0.7
    await home.reload()
    assert hass_storage[journal_key(home)]["data"] == {"later": 1}


async def test_what_was_learned_serves_while_the_database_fails(home, monkeypatch):
    await record(home, "sensor.use", [0.7] * 48)
    await home.set_up(GRID | {"House": ("load", {"power_kw": {"statistic_id": "sensor.use"}})}, **HOURLY)
    failing = Mock(side_effect=OSError("database is locked"))
    monkeypatch.setattr(records, "statistics_during_period", failing)
    await home.go_to("11:04")
    await home.action("replan")
    assert (failing.called, home.state("sensor.house_planned_power"), causes(home)) == (True, 0.7, [])
    await home.reload()
    await home.wait(minutes=15)
    assert home.state("sensor.house_planned_power") == 0.7
    assert "has no history to read: OSError('database is locked')" in causes(home)[0]


@pytest.mark.parametrize("export", [{}, {"export": ["sensor.sold"]}])
async def test_solar_is_learned_whole_though_the_owner_stops_its_export(home, export):
    past = hours(-21 * 24, 21 * 24)
    sun_kw = np.where([start.day % 2 and 11 <= start.hour < 14 for start in past], 0.3, clear_kw(past))
    await record(home, "sensor.sun", sun_kw)
    await record(home, "sensor.sold", np.maximum(sun_kw - 0.3, 0))
    await home.set_up(GRID | {"Roof": ("solar", {"forecast_kw": {"statistic_id": "sensor.sun", **export}})}, **HOURLY)
    assert sum(home.forecast("sensor.roof_planned_power")[:24]) == pytest.approx(clear_kw(hours(0, 24)).sum(), rel=0.08)
