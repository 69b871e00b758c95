"""The page's frame and its tab "Now", in Chromium. The controls are tried on a second site, which plans quickly."""

import json
import re
import time
import zlib
from base64 import b64encode
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from scripts.harness import logged_in_page, wait_for
from scripts.harness.viewer import VIEWS

ZONE = ZoneInfo("Europe/Amsterdam")
MARKUP = "<img src=x onerror=alert(1)>{name}"
DEVICES = {
    "Mains": ("grid", {"import_price": 0.3}),
    "Store": ("battery", {"capacity_kwh": 10, "initial_kwh": 5, "max_power_kw": 2}),
    "Van": ("electric_vehicle", {"state_of_charge": "sensor.demo_car"}),
    MARKUP: (
        "schedulable_load",
        {"power_kw": 1, "duration_hours": 1, "repeat": "on_request", "control_entities": ["input_boolean.spare"]},
    ),
}


class Cabin:
    """The second site. Its store was to charge at 2 kW in the last hours, and took 1.5, but for a gap in the record."""

    def __init__(self, home):
        self.home, self.id = home, home.add_site({"horizon_hours": 12, "period_minutes": 60})
        home.command("config_entries/update", entry_id=self.id, title=MARKUP)
        home.command("input_boolean/create", name="Spare")
        self.devices = {
            name: home.add_device(self.id, kind, {"name": name, **values}) for name, (kind, values) in DEVICES.items()
        }
        wait_for(lambda: home.is_planned(self.id), "the last reload")
        home.command("config_entries/disable", entry_id=self.id, disabled_by="user")
        self._store_past()
        home.command("config_entries/disable", entry_id=self.id, disabled_by=None)
        self._entities = {
            (e["config_subentry_id"], e["translation_key"]): e["entity_id"] for e in home.entities(self.id)
        }

    def entity(self, device, key):
        return self.home.request("GET", f"/api/states/{self._entities[self.devices.get(device), key]}")

    def becomes(self, device, key, state):
        wait_for(lambda: self.entity(device, key)["state"] == state, f"{key} of {device} to be {state}", 20)

    def row(self, tab, device):
        return tab.locator(f'.devices li[data-key="{self.devices[device]}"]')

    def _store_past(self):
        midnight, days = datetime.now(ZONE).replace(hour=0, minute=0, second=0, microsecond=0), {}
        for day in (midnight - timedelta(days=1), midnight):
            start, end = day.timestamp(), (day + timedelta(days=1)).timestamp()
            ages = [(time.time() - at) / 3600 for at in range(int(start), int(end), 900)]
            seconds = [900 * (0.25 < age < 2 or 2.5 < age < 6) for age in ages]
            means = {
                "Mains": {"planned_kw": 2, "buy": 0.21, "sell": 0},
                "Store": {"planned_kw": -2, "measured_kw 1": -1.5, "planned_level": 60, "measured_level": 55},
            }
            devices = {
                self.devices[name]: {
                    "name": name,
                    "kind": DEVICES[name][0],
                    "series": {key: {"means": [mean] * len(ages), "seconds": seconds} for key, mean in own.items()},
                }
                for name, own in means.items()
            }
            days[day.date().isoformat()] = {"start": start, "end": end, "devices": devices}
        key, packed = f"wattahead.{self.id}.today", b64encode(zlib.compress(json.dumps(days).encode())).decode()
        stored = {"version": 1, "minor_version": 1, "key": key, "data": {"days": packed}}
        (self.home.folder / ".storage" / key).write_text(json.dumps(stored), encoding="utf-8")


@pytest.fixture(scope="module")
def cabin(demo):
    cabin = Cabin(demo.home)
    yield cabin
    demo.home.remove_site(cabin.id)


def named(viewer, within, role, path):
    return within.get_by_role(role, name=viewer.say(f"entity.{path}.name"), exact=True)


def fold(viewer, within, *names):
    for name in names:
        viewer.press(within.get_by_role("button", name=viewer.say("common.card_settings_of", name=name)))


def enter(field, text):
    field.fill(text)
    field.press("Enter")


def test_the_demo_home_fits_with_all_unfolded(demo, viewer):
    tab = viewer.open_tab("now", demo.site)
    expect(tab.locator("path.band").first).to_be_visible()
    expect(tab.locator(".figures")).to_contain_text(viewer.say("common.card_price_now"))
    fold(viewer, tab, "Battery", "Car")
    expect(tab.locator(".weekday")).to_have_count(7)
    menu = viewer.page.get_by_role("button", name=viewer.say("common.page_menu"), exact=True)
    expect(menu).to_be_visible(visible=viewer.view.by_touch)
    assert viewer.sticking_out() == []
    assert tab.locator(".devices li").evaluate_all("rows => rows.every(row => row.scrollWidth <= row.clientWidth)")
    fold(viewer, tab, "Battery", "Car")
    expect(tab.locator(".weekday")).to_have_count(0)


def test_an_override_shows_its_end_and_can_be_ended(cabin, viewer):
    row = cabin.row(viewer.open_tab("now", cabin.id), "Store")
    viewer.press(named(viewer, row, "switch", "switch.hold"))
    cabin.becomes("Store", "hold", "on")
    end = datetime.fromisoformat(cabin.entity("Store", "hold")["attributes"]["end"])
    active = row.get_by_role("switch", checked=True)
    expect(active).to_contain_text(viewer.say("entity.switch.hold.name"))
    expect(active).to_contain_text(f"{end:%H:%M}")
    if not viewer.view.by_touch:
        expect(active).to_be_focused()
    viewer.press(active)
    cabin.becomes("Store", "hold", "off")
    expect(active).to_have_count(0)


def test_the_cars_target_and_week_are_set(cabin, viewer):
    row, number = cabin.row(viewer.open_tab("now", cabin.id), "Van"), VIEWS.index(viewer.view)
    name = viewer.say("entity.number.target.name")
    enter(row.get_by_label(name), "120")
    expect(row.get_by_role("alert")).to_contain_text(name)
    enter(row.get_by_label(name), str(90 + number))
    cabin.becomes("Van", "target", f"{90 + number}.0")
    expect(row.get_by_role("alert")).to_have_count(0)

    fold(viewer, row, "Van")
    days = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
    expect(row.locator(".weekday")).to_have_text([viewer.say(f"selector.days.options.{day}") for day in days])
    weekday = row.locator(".weekday").nth(number)
    enter(weekday.locator("input"), "06:15")
    cabin.becomes("Van", f"departure_{days[number]}", "06:15:00")
    viewer.press(weekday.get_by_role("switch"))
    cabin.becomes("Van", f"departs_{days[number]}", "off")
    fold(viewer, row, "Van")


def test_a_run_is_requested_started_and_skipped_and_the_site_paused(cabin, viewer):
    tab = viewer.open_tab("now", cabin.id)
    row = cabin.row(tab, MARKUP)
    viewer.press(named(viewer, row, "switch", "switch.requested"))
    cabin.becomes(MARKUP, "requested", "on")
    viewer.press(named(viewer, row, "button", "button.start_now"))
    cabin.becomes(MARKUP, "should_run", "on")
    viewer.press(named(viewer, row, "button", "button.skip"))
    expect(named(viewer, row, "switch", "switch.requested")).not_to_be_checked()
    for is_paused in (True, False):
        viewer.press(named(viewer, tab, "switch", "switch.paused"))
        expect(tab.get_by_text(viewer.say("common.card_paused"))).to_be_visible(visible=is_paused)
        expect(named(viewer, tab, "switch", "switch.paused")).to_be_checked(checked=is_paused)
    expect(row.locator("b")).to_have_text(MARKUP)
    assert viewer.page.locator("wattahead-page img").count() == 0


def test_the_past_stands_to_the_left_measured_against_planned(cabin, viewer):
    tab = viewer.open_tab("now", cabin.id)
    lane = tab.locator(".lane").filter(has_text="Store · kW")
    expect(lane.locator("path.measured")).to_have_attribute("d", re.compile("^(M[^MN]+){2}$"))  # a gap, and no NaN
    measured, now = (lane.locator(shape).bounding_box() for shape in ("path.measured", "path.now"))
    assert measured["x"] + measured["width"] <= now["x"] + 5
    chart = tab.get_by_role("slider")
    if viewer.view.by_touch:
        chart.tap(position={"x": measured["x"] - chart.bounding_box()["x"] + 8, "y": 60})
    else:
        chart.press("Home")
    comma = "," if viewer.view.language == "de" else r"\."
    expect(tab.get_by_role("tooltip")).to_contain_text(
        re.compile(rf"0{comma}21.*1{comma}5\skW.*55\s%.*2{comma}0\skW.*60\s%")
    )


def test_steering_is_switched_and_keeps_the_focus_through_the_reload(cabin, desktop):
    row = cabin.row(desktop.open_tab("now", cabin.id), MARKUP)
    steer = row.get_by_role("switch", name="Steer")
    expect(row.locator(".status")).to_have_text("Watching")
    desktop.press(steer)
    expect(steer).to_be_checked()
    expect(row.locator(".status")).to_have_text("Following the plan")
    expect(steer).to_be_focused()


def test_a_return_is_set_by_the_viewers_clock_and_a_refusal_is_told(cabin, desktop):
    desktop.take(desktop.view, time_zone="local")
    tab = desktop.open_tab("now", cabin.id)
    away = tab.get_by_role("switch", name="Away")
    expect(away).to_be_visible()
    expect(tab.get_by_label("Back at")).to_have_count(0)
    desktop.press(away)
    enter(tab.get_by_label("Back at"), "2020-01-01T12:00")
    expect(tab.get_by_role("alert")).to_contain_text("has already passed")
    day = (datetime.now(ZONE) + timedelta(days=3)).date()
    enter(tab.get_by_label("Back at"), f"{day}T12:00")
    cabin.becomes(None, "back_at", f"{day}T06:15:00+00:00")  # the browser is in Kathmandu
    expect(away).to_have_text(re.compile(r"Away until \w+ 12:00"))
    desktop.press(away)
    cabin.becomes(None, "away", "off")


def test_a_half_typed_time_is_not_sent(cabin, desktop):
    row = cabin.row(desktop.open_tab("now", cabin.id), "Van")
    fold(desktop, row, "Van")
    field = row.locator(".weekday input").last
    field.press("6")
    desktop.page.wait_for_timeout(1300)  # longer than a picker's change waits
    assert cabin.entity("Van", "departure_sun")["state"] == "07:30:00"
    field.blur()
    cabin.becomes("Van", "departure_sun", "06:30:00")
    fold(desktop, row, "Van")


def test_the_site_and_the_tab_are_in_the_address(demo, cabin, desktop):
    page, tabs = desktop.page, desktop.page.locator("wattahead-page").get_by_role("tab")
    tab = desktop.open_tab("now", demo.site)
    page.get_by_role("combobox", name="Site").select_option(label=MARKUP)
    expect(cabin.row(tab, "Store")).to_be_visible()
    expect(page).to_have_url(re.compile(rf"/wattahead/now\?site={cabin.id}$"))
    tabs.first.press("End")
    expect(tabs.last).to_be_focused()
    expect(tabs.last).to_have_attribute("aria-selected", "true")
    expect(page).to_have_url(re.compile(f"/wattahead/{tabs.last.get_attribute('id')}"))
    desktop.go("/wattahead/nothing?site=gone")
    expect(tab.locator(".devices")).to_contain_text("Dishwasher")


def test_a_read_only_user_sees_and_cannot_act(demo, cabin):
    with demo.home.guest() as tokens:
        stored = {"origin": demo.home.url, "localStorage": [{"name": "hassTokens", "value": json.dumps(tokens)}]}
        with logged_in_page(demo.home, f"/wattahead/now?site={cabin.id}", storage_state={"origins": [stored]}) as page:
            page.locator(".figures").wait_for()  # a first load has the harness's own, longer wait
            expect(page.get_by_text("can see these controls, but not change them")).to_be_visible()
            controls = page.locator(".panel :is(input, button:not(.fold))").all()
            assert len(controls) > 10
            assert not any(each.is_enabled() for each in controls)
            expect(page.locator("wattahead-page").get_by_role("link", name="Settings")).to_be_hidden()
