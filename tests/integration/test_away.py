"""Saying that nobody is at home: by the switch, the action, or a calendar."""

import pytest
from homeassistant.core import SupportsResponse
from homeassistant.exceptions import ServiceValidationError

DEVICES = {"Grid": ("grid", {"import_price": 0.3}), "Home": ("load", {"power_kw": 1})}
HOURLY = {"period_minutes": 60, "horizon_hours": 4}
AWAY, BACK_AT, USE = "switch.site_away", "datetime.site_back_at", "sensor.home_planned_power"


async def call(home, action, **data):
    await home.hass.services.async_call(*action.split("."), data, blocking=True)
    await home.hass.async_block_till_done()


async def test_an_absence_outlasts_a_restart_and_ends_by_itself(home):
    await home.set_up(DEVICES, **HOURLY)
    await call(home, "switch.turn_on", entity_id=AWAY)
    assert (home.state(BACK_AT), home.forecast(USE)) == ("unknown", [0.4] * 4)
    await call(home, "datetime.set_value", entity_id=BACK_AT, datetime="2026-01-15 12:20")
    await home.reload()
    assert (home.state(AWAY), home.state(BACK_AT)) == ("on", "2026-01-15T11:20:00+00:00")
    assert home.forecast(USE) == [0.4, 0.4, 1, 1]
    await home.go_to("12:20")
    assert (home.state(AWAY), home.state(BACK_AT)) == ("off", "unknown")

    await call(home, "wattahead.set_away", start="2026-01-15 14:00", end="2026-01-15 15:00")
    assert (home.attribute(AWAY, "start"), home.forecast(USE)) == ("2026-01-15T14:00:00+01:00", [1, 1, 0.4, 1])
    with pytest.raises(ServiceValidationError, match=r"Back at.*must be after.*Leaving at"):
        await call(home, "wattahead.set_away", start="2026-01-15 14:00", end="2026-01-15 13:00")


async def test_a_calendar_is_followed_while_it_is_lost_but_not_after_an_early_return(home):
    events = [{"start": "2026-01-15T11:00:00+01:00", "end": "2026-01-17", "summary": "Skiing"}]
    answer = {"calendar.trips": {"events": events}}
    await home.set_up(DEVICES, away_calendar=home.set("calendar.trips", "off"), **HOURLY)
    home.hass.services.async_register("calendar", "get_events", lambda _: answer, None, SupportsResponse.ONLY)
    home.set("calendar.trips", "off", message="Skiing")
    await home.wait(seconds=3)
    assert (home.state(AWAY), home.forecast(USE)) == ("off", [1, 0.4, 0.4, 0.4])
    home.set("calendar.trips", "unavailable")
    await home.go_to("11:00")
    assert (home.state(AWAY), home.state(BACK_AT)) == ("on", "2026-01-16T23:00:00+00:00")
    assert home.entry.runtime_data.health.all_causes == [
        "it is not known when you are away: calendar.trips is unavailable"
    ]
    home.set("calendar.trips", "on", message="Skiing")
    await call(home, "switch.turn_off", entity_id=AWAY)
    await home.go_to("12:00")
    assert (home.state(AWAY), home.forecast(USE)) == ("off", [1] * 4)


async def test_another_switch_may_say_it(home):
    await home.set_up(DEVICES, away_calendar=home.set("input_boolean.holiday", "on"), **HOURLY)
    assert (home.state(AWAY), home.forecast(USE)) == ("on", [0.4] * 4)
    home.set("input_boolean.holiday", "off")
    await home.wait(seconds=3)
    assert (home.state(AWAY), home.forecast(USE)) == ("off", [1] * 4)
