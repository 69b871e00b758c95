"""The action `backtest`, on a real recorder's statistics and states."""

import asyncio
import json
import threading

import pytest
import voluptuous as vol
from homeassistant.components.recorder.models import StatisticMeanType
from homeassistant.components.recorder.statistics import async_import_statistics
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import MockConfigEntry
from pytest_homeassistant_custom_component.components.recorder.common import async_wait_recording_done

from custom_components.wattahead import coordinator
from custom_components.wattahead.actions.backtest import action
from tests.integration.test_learning import hours, record

HOURLY = {"period_minutes": 60, "horizon_hours": 24}
PAST_HOURS = 3 * 24 + 10
NIGHT_AND_DAY = [{"from": "00:00", "to": "06:00", "value": 0.1}, {"from": "06:00", "to": "00:00", "value": 0.3}]
GRID = {"Grid": ("grid", {"import_price": NIGHT_AND_DAY})}
HOUSE = {"House": ("load", {"power_kw": {"statistic_id": "sensor.use"}})}
BATTERY = {"capacity_kwh": 6, "max_power_kw": 5, "initial_kwh": 0}
UNPLANNED = 6 * 0.1 + 18 * 0.3  # a day of 1 kW


@pytest.fixture
async def home(recorder_mock, home):
    await record(home, "sensor.use", [1] * PAST_HOURS)
    return home


def price_at(hour):
    return 0.1 if hour % 24 < 6 else 0.3


async def record_prices(home, statistic_id, key="mean"):
    mean_type = StatisticMeanType.ARITHMETIC if key == "mean" else StatisticMeanType.NONE
    metadata = {"statistic_id": statistic_id, "source": "recorder", "name": None, "unit_class": None}
    metadata |= {"unit_of_measurement": "ct/kWh", "has_sum": key != "mean", "mean_type": mean_type}
    rows = [{"start": start, key: 100 * price_at(start.hour)} for start in hours(-PAST_HOURS, PAST_HOURS)]
    async_import_statistics(home.hass, metadata, rows)
    await async_wait_recording_done(home.hass)


def forecasting(home, entity_id, state):
    source = home.set_hourly(entity_id, [100 * price_at(hour) for hour in range(10, 24)], "ct/kWh")
    home.hass.states.async_set(entity_id, state, home.hass.states.get(entity_id).attributes)
    return {"Grid": ("grid", {"import_price": source})}


async def refusal(home, **data):
    with pytest.raises(ServiceValidationError) as caught:
        await home.action("backtest", **data)
    return str(caught.value)


async def test_it_gives_the_three_bills_and_changes_nothing(home):
    await home.set_up(GRID | HOUSE | {"Battery": ("battery", BATTERY)}, **HOURLY)
    plan, memory = await home.action("get_plan"), home.entry.runtime_data.store.memory
    report = json.loads(json.dumps(await home.action("backtest", days=2), allow_nan=False))
    assert report["rule_bill"] == pytest.approx(2 * UNPLANNED)
    assert report["bill"] == report["perfect_bill"] == pytest.approx(2 * (UNPLANNED - 6 * 0.2))
    assert report["boundaries"][::48] == ["2026-01-13T00:00:00+01:00", "2026-01-15T00:00:00+01:00"]
    assert report["devices"]["House"]["power_kw"] == [1] * 48
    assert report["inputs"] == [{"device": "House", "field": "power_kw", "history": "statistics", "of": ["sensor.use"]}]
    assert (await home.action("get_plan"), home.entry.runtime_data.store.memory) == (plan, memory)
    summary = await home.action("backtest", start="2026-01-14", summary_only=True)
    assert (summary["days"], "devices" in summary) == (1, False)


async def test_changes_try_a_battery_another_tariff_and_more_panels(home):
    await record(home, "sensor.sun", [0.5 * (start.hour == 12) for start in hours(-PAST_HOURS, PAST_HOURS)], "kW")
    await record_prices(home, "sensor.spot")
    said = {"sum": [home.set_hourly("sensor.said", [3] * 14, "kW"), 0.25], "actual": "sensor.sun"}
    flat = {"Grid": ("grid", {"import_price": 0.25}), "Roof": ("solar", {"forecast_kw": said})}
    await home.set_up(flat | HOUSE, **HOURLY)
    assert (await home.action("backtest", days=1))["bill"] == pytest.approx(23.5 * 0.25)
    changes = {
        "Grid": {"import_price": {"statistic_id": "sensor.spot", "published_at": "13:00"}},
        "Roof": {"forecast_kw": {"statistic_id": "sensor.sun", "scale": 2}},
        "Store": {"type": "battery", **BATTERY},
    }
    report = await home.action("backtest", days=1, changes=changes)
    assert (report["rule_bill"], report["bill"]) == pytest.approx((UNPLANNED - 0.3, UNPLANNED - 0.3 - 1.2))
    assert (await home.action("backtest", days=1, changes={"Roof": None}))["bill"] == pytest.approx(6)


async def test_a_metered_device_is_taken_out_of_the_load_and_a_level_starts_as_it_was(home):
    await record(home, "sensor.pump", [0.25] * PAST_HOURS)
    await record(home, "sensor.charge", [50] * PAST_HOURS, "%")
    pump = {"Pump": ("deferrable_load", {"max_power_kw": 1, "min_energy_kwh": 2, "meter": ["sensor.pump"]})}
    battery = {"Battery": ("battery", BATTERY | {"initial_kwh": home.set("sensor.charge", 100, "%")})}
    await home.set_up(GRID | HOUSE | pump | battery, **HOURLY)
    devices = (await home.action("backtest", days=1))["devices"]
    assert devices["House"]["power_kw"] == [0.75] * 24
    assert devices["Battery"]["energy_kwh"][0] == 3


@pytest.mark.parametrize("key", ["mean", "state"])
async def test_a_price_is_that_of_its_sensors_statistics(home, key):
    await record_prices(home, "sensor.price", key)
    await home.set_up(forecasting(home, "sensor.price", 30) | HOUSE, **HOURLY)
    report = await home.action("backtest", days=1)
    assert report["bill"] == pytest.approx(UNPLANNED)
    assert report["inputs"][1]["published_at"] == "13:00"
    assert (await home.action("backtest", days=1, prices_published_at="16:00"))["inputs"][1]["published_at"] == "16:00"


async def test_a_state_that_is_not_the_price_gives_way_to_a_sensor_that_is(home):
    provider = MockConfigEntry(domain="entsoe")
    provider.add_to_hass(home.hass)
    for name in ("mean", "next", "current"):
        er.async_get(home.hass).async_get_or_create(
            "sensor", "e", name, suggested_object_id=name, config_entry=provider
        )
        await record_prices(home, f"sensor.{name}")
    home.set("sensor.next", 30, "ct/kWh")
    await home.set_up(forecasting(home, "sensor.mean", 25) | HOUSE, **HOURLY)
    assert "Grid, Price to buy: no sensor has kept its past" in await refusal(home, days=1)
    home.set("sensor.current", 30, "ct/kWh")
    assert (await home.action("backtest", days=1))["inputs"][1]["of"] == ["sensor.current"]


async def test_an_entity_without_statistics_has_its_states_or_else_its_present_value(home, freezer):
    for day, time, price in ((-2, "23:00", 0.1), (-1, "06:00", 0.3), (0, "00:00", 0.1)):
        freezer.move_to(f"2026-01-{15 + day}T{time}:00+01:00")
        source = home.set("sensor.price", price, "EUR/kWh")
        home.hass.states.async_set("weather.home", "sunny", {"temperature": 50 + day, "temperature_unit": "°F"})
        await async_wait_recording_done(home.hass)
    freezer.move_to("2026-01-15T10:02:00+01:00")
    grid = {"import_price": source, "limit_kw": home.set("sensor.fuse", 9, "kW")}
    room = {"initial_c": 20, "capacity_kwh_per_c": 1, "conductance_kw_per_c": 1, "max_power_kw": 0.001}
    room |= {"outdoor_c": {"entity_id": "weather.home"}}
    await home.set_up({"Grid": ("grid", grid), "Shed": ("thermal_load", room)} | HOUSE, **HOURLY)
    report = await home.action("backtest", days=1)
    assert report["bill"] == pytest.approx(UNPLANNED)
    assert report["devices"]["Shed"]["temperature_c"][-1] == pytest.approx((49 - 32) / 1.8, abs=0.01)
    assert report["inputs"][1:3] == [
        {"device": "Grid", "field": "import_price", "history": "states", "of": ["sensor.price"]},
        {"device": "Grid", "field": "limit_kw", "history": "none", "value": 9},
    ]
    assert "Price to buy: has a history only from Tuesday 13 January 23:00" in await refusal(home, days=2)


async def test_bad_input_is_refused_with_its_cause(home):
    await home.set_up(GRID | HOUSE, **HOURLY)
    for data, cause in (
        ({"days": 7}, "House, Expected power: has a history only from Monday 12 January 01:00"),
        ({"days": 7}, "set “Days” to 2 or fewer"),
        ({"start": "2026-01-15"}, "First day: must be 2026-01-14 or earlier"),
        ({"start": "2026-01-13", "days": 3}, "Days: must be at most 2"),
        ({"start": "2020-01-01", "days": 1}, "the recorder has nothing of sensor.use for those days"),
        ({"changes": {"Huose": {}}}, "no device is named 'Huose', and a new one needs a “type”; did you mean 'House'?"),
        ({"changes": {"New": {"type": "flywheel"}}}, "New, “type”: 'flywheel' is unknown"),
        ({"changes": {"House": {"type": "solar"}}}, "House, “type”: cannot be changed"),
        ({"changes": {"Grid": {"limit": 3}}}, "Grid, “limit”"),
        ({"changes": {"Grid": {"limit_kw": "much"}}}, "Grid, Main fuse: must be a power"),
        ({"changes": {"Grid": None}}, "has no grid"),
        ({"changes": {"Grid": {"import_price": {"statistic_id": "sensor.use"}}}}, "is in 'kWh', but must be a price"),
        ({"changes": {"Grid": {"import_price": {"statistic_id": "sensor.no"}}}}, "one statistic that exists"),
        ({"changes": {"Grid": {"import_price": {"entity_id": "sensor.no"}}}}, "sensor.no does not exist"),
        ({"changes": {"House": {"power_kw": {"statistic_id": "sensor.use", "skale": 2}}}}, "did you mean 'scale'?"),
        ({"changes": {"House": {"power_kw": {"statistic_id": "sensor.use", "scale": "x"}}}}, "'scale' must be"),
    ):
        assert cause in await refusal(home, **{"days": 1} | data)
    for data in ({"days": 0}, {"days": 367}, {"start": "0001-01-01"}, {"changes": {"House": 3}}):
        with pytest.raises(vol.Invalid):
            await home.action("backtest", **data)


class Held:
    """Holds a function back in its thread, until the test lets it go on."""

    def __init__(self, monkeypatch, module, name):
        self.began, self.go_on, self.ended, self.error = asyncio.Event(), threading.Event(), asyncio.Event(), None
        real, loop = getattr(module, name), asyncio.get_running_loop()

        def held(*args, **options):
            loop.call_soon_threadsafe(self.began.set)
            assert self.go_on.wait(20)
            try:
                return real(*args, **options)
            except Exception as error:
                self.error = error
                raise
            finally:
                loop.call_soon_threadsafe(self.ended.set)

        monkeypatch.setattr(module, name, held)


@pytest.fixture
async def running(home, monkeypatch):
    await home.set_up(GRID | HOUSE, **HOURLY)
    held = Held(monkeypatch, action, "backtest")
    task = asyncio.create_task(home.action("backtest", days=1))
    await held.began.wait()
    yield held, task
    held.go_on.set()


@pytest.mark.parametrize(("data", "caution"), [({}, 0.5), ({"caution": "off"}, "off")])
async def test_it_has_the_sites_caution_unless_another_is_tried(home, monkeypatch, data, caution):
    await home.set_up(GRID | HOUSE, **HOURLY, caution=0.5)
    empty = dict.fromkeys((*action.BY_PERIOD, "compared_with"), "")
    monkeypatch.setattr(action, "backtest", lambda settings, *_, **__: empty | vars(settings.options))
    assert (await home.action("backtest", days=1, **data))["caution"] == caution


async def test_a_live_plan_goes_first_and_a_second_backtest_is_refused(home, running, monkeypatch):
    held, task = running
    assert "is running already" in await refusal(home, days=1)
    live = Held(monkeypatch, coordinator, "make_plan")
    replan = asyncio.create_task(home.action("replan"))
    await live.began.wait()
    held.go_on.set()
    await home.hass.async_add_executor_job(threading.Event().wait, 1)
    assert not held.ended.is_set()
    live.go_on.set()
    assert (await replan)["status"] == "optimal"
    assert (await task)["bill"] == pytest.approx(UNPLANNED)


async def test_unloading_the_site_cancels_it(home, running):
    held, task = running
    assert await home.hass.config_entries.async_unload(home.entry.entry_id)
    held.go_on.set()
    with pytest.raises(HomeAssistantError, match="was cancelled, because the site was edited or unloaded"):
        await task


async def test_a_caller_that_gives_up_leaves_no_work_behind(running):
    held, task = running
    task.cancel()
    await asyncio.wait([task])
    held.go_on.set()
    await held.ended.wait()
    assert isinstance(held.error, action.CancelledError)
