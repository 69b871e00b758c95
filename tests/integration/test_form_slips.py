"""Forms ask about slips, preview a tariff, and show what is in force; a site that has come apart raises a repair."""

import pytest
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir

from tests.integration.test_forms import shown, submit

MAINS = {"Mains": ("grid", {"import_price": 0.3})}
RUN = {"power_kw": 1, "duration_hours": 1}
SHORT = {"period_minutes": 60, "horizon_hours": 24}


class Flow:
    """A device's flow, one screen at a time."""

    @classmethod
    async def open(cls, home, kind, subentry_id=None):
        flow, context = (
            cls(),
            {"source": "reconfigure", "subentry_id": subentry_id} if subentry_id else {"source": "user"},
        )
        flow.hass = home.hass
        flow.step = await home.hass.config_entries.subentries.async_init((home.entry.entry_id, kind), context=context)
        return flow

    async def send(self, **answers):
        sent = shown(self.step["data_schema"], answers)
        self.step = await self.hass.config_entries.subentries.async_configure(self.step["flow_id"], sent)
        await self.hass.async_block_till_done()
        return self.step

    @property
    def preview(self):
        return self.step["description_placeholders"]["preview"]

    @property
    def values(self):
        return shown(self.step["data_schema"])


def repairs(home):
    issues = ir.async_get(home.hass).issues.values()
    return [issue.translation_placeholders["cause"] for issue in issues if issue.domain == "wattahead"]


async def test_a_slip_is_mended_or_overruled_and_then_not_asked_about_again(home):
    await home.set_up(MAINS, **SHORT)
    flow = await Flow.open(home, "schedulable_load")
    await flow.send(**RUN | {"power_kw": 2000})
    assert "2000 kW is unusual. Did you mean 2 kW?" in flow.preview
    assert (await flow.send())["errors"] == {"base": "invalid"}
    assert (await flow.send(unusual="guess"))["data"]["power_kw"] == 2

    washer = list(home.entry.subentries)[-1]
    flow = await Flow.open(home, "schedulable_load", washer)
    await flow.send(power_kw=40)
    await flow.send(unusual="keep")
    flow = await Flow.open(home, "schedulable_load", washer)
    assert (await flow.send(duration_hours=2))["reason"] == "reconfigure_successful"
    assert home.entry.subentries[washer].data["power_kw"] == 40


@pytest.mark.parametrize(
    ("kind", "field", "state", "unit", "asked"),
    [
        ("solar", "forecast_kw", 3200, "W", "choose “Learned”"),
        ("load", "power_kw", 400, "kW", "it reads 400 kW"),
        ("grid", "import_price", 28, "EUR/kWh", "it reads 28"),
        ("water_heater", "temperature_c", 33, "°F", "it reads 0.6 °C"),
    ],
)
async def test_a_reading_is_asked_about_once(home, kind, field, state, unit, asked):
    await home.set_up(**SHORT)
    home.set("sensor.it", state, unit)
    flow = await Flow.open(home, kind)
    await flow.send(**{field: "sensor.it"})
    assert asked in flow.preview
    assert (await flow.send(unusual="keep"))["type"] == "create_entry"
    assert (await submit(home, kind, {"name": "Other"}, *home.entry.subentries))["reason"] == "reconfigure_successful"


async def test_the_sites_own_sensors_are_refused_as_a_source(home):
    car = {"capacity_kwh": 60, "state_of_charge": "50%", "target": "90%", "departures": [{"at": "07:30"}]}
    tank = {"volume_litres": 200, "temperature_c": 50, "power_kw": 2}
    await home.set_up(MAINS | {"Car": ("electric_vehicle", car), "Tank": ("water_heater", tank)}, **SHORT)
    for kind, edited, field, sensor in (
        ("water_heater", "Tank", "temperature_c", "sensor.tank_planned_temperature"),
        ("electric_vehicle", "Car", "state_of_charge", "sensor.car_planned_state_of_charge"),
        ("electric_vehicle", "Car", "plugged_in", "sensor.car_planned_current"),
        ("load", None, "power_kw", "sensor.mains_planned_power"),
    ):
        refused = await (await Flow.open(home, kind, edited)).send(**{field: sensor})
        assert refused["errors"] == {field: "invalid", "base": "see_field"}
        assert f"{sensor} comes from Wattahead's own plan" in refused["description_placeholders"]["cause"]


async def test_many_solar_sensors_are_taken_or_their_owner_is_told_how_to_group_them(home):
    await home.set_up(**SHORT)
    ids = [f"sensor.sun_{number}" for number in range(32)]
    for entity_id in ids:
        home.set(entity_id, 100, "W")
    assert (
        "choose “Learned”" in (await submit(home, "solar", {"forecast_kw": ids}))["description_placeholders"]["cause"]
    )
    for number, entity_id in enumerate(ids):
        home.set_hourly(entity_id, [100 + number] * 3, "W")
    assert "for each roof" in (await submit(home, "solar", {"forecast_kw": ids}))["description_placeholders"]["cause"]
    for number, entity_id in enumerate(ids):
        home.set_hourly(entity_id, [100] * 3, "W", first_hour=10 + 3 * number)
    assert (await submit(home, "solar", {"forecast_kw": ids}))["type"] == "create_entry"


async def test_a_tariff_is_previewed_as_a_week(home):
    await home.set_up(**SHORT)
    rows = [
        {"value": 0.3, "from": "07:00", "to": "23:00", "days": ["weekdays"]},
        {"value": 0.1, "from": "23:00", "to": "07:00", "days": ["weekdays"]},
        {"value": 0.2, "days": ["weekend"]},
    ]
    flow = await Flow.open(home, "grid")
    await flow.send(import_price=rows, import_vat=10, export_price=0.05)
    assert flow.preview.replace("\N{EN DASH}", "-").splitlines()[4:] == [
        "| **Monday-Friday** | | |",
        "| 00:00-07:00 | 0.11 | 0.05 |",
        "| 07:00-23:00 | 0.33 | 0.05 |",
        "| 23:00-24:00 | 0.11 | 0.05 |",
        "| **Saturday, Sunday** | 0.22 | 0.05 |",
    ]
    await flow.send(go_back=True)
    assert flow.values["import_price"] == rows
    await flow.send(import_price=home.set_hourly("sensor.spot", [0.1, 0.2, 0.3] * 16)["entity_id"])
    assert "| 0.11 \N{EN DASH} 0.33 | 0.05 |" in flow.preview
    await flow.send(go_back=True)
    await flow.send(import_price=rows)
    assert (await flow.send())["data"]["import_price"][2]["days"] == ["sat", "sun"]


async def test_going_back_keeps_the_answers_of_the_review(home):
    await home.set_up(MAINS, **SHORT)
    flow = await Flow.open(home, "load")
    await flow.send(power_kw=home.set_hourly("sensor.use", [1] * 4, "kW")["entity_id"][0])
    await flow.send(power_kw_live=["sensor.now"], go_back=True)
    await flow.send(name="House")
    assert (await flow.send())["data"]["power_kw"]["live"] == ["sensor.now"]


async def test_a_cars_form_shows_what_was_set_on_a_dashboard_and_saving_sets_it(home):
    car = {"capacity_kwh": 60, "state_of_charge": "50%", "target": "90%", "departures": [{"at": "07:30"}]}
    await home.set_up(MAINS | {"Car": ("electric_vehicle", car)}, **SHORT)
    for domain, action, data in (
        ("number", "set_value", {"entity_id": "number.car_charge_to", "value": 60}),
        (
            "switch",
            "turn_off",
            {"entity_id": [each for each in home.hass.states.async_entity_ids("switch") if "day" in each][:2]},
        ),
    ):
        await home.hass.services.async_call(domain, action, data, blocking=True)
    flow = await Flow.open(home, "electric_vehicle", "Car")
    assert flow.values["target"] == 60
    assert flow.values["departures"] == [{"at": "07:30", "days": ["wed", "thu", "fri", "weekend"]}]
    await flow.send(target=90, departures=car["departures"])
    assert home.entry.subentries["Car"].data == car
    assert home.state("number.car_charge_to") == 90
    assert (await Flow.open(home, "electric_vehicle", "Car")).values["departures"][0]["days"] == ["weekdays", "weekend"]


async def test_an_appliance_shows_the_finishing_time_that_is_in_force(home):
    washer = RUN | {"repeat": "on_request", "finish_by": "20:00"}
    await home.set_up(MAINS | {"Washer": ("schedulable_load", washer)}, **SHORT)
    call = home.hass.services.async_call
    await call("time", "set_value", {"entity_id": "time.washer_finish_by", "time": "18:00"}, blocking=True)
    request = {"device_id": er.async_get(home.hass).async_get("time.washer_finish_by").device_id, "finish_by": "15:00"}
    await call("wattahead", "request_run", request | {"earliest_start": "13:00"}, blocking=True)
    assert home.state("time.washer_finish_by") == "15:00:00"
    flow = await Flow.open(home, "schedulable_load", "Washer")
    assert flow.values["finish_by"] == "18:00"
    await flow.send(finish_by="20:00")
    assert home.state("time.washer_finish_by") == "20:00:00"


async def test_a_cooling_form_keeps_no_lowest_temperatures_that_were_offered_for_heating(home):
    await home.set_up(MAINS, **SHORT)
    answers = {"mode": "cool", "max_c": 25, "temperature_c": 24, "outdoor_c": 30}
    assert "min_c" not in (await submit(home, "heating", answers))["data"]


async def test_a_dryer_whose_washer_was_deleted_waits_until_its_form_is_saved(home):
    dryer = RUN | {"after": ["Washer"], "min_gap_hours": 1, "finish_by": "20:00"}
    await home.set_up(MAINS | {"Washer": ("schedulable_load", RUN), "Dryer": ("schedulable_load", dryer)}, **SHORT)
    home.hass.config_entries.async_remove_subentry(home.entry, "Washer")
    await home.wait(minutes=1)
    (cause,) = repairs(home)
    assert ("Dryer" in cause, "deleted" in cause, home.state("binary_sensor.dryer_should_run")) == (True, True, "off")
    assert (await submit(home, "schedulable_load", {}, "Dryer"))["reason"] == "reconfigure_successful"
    assert (repairs(home), "Dryer" in (await home.action("get_plan"))["devices"]) == ([], True)


async def test_deleting_the_only_grid_raises_a_repair_until_there_is_one_again(home):
    await home.set_up(MAINS | {"House": ("load", {"power_kw": 1})}, **SHORT)
    home.hass.config_entries.async_remove_subentry(home.entry, "Mains")
    await home.wait(minutes=1)
    (cause,) = repairs(home)
    assert ("no grid" in cause, "House" in cause) == (True, True)
    await submit(home, "grid", {"import_price": 0.3})
    assert repairs(home) == []
