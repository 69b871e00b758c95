"""The day record: what was planned, measured and sent, and how it is kept."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from homeassistant.helpers import issue_registry as ir
from homeassistant.util import dt as dt_util

from custom_components.wattahead.core.messages import Amount, ChoiceName, Listed, Message
from custom_components.wattahead.core.site.base.kind import DeviceSettings
from custom_components.wattahead.core.site.kinds import KINDS
from custom_components.wattahead.core.site.savings import Sums
from custom_components.wattahead.diagnostics import async_get_config_entry_diagnostics
from custom_components.wattahead.runtime.days import quarters
from custom_components.wattahead.runtime.days.draft import MOST_ITEMS, Draft, day_span
from custom_components.wattahead.storage.days import PastReason, Sent
from custom_components.wattahead.storage.messages import read_message, stored_message

ZONE = ZoneInfo("Europe/Amsterdam")
BATTERY = DeviceSettings("b", KINDS["battery"], "Battery", {})
NOON = datetime(2026, 1, 15, 12, tzinfo=ZONE).timestamp()
PRICES = [{"from": "23:00", "to": "24:00", "value": 0.1}, {"from": "00:00", "to": "23:00", "value": 0.4}]


async def charge_at_night(home):
    """A battery that charges with 1 kW from 23:00, where 2 kW were planned, and supplies the home from midnight."""
    await home.go_to("23:00")
    home.set("sensor.meter", 2, "kW")
    home.set("sensor.battery", -1, "kW")
    battery = {"capacity_kwh": 2, "max_power_kw": 2, "initial_kwh": home.set("sensor.level", 0, "%")}
    devices = {
        "Grid": ("grid", {"import_price": PRICES, "import_meter": ["sensor.meter"]}),
        "House": ("load", {"power_kw": 1}),
        "Battery": ("battery", battery | {"power_meter": ["sensor.battery"]}),
    }
    await home.set_up(devices, period_minutes=30, horizon_hours=4)
    for percent, meter_kw, battery_kw in ((25, 2, -1), (50, 0, 1), (25, 0, 1)):
        await home.wait(minutes=29, seconds=59)
        home.set("sensor.level", percent, "%")
        await home.wait(seconds=1)
        home.set("sensor.meter", meter_kw, "kW")
        home.set("sensor.battery", battery_kw, "kW")


async def past(home, minutes):
    now = dt_util.utcnow().timestamp()
    return quarters(await home.entry.runtime_data.days.async_read(), now - 60 * minutes, now).devices


async def test_a_night_is_recorded_across_midnight_and_a_reload_and_goes_with_the_site(home, hass_storage):
    await charge_at_night(home)
    before = await past(home, 105)
    grid, battery = before["Grid"], before["Battery"]
    assert grid.buy == [None, 0.1, 0.1, 0.1, 0.1, 0.4, 0.4]
    assert battery.measured_kw == [None, -1, -1, -1, -1, 1, 1]
    assert battery.planned_kw[1:5] == [-2] * 4
    assert before["House"].measured_kw == [None, *[1] * 6]
    assert battery.measured_level == [None, 0, None, 25, None, 50, None, 25]
    assert battery.planned_level[2:6] == [25, 50, 50, 75]
    first = battery.reasons[0]
    assert (first.key, first.figures["price"], first.end - first.start) == ("charge_grid_for_use", 0.1, 3600)
    assert [each.command["mode"] for each in battery.sent[:1]] == ["charge"]

    await home.reload()
    assert await past(home, 105) == before
    await home.hass.config_entries.async_remove(home.entry.entry_id)
    assert [key for key in hass_storage if key.startswith("wattahead")] == []


async def test_what_is_not_known_is_not_recorded(home):
    await charge_at_night(home)
    home.set("sensor.battery", "unavailable")
    home.set("sensor.level", "unavailable")
    await home.hass.services.async_call("switch", "turn_on", {"entity_id": "switch.site_pause_control"}, blocking=True)
    await home.wait(minutes=30)
    devices = await past(home, 30)
    battery = devices["Battery"]
    assert (battery.measured_kw, devices["House"].measured_kw) == ([None, None], [None, None])
    assert (battery.measured_level[-1], battery.reasons) == (None, [])


async def test_a_damaged_file_is_reported_and_the_record_starts_anew(home, hass_storage):
    home.set("sensor.meter", 1, "kW")
    await home.set_up({"Grid": ("grid", {"import_price": 0.3, "import_meter": ["sensor.meter"]})}, horizon_hours=2)
    await home.unload()
    stored = hass_storage[f"wattahead.{home.entry.entry_id}.today"]["data"]
    stored["days"] = stored["days"][:-8]
    await home.hass.config_entries.async_setup(home.entry.entry_id)
    await home.go_to("10:15")
    assert (await past(home, 15))["Grid"].measured_kw == [1]
    assert "damaged_store" in [issue.translation_key for issue in ir.async_get(home.hass).issues.values()]


async def test_the_log_that_an_earlier_version_kept_with_the_hardware_moves_to_the_record(home, hass_storage):
    home.set("switch.pump", "off")
    pump = {"max_power_kw": 1, "needs": [], "control_entities": ["switch.pump"]}
    await home.set_up({"Grid": ("grid", {"import_price": 0.3}), "Pump": ("deferrable_load", pump)}, horizon_hours=2)
    await home.unload()
    line = {"at": "2026-01-13T03:00:00+01:00", "text": "writes {this}"}
    hass_storage[f"wattahead.{home.entry.entry_id}.hardware"]["data"]["devices"]["Pump"]["log"] = [line]
    await home.hass.config_entries.async_setup(home.entry.entry_id)
    await home.reload()
    log = (await async_get_config_entry_diagnostics(home.hass, home.entry))["hardware"]["Pump"]["log"]
    assert [each for each in log if each["at"] < "2026-01-15"] == [line]


@pytest.mark.parametrize(("day", "hours"), [(date(2026, 3, 29), 23), (date(2026, 10, 25), 25)])
def test_a_day_on_which_the_clocks_change(day, hours):
    start, end = day_span(day, ZONE)
    draft = Draft({}, ZONE, end)
    for hour in range(-1, hours + 1):
        draft.add(BATTERY, "planned_kw", start + 3600 * hour, start + 3600 * (hour + 1), hour)
    planned_kw = quarters(draft.finish(), start, end).devices["b"].planned_kw
    assert planned_kw == [hour for hour in range(hours) for _ in range(4)]


def test_a_reason_keeps_its_first_figures_until_it_says_something_else():
    draft = Draft({}, ZONE, NOON)
    for start, end, key, price in (
        (0, 900, "sell", 0.3),
        (900, 903, "full", 0),  # of the old plan, while the new one is made
        (903, 1800, "sell", 0.305),
        (1800, 2700, "sell", 0.5),
    ):
        draft.add_reason(BATTERY, PastReason(NOON + start, NOON + end, NOON + 3600, key, None, {"price": price}))
    reasons = quarters(draft.finish(), NOON, NOON + 3600).devices["b"].reasons
    assert [(each.end - NOON, each.figures["price"]) for each in reasons] == [(1800, 0.3), (2700, 0.5)]


def test_the_record_is_bounded():
    days, first = {}, date(2026, 1, 15) - timedelta(days=500)
    for number in range(0, 501, 5):
        start, _ = day_span(first + timedelta(days=number), ZONE)
        draft = Draft(days, ZONE, start)
        draft.open_books((first + timedelta(days=number)).isoformat(), Sums(hours=24 * number))
        for _ in range(MOST_ITEMS + 1 if number == 500 else 1):
            draft.add_sent(BATTERY, Sent(start, line={"key": "hardware_wrote"}))
        days = draft.finish()
    assert [key for key, day in days.items() if day.devices] == ["2026-01-10", "2026-01-15"]
    assert (list(days)[:4], len(days)) == (["2024-09-02", "2024-10-02", "2024-11-01", "2024-12-01"], 85)
    own = days["2026-01-15"].devices["b"]
    assert (len(own.sent), own.writes, own.is_cut) == (MOST_ITEMS, MOST_ITEMS + 1, True)


def test_a_stored_message_keeps_its_keys_and_figures():
    inner = Message("inner", "{amount} in {modes}", amount=Amount(2.5, "kW"), modes=Listed((ChoiceName("modes", "a"),)))
    read = read_message(stored_message(Message("outer", "{count:g}: {why}", count=2.0, why=inner)))
    assert (read, read.key, read.figures["why"].figures) == ("2: 2.5 kW in a", "outer", inner.figures)
