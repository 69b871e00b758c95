"""What the tabs "History" and "Health" are sent."""

import json
import re
from datetime import date, timedelta

import pytest
from homeassistant.components.recorder.statistics import async_import_statistics
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.common import CLIENT_ID
from pytest_homeassistant_custom_component.components.recorder.common import async_wait_recording_done
from test_days import ZONE, charge_at_night

from custom_components.wattahead.card import FOLDER
from custom_components.wattahead.core.site.savings import Savings, Sums
from custom_components.wattahead.page.history_accounts import accounts, async_earlier_openings
from custom_components.wattahead.runtime.days.draft import Draft


@pytest.fixture
def ask(home, hass_ws_client, hass_read_only_user):
    """Asks on a new connection, since a frozen clock that jumps ends the old one."""

    async def ask(name, **fields):
        auth = home.hass.auth
        token = auth.async_create_access_token(await auth.async_create_refresh_token(hass_read_only_user, CLIENT_ID))
        client = await hass_ws_client(home.hass, token)
        await client.send_json_auto_id({"type": f"wattahead/{name}", **fields})
        answer = await client.receive_json()
        await client.close()
        return answer.get("result") or answer["error"]

    return ask


async def test_a_night_in_the_accounts_and_in_its_day(home, ask):
    await charge_at_night(home)
    history = await ask("history")
    before, yesterday, today = history["accounts"]["days"][-3:]
    assert (before, yesterday["cost"], yesterday["hours"], today["cost"]) == ({"date": "2026-01-14"}, 0.2, 1, 0)
    assert today["saving"] == home.state("sensor.site_saving_today")
    (month,) = history["accounts"]["months"]
    assert (month["cost"], month["saving"]) == (
        home.state("sensor.site_total_cost"),
        home.state("sensor.site_total_saving"),
    )
    assert month["shares"] == {"Battery": month["saving"]}
    assert history["compared_with"] == "Compared with no planner: Battery on self-consumption"
    assert history["dates"] == ["2026-01-15", "2026-01-16"]

    day = await ask("history_day", date="2026-01-15")
    battery = day["devices"][-1]
    assert (len(day["boundaries"]), battery["measured_kw"][-5:]) == (97, [None, -1, -1, -1, -1])
    assert {reason["sentence"] for reason in battery["reasons"]} == {"charge_grid_for_use"}
    assert [part["value"] for part in battery["sent"][0]["parts"]][:2] == ["charge", 2]
    assert (await ask("history_day", date="2026-01-14"))["translation_key"] == "day_not_recorded"


async def test_days_before_the_record_come_from_the_statistics(recorder_mock, home):
    home.set("sensor.meter", 0, "kW")
    await home.set_up({"Grid": ("grid", {"import_price": 0.3, "import_meter": ["sensor.meter"]})}, horizon_hours=2)
    noon = dt_util.now().replace(hour=12, minute=0)
    for key, per_day in (("cost", 3), ("saving", 1)):
        about = {"statistic_id": f"sensor.site_total_{key}", "source": "recorder", "name": None, "has_sum": True}
        about |= {"mean_type": 0, "unit_class": None, "unit_of_measurement": "EUR"}
        rows = [
            {"start": noon - timedelta(days=back), "state": 10 + per_day * (16 - back), "sum": per_day * (16 - back)}
            for back in range(1, 16)
        ]
        async_import_statistics(home.hass, about, rows)
    await async_wait_recording_done(home.hass)

    earlier = await async_earlier_openings(home.hass, home.entry.runtime_data, "2026-01-15")
    opening, today = Sums(55, 80, hours=400), Sums(2, 2.5, hours=10)
    found = accounts(Savings("2026-01-15", today, opening + today), {"2026-01-15": opening}, earlier, ZONE)
    assert [(row["cost"], row["saving"]) for row in found["days"][-3:]] == [(3, 1), (3, 1), (2, 0.5)]
    rows = [found["earlier"], *found["months"], found["total"]]
    assert [(row["cost"], row["saving"]) for row in rows] == [(10, 10), (3, 1), (44, 14.5), (57, 25.5)]


def test_days_from_books_that_were_lost_are_dropped():
    days = {}
    for day, hours in ((13, 100), (14, 124), (15, 0)):
        draft = Draft(days, ZONE, dt_util.start_of_local_day(date(2026, 1, day)).timestamp() + 43200)
        draft.open_books(f"2026-01-{day}", Sums(cost=hours, hours=hours))
        days = draft.finish()
    assert [key for key, day in days.items() if day.opening] == ["2026-01-15"]


async def test_health_follows_sources_obedience_and_what_is_missing(home, ask):
    home.set("sensor.power", 0, "kW")
    battery = {"capacity_kwh": 2, "max_power_kw": 2, "initial_kwh": home.set("sensor.level", 10, "%")}
    devices = {
        "Grid": ("grid", {"import_price": home.set_hourly("sensor.price", [0.1, 0.5, 0.4])}),
        "House": ("load", {"power_kw": 2}),
        "Battery": ("battery", battery | {"power_meter": ["sensor.power"]}),
        "Pool": ("deferrable_load", {"max_power_kw": 1, "needs": [{"from": "10:00", "to": "12:00", "value": 1}]}),
    }
    await home.set_up(devices, period_minutes=30, horizon_hours=3, away_calendar=home.set("input_boolean.away", "off"))
    follow = {"alias": "Steer it", "triggers": {"trigger": "state", "entity_id": "sensor.battery_mode"}, "actions": []}
    assert await async_setup_component(home.hass, "automation", {"automation": follow})

    health = await ask("health")
    price, level, away, meter = health["sources"]
    assert (away["origins"], away["state"]) == (["input_boolean.away"], "read")
    assert (price["value"], price["high"], price["until"] - health["now"]) == (0.1, 0.5, 3 * 3600 - 120)
    assert (level["value"], level["unit"], level["state"], meter["origins"]) == (10, "%", "read", ["sensor.power"])
    assert [(gap["key"], gap["name"]) for gap in health["gaps"]] == [
        ("grid_meter", "Grid"),
        ("load_forecast", "House"),
        ("power_sensor", "Pool"),
        ("steering", "Pool"),
    ]
    told = [(each["automations"], each["obedience"], each["commands"]) for each in health["devices"]]
    assert (told, health["problems"]) == ([(["Steer it"], "differs", 1), ([], "unchecked", 1)], [])
    assert "accounts" not in await ask("history")

    await home.wait(minutes=3)
    home.set("sensor.price", "unavailable")
    await home.entry.runtime_data.async_refresh()
    health = await ask("health")
    lost = health["sources"][0]
    assert (lost["state"], lost["read_at"], lost["until"]) == ("lost", price["read_at"], price["until"])
    assert (health["devices"][0]["obedience"], len(health["problems"])) == ("disobeys", 2)


def test_the_tabs_have_no_words_that_they_never_say():
    source = "".join(
        path.read_text(encoding="utf-8") for path in [*FOLDER.glob("page/h*.js"), *FOLDER.parent.glob("page/h*.py")]
    )
    texts = json.loads((FOLDER.parent / "translations" / "en.json").read_text(encoding="utf-8"))["common"]
    keys, words = {key for key in texts if key.startswith(("history_", "health_"))}, set(re.findall(r"\w+", source))
    said = {
        *re.findall(r'text\(\s*"(history_\w+)"', source),
        *(f"health_{key}" for key in re.findall(r'#say\("(\w+)"', source)),
    }
    assert said - keys == set()
    built = r"^(history|health)_((gap|source|share|choose|cost)_)?|_none$"
    assert {key for key in keys if key not in words and re.sub(built, "", key) not in words} == set()
