"""A device's own timer: the cheap hours that its form offers, and the comparison beside the savings."""

import pytest

from tests.integration.test_forms import submit

HOURLY = {"period_minutes": 60, "horizon_hours": 24}
NIGHT = {"from": "23:00", "to": "07:00"}
NIGHT_RATE = [NIGHT | {"value": 0.1}, {"from": "07:00", "to": "23:00", "value": 0.3}]
WEEKEND = {"from": "00:00", "to": "00:00", "days": ["sat", "sun"]}
PUMP = {"name": "Pump", "max_power_kw": 1, "needs": [{"from": "14:00", "to": "08:00", "value": 2}]}


async def offer(home):
    form = await home.hass.config_entries.subentries.async_init(
        (home.entry.entry_id, "deferrable_load"), context={"source": "user"}
    )
    choices = form["data_schema"].schema["more"].schema.schema["timer_hours"].config.get("choices")
    return choices and choices["cheap"]["selector"]["select"]["options"][0]["label"]


async def test_the_cheap_hours_are_offered_stored_as_hours_and_named_beside_the_savings(home):
    home.set("sensor.grid", "0", "W", device_class="power")
    await home.set_up({"Grid": ("grid", {"import_price": NIGHT_RATE, "import_meter": ["sensor.grid"]})}, **HOURLY)
    assert await offer(home) == "In the cheap hours: 23:00–07:00"
    await submit(home, "deferrable_load", PUMP)
    pump = next(each for each in home.entry.subentries.values() if each.title == "Pump")
    assert home.state("sensor.site_expected_saving") == pytest.approx(0.4)
    assert home.attribute("sensor.site_expected_saving", "compared_with") == "Compared with no planner: Pump at once"
    await submit(
        home, "deferrable_load", {"timer_hours": {"active_choice": "cheap", "cheap": ["cheap"]}}, pump.subentry_id
    )
    await submit(home, "deferrable_load", {}, pump.subentry_id)
    assert (pump.data["timer_hours"], home.state("sensor.site_expected_saving")) == ([NIGHT], 0)
    said = {
        home.attribute(f"sensor.site_{key}", "compared_with")
        for key in ("expected_saving", "saving_today", "total_saving")
    }
    assert said == {"Compared with no planner: Pump on a timer (23:00–07:00)"}


@pytest.mark.parametrize(
    ("price", "offered"),
    [
        (0.3, None),
        ([WEEKEND | {"value": 0.1}, {"value": 0.3}], "In the cheap hours: 00:00–00:00 Saturday, Sunday"),
        (lambda hour: 0.1 if 1 <= hour % 24 < 5 else 0.3, "In the cheap hours: 01:00–05:00"),
        (lambda hour: 0.1 + hour / 100, None),
    ],
)
async def test_only_fixed_cheap_hours_are_offered(home, price, offered):
    price = home.set_hourly("sensor.price", map(price, range(10, 48))) if callable(price) else price
    await home.set_up({"Grid": ("grid", {"import_price": price})}, **HOURLY)
    assert await offer(home) == offered
