"""The commands of the tab "What if", and the record of planned prices, on a real recorder."""

import json
import re
from datetime import timedelta
from unittest.mock import ANY

import numpy as np
import pytest
from pytest_homeassistant_custom_component.common import CLIENT_ID

from custom_components.wattahead.actions.backtest import action, recorded
from custom_components.wattahead.card import FOLDER
from custom_components.wattahead.core.forecast.history import DAY_SECONDS, History
from custom_components.wattahead.core.site.kinds.grid.contracts import CONTRACTS, PLAIN_CONTRACTS
from custom_components.wattahead.page.what_if_bills import side_by_side
from custom_components.wattahead.storage import prices
from tests.integration.conftest import DAY
from tests.integration.test_backtest_action import (
    BATTERY,
    GRID,
    HOUSE,
    NIGHT_AND_DAY,
    PAST_HOURS,
    UNPLANNED,
    Held,
    record_prices,
    refusal,
)
from tests.integration.test_learning import hours, record
from tests.integration.test_offers import dispatches, rates

HOURLY = {"period_minutes": 60, "horizon_hours": 12}
YESTERDAY = {"start": "2026-01-14", "days": 1}


@pytest.fixture
async def home(recorder_mock, home):
    await record(home, "sensor.use", [1] * PAST_HOURS)
    return home


class Tab:
    def __init__(self, client):
        self._client, self.states = client, []

    async def send(self, command, **fields):
        await self._client.send_json_auto_id({"type": f"wattahead/what_if/{command}", **fields})
        while (message := await self._client.receive_json())["type"] == "event":
            self.states.append(message["event"])
        return message

    async def ask(self, command, **fields):
        answer = await self.send(command, **fields)
        assert answer["success"], answer
        return answer["result"]

    async def ended(self):
        while self.states[-1]["status"] == "running":
            self.states.append((await self._client.receive_json())["event"])
        return self.states[-1]

    async def compare(self, **choice):
        await self.ask("start", **YESTERDAY | choice)
        return await self.ended()


@pytest.fixture
def open_tab(home, hass_ws_client, hass_admin_user):
    async def open_tab(user=hass_admin_user):
        token = home.hass.auth.async_create_access_token(
            await home.hass.auth.async_create_refresh_token(user, CLIENT_ID)
        )
        tab = Tab(await hass_ws_client(home.hass, token))
        await tab.send("follow")
        return tab

    return open_tab


async def test_a_first_battery_more_panels_and_other_contracts_are_compared(home, open_tab):
    await record(
        home, "sensor.sun", [0.5 * (start.hour == 12) for start in hours(-PAST_HOURS + 25, PAST_HOURS - 25)], "kW"
    )
    await record_prices(home, "sensor.spot")
    await home.set_up(
        GRID | HOUSE | {"Roof": ("solar", {"forecast_kw": {"statistic_id": "sensor.sun", "peak_kw": 1}})}, **HOURLY
    )
    tab, as_it_is = await open_tab(), UNPLANNED - 0.15
    offers = await tab.ask("offers")
    assert (offers["first_day"], offers["days"], offers["batteries"]) == ("2026-01-14", 1, [])
    assert (offers["panels"], offers["price_sensors"]) == (
        [{"id": "Roof", "name": "Roof"}],
        [{"id": "sensor.spot", "name": ANY}],
    )
    assert offers["contracts"].keys() > CONTRACTS.keys()

    result = (await tab.compare(batteries={"new": {"capacity_kwh": 2, "max_power_kw": 2}}, panels={"Roof": 200}))[
        "result"
    ]
    assert (result["as_it_is"]["bill"], result["tried"]["unplanned_bill"]) == pytest.approx((as_it_is, UNPLANNED - 0.3))
    way = 0.9**0.5  # of the 1.8 kWh above its floor
    assert result["tried"]["bill"] == pytest.approx(UNPLANNED - 0.3 + 1.8 * (0.1 / way - 0.3 * way), abs=1e-3)
    assert result["tried"]["compared_with"] == "Compared with no planner: Battery on self-consumption"
    assert result["rows"] == [
        {"first": "2026-01-14", "last": "2026-01-14", "unplanned": as_it_is, "as_it_is": as_it_is, "tried": ANY}
    ]
    percents = [state["percent"] for state in tab.states[1:]]
    assert percents == sorted(percents)
    assert len(set(percents)) > 5

    market = {"import_price": "sensor.spot", "energy_tax": 0.1, "import_vat": 25, "next_export_price": 0}
    dynamic = (await tab.compare(contract="nl_dynamic", figures=market))["result"]
    assert dynamic["tried"]["bill"] == pytest.approx((as_it_is + 23.5 * 0.1) * 1.25)
    night = {"standard_price": 0.2, "off_peak_price": 0, "off_peak_hours": [{"from": "22:00", "to": "02:00"}]}
    typed = (await tab.compare(contract="two_prices", figures=night | {"standing_charge": 1}))["result"]
    assert (typed["tried"]["bill"], typed["as_it_is"]["bill"]) == pytest.approx((19.5 * 0.2 + 1, as_it_is))
    assert (await open_tab()).states[0]["result"] == typed


async def test_a_larger_battery_begins_with_no_more_energy_and_refusals_name_their_cause(home, open_tab):
    battery = BATTERY | {"capacity_kwh": 2, "min_kwh": 1, "initial_kwh": home.set("sensor.charge", 100, "%")}
    grid = {"Grid": ("grid", {"import_price": NIGHT_AND_DAY, "export_price": "5 ct/kWh"})}
    await home.set_up(grid | HOUSE | {"Battery": ("battery", battery)}, **HOURLY)
    tab = await open_tab()
    offers = await tab.ask("offers")
    figures = [(each["label"], each["unit"], each["suggested"]) for each in offers["contracts"]["one_price"]]
    assert figures[:2] == [("Standard price", "EUR/kWh", None), ("Price to sell", "EUR/kWh", 0.05)]
    assert offers["batteries"] == [{"id": "Battery", "name": "Battery", "capacity_kwh": 2, "max_power_kw": 5}]
    result = (await tab.compare(batteries={"Battery": {"capacity_kwh": 4}}))["result"]
    assert (result["as_it_is"]["bill"], result["tried"]["bill"]) == pytest.approx((UNPLANNED - 0.2, UNPLANNED - 0.6))
    for choice, cause in (
        ({"contract": "gb_octopus_go", "figures": {"standard_price": 0.3}}, "Off-peak price: is required"),
        ({"contract": "one_price", "figures": {"standard_price": "dear"}}, "Standard price: must be a price"),
        ({"panels": {"Battery": 150}}, "is no longer there"),
    ):
        assert cause in (await tab.send("start", **YESTERDAY | choice))["error"]["translation_placeholders"]["cause"]
    for choice, cause in (
        ({"batteries": {"Battery": {"capacity_kwh": 0.5}}}, "Battery, "),
        ({"start": "2026-01-10"}, "House, Expected power: "),
    ):
        state = await tab.compare(**choice)
        assert (state["status"], state["cause"][: len(cause)], state["result"]) == ("failed", cause, result)


@pytest.mark.parametrize("end", ["cancelled", "unloaded"])
async def test_one_runs_at_a_time_for_administrators_and_really_stops(
    home, open_tab, monkeypatch, hass_read_only_user, end
):
    await home.set_up(GRID | HOUSE, **HOURLY)
    held, tab, guest = Held(monkeypatch, action, "backtest"), await open_tab(), await open_tab(hass_read_only_user)
    await tab.ask("start", **YESTERDAY)
    await held.began.wait()
    for command, fields in (("offers", {}), ("follow", {}), ("start", YESTERDAY), ("cancel", {})):
        assert (await guest.send(command, **fields))["error"]["code"] == "unauthorized"
    assert (await tab.send("start", **YESTERDAY))["error"]["translation_key"] == "backtest_running"
    assert "is running already" in await refusal(home, days=1)
    await (tab.ask("cancel") if end == "cancelled" else home.hass.config_entries.async_unload(home.entry.entry_id))
    assert (await tab.ended())["status"] == end
    held.go_on.set()
    await held.ended.wait()
    assert isinstance(held.error, action.CancelledError)


@pytest.mark.parametrize(("days", "by", "rows"), [(14, "day", 14), (15, "week", 3), (99, "month", 4)])
def test_long_spans_are_summed_by_week_or_month(days, by, rows):
    home = {"days": {f"{DAY + timedelta(day):%F}": {"bill": 1, "rule_bill": 2} for day in range(days)}}
    shown = side_by_side(home, None)
    assert (shown["by"], len(shown["rows"]), sum(row["unplanned"] for row in shown["rows"])) == (by, rows, 2 * days)


async def test_prices_that_no_sensor_keeps_are_backtested_as_they_were_planned_with(
    home, open_tab, freezer, hass_storage
):
    def publish():
        times = [DAY + timedelta(days=-1, minutes=15 * quarter) for quarter in range(2 * 96)]
        rows = [{"datetime": at.isoformat(), "value": 0.4 if at.minute == 45 else 0.2} for at in times]
        return home.set("sensor.prices", "ready", "EUR/kWh", forecast=rows)

    freezer.move_to(DAY - timedelta(days=1))
    await home.set_up({"Grid": ("grid", {"import_price": publish()})} | HOUSE, **HOURLY)
    offers = await (await open_tab()).ask("offers")
    assert offers == {"days": 0, "cause": "Grid, Price to buy: no sensor has kept its past"}
    await home.hass.config_entries.async_unload(home.entry.entry_id)
    freezer.move_to(DAY + timedelta(hours=10))
    await home.reload()
    assert (await (await open_tab()).ask("offers"))["days"] == 1
    report = await home.action("backtest", days=1, period_minutes=15)
    assert report["costs"]["bill"] == pytest.approx([0.05, 0.05, 0.05, 0.1] * 24)
    assert report["inputs"][1] == {
        "device": "Grid",
        "field": "import_price",
        "history": "planned",
        "of": [],
        "published_at": "13:00",
    }
    assert len(json.dumps(hass_storage[f"wattahead.{home.entry.entry_id}.prices"]["data"])) < 300


@pytest.mark.parametrize(("offered", "at_noon"), [(rates, 0.07), (dispatches, -0.21)])
async def test_the_record_has_a_slot_that_was_offered_and_is_seldom_written(home, hass_storage, offered, at_noon):
    await home.hass.config.async_update(currency="GBP")
    await home.set_up({"Grid": ("grid", offered(home))}, period_minutes=60, horizon_hours=3)
    await home.wait(seconds=1)
    key = f"wattahead.{home.entry.entry_id}.prices"
    written = hass_storage[key]
    await home.go_to("12:00:05")
    await home.wait(seconds=1)
    (kept,) = home.entry.runtime_data.price_record.prices.values()
    before, then = kept.at(DAY.timestamp() + 3600 * np.array([10.5, 12.5]))
    assert (then, before > then, hass_storage[key] is written) == (pytest.approx(at_noon), True, True)


def test_the_record_goes_before_the_hourly_statistics_which_fill_in_the_rest():
    planned = History(3600, prices.STEP_SECONDS, np.repeat([0.1, 0.2, np.nan, 0.4], 3))
    both = recorded._laid_over(planned, History(0, 3600, np.array([0.5, 0.25, 0.6])))
    assert (both.start, both.values[::3].tolist()) == (0, [*[0.5] * 4, 0.1, 0.2, 0.25, 0.4, *[0.6] * 4])


def test_the_record_is_bounded_and_small():
    random, step = np.random.default_rng(0), prices.STEP_SECONDS
    market = History(0, step, np.repeat(random.uniform(0, 0.4, 500 * 96).round(5), 3))
    kept = prices._continued(market, History(market.end, step, np.array([0.1])))
    assert (kept.end - kept.start, kept.values[-1]) == (400 * DAY_SECONDS + step, 0.1)
    stored = prices._as_stored({"market": kept})
    assert len(json.dumps(stored)) < 300_000
    assert (prices._parse(stored)["market"].values == kept.values).all()


def test_the_tab_has_words_for_all_that_it_says():
    source = "".join(path.read_text(encoding="utf-8") for path in FOLDER.glob("page/what-if*.js"))
    texts = json.loads((FOLDER.parent / "translations" / "en.json").read_text(encoding="utf-8"))["common"]
    said = {*re.findall(r'(?:#text\("|"what_if_)(\w+)"', source), *PLAIN_CONTRACTS}
    assert {"capacity", "start"} < said <= {key.removeprefix("what_if_") for key in texts}
