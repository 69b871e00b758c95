"""Setting up from the Energy dashboard, and the screen that shows what was read."""

from datetime import timedelta
from unittest.mock import AsyncMock, Mock

import pytest
from homeassistant.components.energy.data import async_get_manager
from homeassistant.components.recorder.statistics import async_add_external_statistics
from homeassistant.helpers import config_validation as cv
from homeassistant.util.unit_system import US_CUSTOMARY_SYSTEM
from pytest_homeassistant_custom_component.common import MockConfigEntry, mock_platform
from pytest_homeassistant_custom_component.components.recorder.common import async_wait_recording_done

from tests.integration.conftest import DAY
from tests.integration.test_forms import shown, submit
from tests.integration.test_providers import nord_pool  # noqa: F401

KWH_AN_HOUR = {"bought": 0.5, "night": 0.25, "sold": 0.25, "sun": 0.5, "charged": 0.25, "discharged": 0.25}
GRID = {"type": "grid", "stat_energy_from": "meter:bought", "stat_energy_to": "meter:sold", "number_energy_price": 0.3}
BATTERY = {"type": "battery", "stat_energy_from": "meter:discharged", "stat_energy_to": "meter:charged"}


@pytest.fixture
def mock_recorder_before_hass(async_test_recorder):
    """The recorder's fixtures must come first."""


@pytest.fixture
async def metered(recorder_mock, home):
    for name, kwh in KWH_AN_HOUR.items():
        rows = [{"start": DAY + timedelta(hours=n), "sum": kwh * (n + 99)} for n in range(-72, 10)]
        about = {"statistic_id": f"meter:{name}", "source": "meter", "name": None, "has_sum": True, "mean_type": 0}
        async_add_external_statistics(home.hass, about | {"unit_of_measurement": "kWh", "unit_class": "energy"}, rows)
    await async_wait_recording_done(home.hass)
    return home


class Flow:
    def __init__(self, manager, step):
        self._manager, self.step = manager, step

    async def answer(self, **answers):
        self.step = await self._manager.async_configure(self.step["flow_id"], shown(self.step["data_schema"], answers))
        return self.step.get("step_id")

    @property
    def offered(self):
        return shown(self.step["data_schema"])

    @property
    def asked(self):
        return [str(key) for key in self.step["data_schema"].schema]

    def says(self, placeholder="preview"):
        return self.step["description_placeholders"][placeholder]


async def first_flow(home, *sources):
    (await async_get_manager(home.hass)).data = {"energy_sources": list(sources), "device_consumption": []}
    flows = home.hass.config_entries.flow
    return Flow(flows, await flows.async_init("wattahead", context={"source": "user"}))


async def device_flow(home, kind):
    flows = home.hass.config_entries.subentries
    return Flow(flows, await flows.async_init((home.entry.entry_id, kind), context={"source": "user"}))


def solar_provider(hass, title, watts):
    hours = {(DAY + timedelta(hours=n)).isoformat(): watts for n in range(72)}
    hass.config.components.add(title.lower())
    mock_platform(
        hass, f"{title.lower()}.energy", Mock(async_get_solar_forecast=AsyncMock(return_value={"wh_hours": hours}))
    )
    entry = MockConfigEntry(domain=title.lower(), title=title)
    entry.add_to_hass(hass)
    return entry.entry_id


async def test_the_dashboard_gives_the_devices_and_only_the_rest_is_asked(metered):
    home = metered
    home.set("sensor.soc", "50", "%")
    east, west = solar_provider(home.hass, "East", 1000), solar_provider(home.hass, "West", 500)
    solar = {"type": "solar", "stat_energy_from": "meter:sun", "config_entry_solar_forecast": [east, west, "removed"]}
    flow = await first_flow(home, GRID, solar, BATTERY | {"stat_soc": "sensor.soc", "name": "Cellar"})
    assert flow.offered == {"import_price": 0.3, "net_metering": False}
    assert await flow.answer(import_vat=10) == "details"
    assert (flow.asked, flow.offered) == (["capacity_kwh_1", "max_power_kw_1"], {"max_power_kw_1": 5})
    assert await flow.answer(capacity_kwh_1=-1) == "details"
    assert flow.says("cause") == "Cellar: capacity: must be above 0, not -1 kWh"
    assert await flow.answer(capacity_kwh_1=8) == "review"
    assert "Sunday** | 0.33 |" in flow.says()
    assert "Learned from 3 days of history, 18.0 kWh a day" in flow.says()
    await flow.answer()
    await home.hass.async_block_till_done()
    plan = (await home.action("get_plan"))["devices"]
    assert plan["Household use"]["power_kw"][100] == pytest.approx(0.75)
    assert plan["Solar panels"]["power_kw"][10] == pytest.approx(1.5)
    assert (plan["Cellar"]["energy_kwh"][0], home.state("binary_sensor.wattahead_problem")) == (4, "off")
    home.entry = flow.step["result"]
    (panels,) = (key for key, each in home.entry.subentries.items() if each.subentry_type == "solar")
    meters = {"actual": ["meter:sun"], "export": ["meter:sold"]}
    both = {"sum": [{"config_entry_id": east}, {"config_entry_id": west}]}
    for answers, stored in (({}, both), ({"forecast_kw": [west]}, {"config_entry_id": west})):
        await submit(home, "solar", answers, panels)
        assert home.entry.subentries[panels].data["forecast_kw"] == stored | meters
    assert (await first_flow(home, GRID)).step["step_id"] == "user"  # a second site is another place


async def test_set_up_can_start_from_a_known_contract(metered):
    flow = await first_flow(metered, GRID)
    assert await flow.answer(known_contract="gb_octopus_go") == "contract"
    figures = {"standing_charge": 0.53, "standard_price": 0.28, "export_price": 0.15}
    assert (await flow.answer(**figures), "off_peak_price" in flow.step["errors"]) == ("contract", True)
    assert await flow.answer(**figures, off_peak_price=0.085) == "review"
    await flow.answer()
    await metered.hass.async_block_till_done()
    assert set(metered.forecast("sensor.wattahead_marginal_price")) == {0.085, 0.28}


async def test_the_only_price_provider_is_offered_and_its_area_is_asked(metered, nord_pool):  # noqa: F811
    flow = await first_flow(metered, GRID | {"number_energy_price": None})
    assert flow.offered["import_price"] == nord_pool.entry_id
    assert await flow.answer() == "review"
    assert await flow.answer() == "review"  # nothing is saved unread
    assert await flow.answer(import_price_series="FI") == "review"
    assert "Nord Pool, 15 minutes, until today 24\\:00, 0.24–0.35 SEK/kWh" in flow.says()
    await flow.answer()
    await metered.hass.async_block_till_done()
    assert metered.state("sensor.wattahead_marginal_price") == 0.24


async def test_day_and_night_meters_make_one_grid_whose_hours_are_asked(metered):
    flow = await first_flow(
        metered, GRID, {"type": "grid", "stat_energy_from": "meter:night", "number_energy_price": 0.2}
    )
    assert "import_price" not in flow.offered
    assert (
        await flow.answer(import_price=[{"value": 0.3, "days": ["mon", "tue", "wed", "thu", "fri", "sat"]}]) == "tariff"
    )
    assert flow.says("cause").startswith("Price to buy: has no value for Sunday")
    assert await flow.answer(import_price=[{"value": 0.3}, {"value": 0.2, "from": "23:00", "to": "07:00"}]) == "review"
    assert ("| 0.2 |" in flow.says(), "| 0.3 |" in flow.says()) == (True, True)
    assert "12.0 kWh a day" in flow.says()


async def test_a_device_that_the_dashboard_has_wrong_is_left_out_and_named(metered):
    metered.set("sensor.soc", "50", "V")
    flow = await first_flow(metered, GRID, BATTERY | {"stat_soc": "sensor.soc", "capacity": 5, "name": "<b>[x](y)"})
    await flow.answer()
    await flow.answer()
    assert "**\\<b\\>\\[x\\](y)\\: State of charge**\\\n  Left out" in flow.says()
    await flow.answer()
    assert [each.title for each in flow.step["result"].subentries.values()] == ["Grid", "Household use"]


@pytest.mark.parametrize(("meter", "step"), [("meter:sun", "review"), ("meter:new", "details")])
async def test_the_panels_size_is_asked_only_if_their_meter_has_no_history(metered, meter, step):
    flow = await first_flow(metered, GRID, {"type": "solar", "stat_energy_from": meter})
    assert await flow.answer() == step


async def test_calendars_give_holidays_price_events_and_a_suppliers_slots(home):
    events = {"holidays": ("2026-01-15", "2026-01-16"), "slots": ("2026-01-15T12:00+01:00", "2026-01-15T13:00+01:00")}

    def get_events(call):
        rows = {f"calendar.{name}": {"events": [{"start": a, "end": b}]} for name, (a, b) in events.items()}
        return {each: rows[each] for each in cv.ensure_list(call.data["entity_id"])}

    for name in events:
        home.set(f"calendar.{name}", "off")
    await home.set_up(period_minutes=60, horizon_hours=4)
    home.hass.services.async_register("calendar", "get_events", get_events, supports_response="only")
    tariff = {"import_price": [{"value": 0.3}, {"value": 0.1, "days": ["sun"]}], "holidays": "calendar.holidays"}
    session = {"price_events": [{"calendar": "calendar.slots", "price": 2}]}
    await submit(home, "grid", tariff | session)
    flow = await device_flow(home, "load")
    await flow.answer(power_kw="calendar.slots")
    assert (await flow.answer(), flow.asked) == ("review", ["power_kw_value", "go_back"])
    assert await flow.answer(power_kw_value=7) == "review"
    await flow.answer()
    await home.hass.async_block_till_done()
    assert home.forecast("sensor.household_use_planned_power") == [0, 0, 7, 0]
    assert home.forecast("sensor.site_marginal_price") == [0.1, 0.1, 2.1, 0.1]
    grid = next(iter(home.entry.subentries.values()))
    stored = dict(grid.data)
    await submit(home, "grid", {}, grid.subentry_id)
    assert home.entry.subentries[grid.subentry_id].data == stored


async def test_a_load_added_later_is_offered_the_dashboards_meters(metered):
    await metered.set_up({"Grid": ("grid", {"import_price": 0.3})})
    await first_flow(metered, GRID)
    stored = (await submit(metered, "load", {}))["data"]
    assert stored == {"power_kw": {"statistic_id": ["meter:bought"], "subtract": ["meter:sold"]}}
    flow = await device_flow(metered, "load")
    await flow.answer(name="Shed", power_kw={"active_choice": "learned", "learned": ["meter:night"]})
    assert await flow.answer(power_kw_submeter=True, power_kw_method="median") == "review"
    await flow.answer()
    await metered.hass.async_block_till_done()
    assert flow.step["data"] == {"power_kw": {"statistic_id": ["meter:night"], "submeter": True, "method": "median"}}
    assert metered.forecast("sensor.shed_planned_power")[100] == pytest.approx(0.25)


async def test_what_was_read_is_shown_before_saving_and_one_can_go_back(home):
    await home.set_up()
    home.set_hourly("sensor.spot", [80, 310, 100], "EUR/MWh")
    flow = await device_flow(home, "grid")
    assert await flow.answer(import_price=["sensor.spot"], import_fee=0.1) == "review"
    assert "60 minutes, until today 13\\:00, 0.08–0.31 EUR/kWh" in flow.says()
    assert flow.offered == {"import_price_missing": "profile"}
    assert await flow.answer(go_back=True) == "user"
    assert (flow.offered["import_fee"], home.entry.subentries) == (0.1, {})
    await flow.answer(import_fee=0.2)
    await flow.answer(import_price_missing="refuse")
    assert flow.says("cause").startswith("Price to buy: is known only until Thursday 15 January 13:00")
    assert await flow.answer(import_price_missing="conservative") == "review"
    await flow.answer()
    await home.hass.async_block_till_done()
    assert flow.step["data"]["import_price"] == {"entity_id": ["sensor.spot"], "missing": "conservative"}
    assert home.state("sensor.grid_prices_known_until") == "2026-01-15T12:00:00+00:00"


async def test_the_better_prediction_is_preselected_and_another_is_shown_first(home):
    await home.set_up()
    rows = [
        {"start_time": (DAY + timedelta(hours=n)).isoformat()}
        | {"nem_date": (DAY + timedelta(hours=n + 1)).isoformat(), "per_kwh": 0.2, "advanced_price_predicted": 0.4}
        for n in range(10, 14)
    ]
    home.set("sensor.amber", "0.2", "$/kWh", forecasts=rows, channel_type="general")
    flow = await device_flow(home, "grid")
    await flow.answer(import_price=["sensor.amber"])
    assert (flow.offered["import_price_estimate"], "0.40" in flow.says()) == ("advanced", True)
    assert await flow.answer(import_price_estimate="plain") == "review"
    assert "0.40" not in flow.says()
    await flow.answer()
    assert flow.step["data"]["import_price"]["estimate"] == "plain"


async def test_a_provider_that_was_removed_can_be_replaced_by_a_fixed_price(home):
    await home.set_up({"Grid": ("grid", {"import_price": {"config_entry_id": "removed"}})})
    await submit(home, "grid", {"import_price": {"active_choice": "constant", "constant": 0.3}}, "Grid")
    assert home.entry.subentries["Grid"].data == {"import_price": 0.3}


async def test_temperatures_are_typed_in_the_homes_unit(home):
    home.hass.config.units = US_CUSTOMARY_SYSTEM
    await home.set_up({"Mains": ("grid", {"import_price": 0.3})}, period_minutes=60)
    flow = await device_flow(home, "heating")
    assert (flow.offered["max_c"], [row["value"] for row in flow.offered["min_c"]]) == (73.4, [68, 62.6])
    await flow.answer(temperature_c=68, outdoor_c=200)
    assert flow.says("cause") == "Outdoor temperature: must be from -130 °F to 158 °F, not 200 °F"
    await flow.answer(outdoor_c=41)
    await home.hass.async_block_till_done()
    assert (await home.action("get_plan"))["devices"]["Heating or cooling"]["temperature_c"][0] == 20


async def test_one_can_go_back_from_the_review_to_the_tariff(metered):
    flow = await first_flow(metered, GRID)
    assert await flow.answer() == "review"
    assert await flow.answer(go_back=True) == "tariff"


async def test_a_site_that_failed_to_load_is_loaded_once_its_settings_are_mended(home):
    hass = home.hass
    entry = MockConfigEntry(domain="wattahead", title="Site", data={"period_minutes": 0})
    entry.add_to_hass(hass)
    assert not await hass.config_entries.async_setup(entry.entry_id)
    await Flow(hass.config_entries.flow, await entry.start_reconfigure_flow(hass)).answer(period_minutes=15)
    await hass.async_block_till_done()
    assert (entry.state.value, entry.data["period_minutes"]) == ("loaded", 15)


async def test_a_missing_price_is_said_once_and_pointed_to_from_the_top(metered):
    flow = await first_flow(metered, GRID | {"number_energy_price": None})
    assert await flow.answer() == "tariff"
    assert flow.step["errors"] == {"import_price": "invalid", "base": "see_field"}
    assert (flow.says("cause"), flow.says("field")) == ("Price to buy: is required", "Price to buy")
