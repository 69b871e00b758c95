"""The tabs "History" and "Health", in Chromium: on a flat with a stored past, and on the demo home."""

import json
import re
import zlib
from base64 import b64encode
from datetime import datetime, time, timedelta

import pytest
from playwright.sync_api import expect

from scripts.demo_home.inputs import ZONE
from scripts.harness import wait_for

MARKUP = '<img src=x onerror="alert(1)">'
DAYS = 40


def after(days):
    """The totals after some days, each of which cost 3.00 and saved 1.25."""
    return {"cost": 3.0 * days, "unplanned_cost": 4.25 * days, "hours": 24.0 * days}


def last_night(start, grid, battery):
    """A day on which the battery charged from its second hour to its fourth."""

    def series(usual, at_night):
        return {"means": [at_night if 8 <= quarter < 16 else usual for quarter in range(100)], "seconds": [900] * 100}

    span = {"start": start + 7200, "end": start + 14400, "planned_end": start + 14400}
    write = {"write": "select.mode = Charge", "why": {"key": "hardware_paused", "english": "", "figures": {}}}
    return {
        grid: {
            "name": "Mains",
            "kind": "grid",
            "series": {"planned_kw": series(0.5, 3.5), "buy": series(0.3, 0.11), "sell": series(0, 0)},
        },
        battery: {
            "name": MARKUP,
            "kind": "battery",
            "series": {"planned_kw": series(0, -3), "measured_kw 1": series(0, -2.7)},
            "reasons": [span | {"key": "charge_grid_for_later", "figures": {"price": 0.11}}],
            "sent": [
                {"at": start + 7200, "command": {"controlled": True, "mode": "charge", "power_kw": 3}},
                {"at": start + 7201, "line": {"key": "hardware_wrote", "english": "", "figures": write}},
            ],
        },
    }


@pytest.fixture(scope="module")
def flat(demo):
    home = demo.home
    home.set_state("sensor.flat_meter", 0, {"unit_of_measurement": "kW", "device_class": "power"})
    site = home.add_site({"horizon_hours": 6})
    grid = home.add_device(site, "grid", {"name": "Mains", "import_price": 0.3, "import_meter": ["sensor.flat_meter"]})
    battery = home.add_device(site, "battery", {"name": MARKUP, "capacity_kwh": 5, "initial_kwh": 0, "max_power_kw": 3})
    home.command("config_entries/disable", entry_id=site, disabled_by="user")

    today = datetime.now(ZONE).date()
    dates = [today - timedelta(days=DAYS - number) for number in range(DAYS)]
    days = {
        str(day): {"opening": after(n) | {"shares": {battery: 1.0 * n, grid: 0.25 * n}}} for n, day in enumerate(dates)
    }
    start, end = (datetime.combine(day, time(), ZONE).timestamp() for day in (dates[-1], today))
    days[str(dates[-1])] |= {"start": start, "end": end, "devices": last_night(start, grid, battery)}
    total = after(DAYS) | {"shares": {battery: 1.0 * DAYS, grid: 0.25 * DAYS}}
    stored = {  # Home Assistant reads only the files that it has seen or written
        "today": {"days": b64encode(zlib.compress(json.dumps(days).encode())).decode()},
        "books": {"books": {"day": str(today), "total": total}},
    }
    for ending, data in stored.items():
        key = f"wattahead.{site}.{ending}"
        text = json.dumps({"version": 1, "minor_version": 1, "key": key, "data": data})
        (home.folder / ".storage" / key).write_text(text, encoding="utf-8")
    home.command("config_entries/disable", entry_id=site, disabled_by=None)
    wait_for(lambda: home.is_planned(site), "the flat's plan")
    yield site
    home.remove_site(site)


def sentence(viewer, path, **figures):
    """A translation as a pattern, whose placeholders are the patterns given, or else anything."""
    parts = re.split(r"\{(\w+)\}", viewer.say(path, **{name: f"{{{name}}}" for name in figures}))
    return re.compile("".join(figures[each] if odd % 2 else re.escape(each) for odd, each in enumerate(parts)))


def amount(text):
    return r"\D*" + re.escape(text).replace(r"\.", "[.,]") + r"\D*"


def test_the_accounts_add_up_and_name_their_comparison(flat, viewer):
    tab = viewer.open_tab("history", flat)
    expect(tab.locator("rect.amount.cost")).to_have_count(31)
    expect(tab.locator(".totals dd").last).to_have_text(re.compile(amount("120.00") + amount("50.00")))
    shares = tab.locator(".shares li")
    rest = re.escape(viewer.say("common.history_share_grid"))
    expect(shares).to_have_text([re.compile(re.escape(MARKUP) + amount("40.00")), re.compile(rest + amount("10.00"))])
    expect(tab.locator(".totals + .compared")).to_contain_text(MARKUP)
    expect(tab.locator(".shares + .compared")).to_contain_text(MARKUP)

    bars = tab.get_by_role("slider", name=viewer.say("common.history_bars_help"))
    if viewer.view.by_touch:
        bars.tap()
    else:
        bars.press("ArrowLeft")
    day = sentence(viewer, "common.history_cost_and_saving", cost=amount("3.00"), saving=amount("1.25"))
    expect(tab.locator(".outcome")).to_have_text(day)
    expect(bars).to_have_attribute("aria-valuetext", day)

    viewer.press(tab.get_by_role("button", name=viewer.say("common.history_months"), exact=True))
    viewer.press(tab.get_by_role("button", name=viewer.say("common.card_table"), exact=True))
    expect(tab.locator("tfoot td").first).to_have_text(re.compile(amount("120.00")))
    cents = [int(re.sub(r"\D", "", text)) for text in tab.locator("tbody td:nth-child(2)").all_inner_texts()]
    assert (sum(cents), viewer.sticking_out(), tab.locator("img").count()) == (12000, [], 0)


def test_a_day_tells_why_the_battery_charged(flat, viewer):
    tab = viewer.open_tab("history", flat)
    viewer.press(tab.locator(".dates button").first)
    night = tab.locator(".events > .reason")
    expect(night.locator("p")).to_have_text(
        sentence(viewer, "exceptions.reason_charge_grid_for_later.message", price=amount("0.11"))
    )
    command, write = night.locator(".sent li").all()
    expect(command).to_contain_text(viewer.say("entity.sensor.mode.state.charge"))
    why = viewer.say("exceptions.cause_hardware_paused.message")
    expect(write).to_contain_text(
        viewer.say("exceptions.cause_hardware_wrote.message", write="select.mode = Charge", why=why)
    )
    expect(tab.locator(".events > .blank p")).to_have_text([viewer.say("common.history_no_reason")] * 2)
    expect(tab.locator("path.line.measured")).to_have_count(1)
    expect(tab.locator("path.now")).to_have_count(0)
    assert (viewer.sticking_out(), tab.locator("img").count()) == ([], 0)


def test_health_lists_the_sources_forecasts_and_devices(demo, viewer):
    tab = viewer.open_tab("health", demo.site)
    expect(tab.locator(".sources li").first).to_contain_text(
        sentence(viewer, "common.health_until", time=r".*\d\d:\d\d")
    )
    expect(tab.locator(".forecasts li").first).to_be_visible()
    writes = sentence(viewer, "common.health_writes", count=r"\d+")
    expect(tab.locator(".steered li").filter(has_text=writes).first).to_be_visible()
    assert re.findall(r"common\.\w+|entity\.\w+|\{\w+\}|undefined|NaN", tab.locator(".tab").inner_text()) == []
    assert viewer.sticking_out() == []


def test_what_is_missing_leads_to_where_it_is_mended(flat, viewer):
    tab = viewer.open_tab("health", flat)
    expect(tab.locator(".gaps li").first).to_contain_text(viewer.say("common.health_gap_load"))
    link = tab.locator(".gaps li", has_text=viewer.say("common.health_gap_steering", name=MARKUP)).get_by_role("link")
    if viewer.view.by_touch:
        link.tap()
    else:
        link.press("Enter")
    expect(viewer.page).to_have_url(re.compile(f"/config/integrations/integration/wattahead#config_entry={flat}"))
