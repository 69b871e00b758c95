"""The tab "What if", in Chromium, on a small site with so long a history that its backtest takes a while."""

from datetime import datetime, time, timedelta

import pytest
from playwright.sync_api import expect

from scripts.demo_home.inputs import ZONE
from scripts.harness import wait_for

NAME = "<b>Shed</b> & co"
NIGHT_RATE = [{"from": "00:00", "to": "06:00", "value": 0.1}, {"from": "06:00", "to": "00:00", "value": 0.3}]
BATTERY = {"capacity_kwh": 2, "initial_kwh": 0, "min_kwh": 0, "roundtrip_efficiency": 100, "discharge_cost": 0}
FIRST_DAY = datetime.combine(datetime.now(ZONE) - timedelta(days=60), time(), ZONE)
METERS = {"what_if:use": lambda hour: 1.0, "what_if:sun": lambda hour: 0.5 * (hour == 12)}


@pytest.fixture(scope="module")
def site(demo):
    home, now = demo.home, datetime.now(ZONE).timestamp() // 3600 * 3600
    times = [datetime.fromtimestamp(at, ZONE) for at in range(int(FIRST_DAY.timestamp()), int(now), 3600)]
    for name, power_kw in METERS.items():
        about = {"statistic_id": name, "source": "what_if", "name": None, "has_sum": False, "mean_type": 1}
        rows = [{"start": at.isoformat(), "mean": power_kw(at.hour)} for at in times]
        home.command(
            "recorder/import_statistics",
            metadata=about | {"unit_of_measurement": "kW", "unit_class": "power"},
            stats=rows,
        )
    wait_for(
        lambda: home.command("recorder/get_statistics_metadata", statistic_ids=[*METERS])[1:] or None, "the statistics"
    )
    site = home.add_site({"name": "Cottage", "period_minutes": 60, "horizon_hours": 24})
    use, sun = ({"active_choice": "learned", "learned": [name]} for name in METERS)
    home.add_device(site, "grid", {"import_price": NIGHT_RATE})
    home.add_device(site, "load", {"power_kw": use})
    home.add_device(site, "solar", {"name": NAME, "forecast_kw": sun})
    home.add_device(site, "battery", {"name": "Battery", **BATTERY})
    wait_for(lambda: home.is_planned(site) or None, "a plan")
    yield site
    home.request("DELETE", f"/api/config/config_entries/entry/{site}")


def enter(viewer, field, text):
    if viewer.view.by_touch:
        field.tap()
    else:
        field.focus()
    viewer.page.keyboard.press("Control+A")
    viewer.page.keyboard.type(text)


def test_a_larger_battery_and_more_panels_are_compared(demo, site, viewer):
    """The first view runs the backtest. The others find its result, as anyone does who comes back to the tab."""

    def say(key, **values):
        return viewer.say(f"common.what_if_{key}", **values)

    def money(amount):
        return f"{amount:.2f}\xa0€".replace(".", ",") if viewer.view.language == "de" else f"€{amount:.2f}"

    tab = viewer.open_tab("what-if", site)
    button, status = tab.locator(".run button"), tab.get_by_role("status")
    expect(button).to_have_text(say("start"))
    capacity, panels = tab.get_by_label(say("capacity")), tab.get_by_label(say("panels_size", name=NAME))
    first, last = tab.get_by_label(say("first_day")), tab.get_by_label(say("last_day"))
    if not tab.locator(".verdict").count():
        expect(capacity).to_have_value("2")
        enter(viewer, capacity, "4")
        enter(viewer, panels, "200")
        first.fill(last.input_value())
        viewer.press(button)
        expect(status).to_have_text(say("done"))
    expect(capacity).to_have_value("4")
    # Each kWh that is stored at night saves 0.20, and each from the roof 0.30.
    expect(tab.locator(".verdict")).to_have_text(say("tried_gain", amount=money(2 * 0.2 + 0.5 * 0.3)))
    expect(tab.locator("ul.tried")).to_contain_text(NAME)
    expect(tab.locator(".compared")).to_contain_text("Battery")
    bills = [float(text.strip("€\xa0").replace(",", ".")) for text in tab.locator(".scroller td").all_inner_texts()]
    assert [bills[0] - bills[1], bills[1] - bills[2]] == pytest.approx([0.4, 0.55])
    expect(tab.locator(".totals .sum td")).to_have_text([money(bill) for bill in bills[1:]])
    drawn = "bars => bars.map(bar => parseFloat(getComputedStyle(bar, '::after').height))"
    heights = tab.locator(".bars span").evaluate_all(drawn)
    assert [height / heights[0] for height in heights] == pytest.approx([bill / bills[0] for bill in bills], abs=0.01)

    tab.get_by_role("combobox", name=say("contract")).select_option("two_prices")
    viewer.press(tab.get_by_role("button", name=say("more_hours")))
    expect(tab.locator("input[type=time]").nth(2)).to_be_focused()
    viewer.press(button)
    expect(tab.locator("input:invalid").first).to_be_focused()
    assert viewer.sticking_out() == []


def test_a_comparison_goes_on_when_the_tab_is_left_and_can_be_cancelled(site, desktop):
    tab = desktop.open_tab("what-if", site)
    desktop.press(tab.get_by_role("button", name="All", exact=True))
    first = tab.get_by_label("First day")
    expect(first).to_have_value(first.get_attribute("min"))
    assert first.input_value() == f"{FIRST_DAY:%F}"
    desktop.press(tab.get_by_role("button", name="Compare"))
    expect(tab.get_by_role("progressbar")).to_be_visible()
    tab = desktop.open_tab("what-if", site)
    expect(tab.get_by_label("Capacity")).to_be_disabled()
    desktop.press(tab.get_by_role("button", name="Cancel"))
    expect(tab.get_by_role("status")).to_have_text("The comparison was cancelled.")
    expect(tab.get_by_role("button", name="Compare")).to_be_focused()
