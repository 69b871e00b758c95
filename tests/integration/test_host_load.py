"""What a site asks of its host: rows in the recorder, the size of its attributes, and of its stored plan."""

import json

from homeassistant.const import EVENT_STATE_CHANGED
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.wattahead.runtime import published

PRICES = [0.1, 0.11, 0.12, 0.13, 0.5, 0.6, 0.7, 0.8, 0.3]
HOUSE, LEVEL, PRICE = (
    "sensor.house_planned_power",
    "sensor.battery_planned_state_of_charge",
    "sensor.site_marginal_price",
)


async def set_up(home, **options):
    battery = {"capacity_kwh": 10, "max_power_kw": 2, "initial_kwh": home.set("sensor.soc", "20", "%")}
    devices = {
        "Grid": ("grid", {"import_price": home.set_hourly("sensor.price", PRICES)}),
        "House": ("load", {"power_kw": 3}),
        "Battery": ("battery", battery | {"final_value": 0}),
    }
    await home.set_up(devices, horizon_hours=8, **options)


def begins(home, entity_id):
    return home.attribute(entity_id, "forecast")[0]["datetime"][11:16]


async def test_a_plan_that_changes_little_waits_for_the_half_hour_or_for_being_asked(home):
    await set_up(home)
    await home.go_to("10:05")
    rows = async_capture_events(home.hass, EVENT_STATE_CHANGED)
    await home.go_to("10:10")
    changed = {row.data["entity_id"] for row in rows}
    assert LEVEL in changed
    assert not changed & {HOUSE, PRICE, "sensor.site_solve_time"}
    await home.go_to("10:30")
    assert begins(home, HOUSE) == "10:30"
    await home.go_to("10:35")
    assert begins(home, HOUSE) == "10:30"
    await home.action("replan")
    assert begins(home, HOUSE) == "10:35"


async def test_a_plan_that_changes_much_is_shown_at_once(home):
    await set_up(home)
    await home.go_to("10:05")
    home.set_hourly("sensor.price", [*PRICES[:7], 2.5, 0.3])
    await home.wait(seconds=3)
    assert max(home.forecast(PRICE)) == 2.5
    assert home.state("sensor.site_expected_bill") == round((await home.action("get_plan"))["bill"], 4)


async def test_a_forecast_of_too_many_periods_has_quarters_after_two_hours(home, monkeypatch):
    monkeypatch.setattr(published, "MAX_POINTS", 50)
    await set_up(home)
    times = [point["datetime"][11:16] for point in home.attribute(HOUSE, "forecast")]
    assert (times[:2], times[24:27], set(home.forecast(HOUSE))) == (
        ["10:02", "10:05"],
        ["12:00", "12:15", "12:30"],
        {3},
    )
    planned = (await home.action("get_plan"))["devices"]["Battery"]["energy_kwh"]
    assert (len(planned), home.forecast(LEVEL)[25]) == (97, round(10 * planned[27], 1))


async def test_the_stored_plan_is_far_smaller_than_its_text(home, hass_storage):
    await set_up(home)
    await home.reload()
    stored = hass_storage[f"wattahead.{home.entry.entry_id}.plan"]["data"]["plan"]
    assert len(stored) < len(json.dumps(await home.action("get_plan"))) / 3


async def test_the_form_warns_once_of_a_size_that_will_not_be_solved(home):
    flows = home.hass.config_entries.flow
    flow_id = (await flows.async_init("wattahead", context={"source": "user"}))["flow_id"]
    typed = {"name": "Site", "horizon_hours": 168, "period_minutes": 1}
    warned = await flows.async_configure(flow_id, typed)
    assert (warned["errors"], warned["description_placeholders"]) == ({"base": "too_large"}, {"periods": "10080"})
    assert (await flows.async_configure(flow_id, typed))["type"] == "create_entry"
