"""The card in Chromium, on a real Home Assistant, with a plan of 2,016 periods."""

import json
import re
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
import yaml
from playwright.sync_api import expect

HOUR = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
DEAR_FROM = HOUR + timedelta(hours=6)
ZONE = "Europe/Amsterdam"
MARKUP = "<img src=x onerror=alert(1)><b>{price}</b>"


def set_prices(home, cheap):
    hours = [HOUR + timedelta(hours=n) for n in range(30)]
    rows = [{"datetime": at.isoformat(), "value": cheap if at < DEAR_FROM else 0.4} for at in hours]
    home.set_state("sensor.price", cheap, {"unit_of_measurement": "EUR/kWh", "forecast": rows})


def show_card(home, site):
    view = {"type": "panel", "cards": [{"type": "custom:wattahead-card", "config_entry_id": site}]}
    home.command("lovelace/config/save", url_path="the-plan", config={"views": [view]})


@pytest.fixture(scope="module")
def home(demo):
    demo.home.command("lovelace/dashboards/create", url_path="the-plan", title="Plan")
    return demo.home


@pytest.fixture(scope="module")
def site(home, demo):
    set_prices(home, 0.11)
    site = home.add_site({"horizon_hours": 168, "plan_every_periods": 60})
    home.add_device(site, "grid", {"name": "Mains", "import_price": "sensor.price", "export_price": 0})
    home.add_device(site, "load", {"name": "Flat", "power_kw": 0.5})
    home.add_device(site, "battery", {"name": MARKUP, "capacity_kwh": 10, "initial_kwh": 1, "max_power_kw": 5})
    show_card(home, site)
    yield site
    for other in set(home.sites()) - {demo.site}:
        home.remove_site(other)


@pytest.fixture
def page(desktop, site):
    if "/the-plan" not in desktop.page.url:
        desktop.page.get_by_role("tabpanel").locator("ha-card").first.wait_for()  # cut no loading short
        # Not by a link: Home Assistant's router can throw as it leaves a custom panel for one that is not yet loaded.
        desktop.page.goto(f"{desktop.home.url}/the-plan/0")
        desktop.page.locator("wattahead-card .figures").wait_for()
    return desktop.page


@pytest.fixture
def card(page):
    card = page.locator("wattahead-card")
    expect(card.locator(".devices")).to_contain_text(MARKUP)
    return card


def test_it_draws_the_plan(card):
    expect(card.locator(".legend b")).to_have_text(["Price · EUR/kWh", "Power · kW", "Charge · %", MARKUP])
    expect(card.get_by_role("slider")).to_have_attribute("aria-valuemax", re.compile("201[56]"))
    for shape in ("path.buy", "rect.estimated", "path.band", "path.area", "rect.bar.charge"):
        expect(card.locator(shape).first).to_be_visible()
    expect(card.locator(".figures")).to_contain_text("Price now€0.11Cost today–Needs a grid meter")
    expect(card.locator(".figures")).to_contain_text("Next 168 h")
    assert card.locator("svg *").count() < 1000  # shapes are per device, not per period


def test_pointing_and_the_keys_show_a_period(page, card):
    chart, tooltip = card.get_by_role("slider"), card.get_by_role("tooltip")
    chart.hover()
    expect(tooltip).to_contain_text("Estimated")
    page.mouse.move(0, 0)
    expect(tooltip).to_be_hidden()

    chart.press("Home")
    expect(tooltip).to_contain_text("Buy €0.11")
    first = int(chart.get_attribute("aria-valuenow"))
    chart.press("ArrowRight")
    expect(chart).to_have_attribute("aria-valuenow", str(first + 1))
    for _ in range(7):
        chart.press("PageUp")
    expect(tooltip).to_contain_text("Supplying the home, instead of buying at €0.40")
    expect(chart).to_have_attribute("aria-valuetext", re.compile(r"discharging 0\.5\skW.*Supplying the home"))
    expect(tooltip).to_contain_text(MARKUP)
    assert card.locator("img").count() == 0
    chart.press("Escape")
    expect(tooltip).to_be_hidden()


def test_the_table_follows_the_users_numbers_and_time_zone(desktop, card):
    def first_dear_row():
        return card.get_by_role("row").filter(has_text=re.compile("0[.,]400")).first

    card.get_by_role("button", name="24 h").click()
    card.get_by_role("button", name="Table").click()
    expect(card.get_by_role("columnheader", name=f"{MARKUP} kW")).to_be_visible()
    expect(first_dear_row()).to_contain_text(f"{DEAR_FROM.astimezone(ZoneInfo(ZONE)):%H:%M}0.400")
    assert card.locator("img").count() == 0
    browser_zone = ZoneInfo(desktop.page.evaluate("Intl.DateTimeFormat().resolvedOptions().timeZone"))
    desktop.take(desktop.view, number_format="decimal_comma", time_format="12", time_zone="local")
    expect(first_dear_row()).to_contain_text(f"{DEAR_FROM.astimezone(browser_zone):%-I:%M %p}0,400")
    expect(card.get_by_role("table")).to_contain_text("instead of buying at 0,40 €")
    card.get_by_role("button", name="Chart").click()


def test_it_fits_a_phone_and_answers_a_touch(page, card):
    page.set_viewport_size({"width": 360, "height": 740})
    expect(card.locator(".lane svg").first).to_have_attribute("width", re.compile(r"^3\d\d$"))
    card.get_by_role("slider").tap()
    expect(card.get_by_role("tooltip")).to_be_in_viewport(ratio=1)
    assert card.locator("ha-card").evaluate("card => card.scrollWidth <= card.clientWidth")


@pytest.mark.parametrize("y", [700, 400, 120])
def test_a_touch_anywhere_leaves_the_figures_and_the_chart_in_sight(page, card, y):
    page.set_viewport_size({"width": 360, "height": 740})
    expect(card.locator(".lane svg").first).to_have_attribute("width", re.compile(r"^3\d\d$"))
    chart, tooltip = card.get_by_role("slider"), card.get_by_role("tooltip")
    chart.evaluate("chart => chart.scrollIntoView({block: 'end'})")
    lanes = chart.bounding_box()
    y = min(max(y, lanes["y"] + 20), lanes["y"] + lanes["height"] - 20)
    page.touchscreen.tap(200, y)
    page.wait_for_timeout(400)  # the tap's click comes later
    expect(tooltip).to_be_in_viewport(ratio=1)
    box = tooltip.bounding_box()
    assert not box["y"] - 24 < y < box["y"] + box["height"] + 24
    assert box["height"] <= 0.4 * 740
    tooltip.tap()
    expect(tooltip).to_be_hidden()


def test_the_figures_are_near_a_pointer_at_the_foot_of_the_chart(page, card):
    page.set_viewport_size({"width": 1280, "height": 400})  # this chart has few lanes, and its top must scroll away
    expect(card.locator(".lane svg").first).to_have_attribute("width", re.compile(r"^6\d\d$"))
    card.get_by_role("slider").evaluate("chart => chart.scrollIntoView({block: 'end'})")
    bar = card.locator("rect.track").last.bounding_box()
    page.mouse.move(700, bar["y"])
    expect(card.get_by_role("tooltip")).to_be_in_viewport(ratio=1)
    box = card.get_by_role("tooltip").bounding_box()
    assert box["y"] <= bar["y"] <= box["y"] + box["height"] + 24
    page.mouse.move(0, 0)


@pytest.mark.parametrize("width", [360, 1280])
def test_the_table_has_a_low_head_and_its_cost_in_sight(page, card, width):
    page.set_viewport_size({"width": width, "height": 740})
    card.get_by_role("button", name="12 h").click()
    card.get_by_role("button", name="Table").click()
    assert card.locator("thead").bounding_box()["height"] < 70
    cost, frame = (
        card.get_by_role("columnheader", name="Cost").bounding_box(),
        card.get_by_role("region").bounding_box(),
    )
    assert cost["x"] + cost["width"] <= frame["x"] + frame["width"]
    card.get_by_role("button", name="Chart").click()


def test_it_updates_on_a_new_plan(home, site, card):
    before = card.locator("path.buy").get_attribute("d")
    set_prices(home, 0.17)
    home.action("replan", config_entry_id=site)
    expect(card.locator(".figures")).to_contain_text("Price now€0.17")
    assert card.locator("path.buy").get_attribute("d") != before


def test_a_loss_and_a_shortfall_are_shown_as_such(page, card):
    texts = page.evaluate(
        """async () => {
        const [folder] = document.documentElement.innerHTML.match(/\\/wattahead\\/\\w+\\//);
        const { figures, notices } = await import(`${folder}summary.js`);
        const { Format } = await import(`${folder}format.js`);
        const { hass } = document.querySelector("home-assistant");
        const format = await Format.load({ ...hass, config: { ...hass.config, unit_system: { temperature: "°F" } } });
        const shortfall = { name: "Tank", key: "too_cold", at: 0, figures: { reached: "40 °C", wanted: "45 °C" } };
        const plan = { boundaries: [0, 48 * 3600], devices: [], shortfalls: [shortfall], saving: -0.001 };
        const site = { status: "optimal", metering: "meter_lost", cost_today: 1.5, saving_today: -0.25 };
        return [figures, notices].map((part) => part(site, plan, format, 0).textContent.replace(/\\s/g, " "));
        }"""
    )
    assert texts == [
        "Cost today€1.50Grid meter lostLost today€0.25Grid meter lostPlan saves€0.00Next 48 h",
        "Tank is only 104.0 °F at 01:00, under the 113.0 °F wanted",
    ]


def test_it_is_offered_with_an_editor(page, card):
    assert page.evaluate("customCards.find(card => card.type == 'wattahead-card').preview")
    refusal = "card => { try { card.setConfig({hours: 'soon'}) } catch (error) { return error.message } }"
    assert card.evaluate(refusal) == "hours must be a number from 1 to 168"


def test_a_title_that_is_cleared_in_the_editor_stays_away(home, page, card):
    name = card.locator("h2").inner_text()
    page.goto(f"{home.url}/the-plan/0?edit=1")
    page.locator("hui-card-options").get_by_role("button", name="Edit", exact=True).click()
    editor = page.locator("wattahead-card-editor")
    expect(editor).to_contain_text("Hours ahead")
    title = editor.locator("ha-selector-text input")
    expect(title).to_have_value(name)
    title.fill("")
    page.locator("hui-dialog-edit-card").get_by_role("button", name="Save").click()
    expect(editor).to_be_hidden()
    assert home.command("lovelace/config", url_path="the-plan")["views"][0]["cards"][0]["title"] == ""
    page.get_by_role("button", name="Done").click()
    expect(card.locator(".devices")).to_be_visible()
    expect(card.locator("h2")).to_be_hidden()


def test_the_apexcharts_example_reads_the_sensors(home, page):
    docs = (Path(__file__).parents[2] / "docs/reference/card.md").read_text(encoding="utf-8")
    example = yaml.safe_load(re.findall(r"```yaml\n(.*?)```", docs, re.DOTALL)[-1])
    generator = f"entity => {{ {example['all_series_config']['data_generator']} }}"
    states = home.states()  # the demo's devices have the example's names
    for series in example["series"]:
        points = page.evaluate(generator, states[series["entity"]])
        assert points[-1][0] - points[0][0] == pytest.approx(48 * 3600e3, rel=0.01)
        assert all(isinstance(value, int | float) for _, value in points)


def test_it_says_why_there_is_no_plan(home, page, site):
    card = page.locator("wattahead-card")
    home.remove_site(site)
    expect(card.get_by_role("heading", name="No site to show")).to_be_visible()
    site = home.add_site()
    show_card(home, site)
    expect(card.get_by_role("heading", name="Nothing to plan yet")).to_be_visible()
    home.add_device(site, "grid", {"name": "Mains", "import_price": "sensor.price"})
    expect(card.get_by_role("slider")).to_be_visible()

    home.command("config_entries/disable", entry_id=site, disabled_by="user")
    for stored in (home.folder / ".storage").glob(f"wattahead*{site}*"):  # or the last prices would stand in
        if stored.name == f"wattahead.{site}":  # a memory that has gone would pause the site
            stored.write_text(json.dumps(json.loads(stored.read_bytes()) | {"data": {"devices": {}}}), encoding="utf-8")
        else:
            stored.unlink()
    home.set_state("sensor.price", "unavailable")
    home.command("config_entries/disable", entry_id=site, disabled_by=None)
    expect(card.get_by_role("heading", name="No plan could be made")).to_be_visible()
    expect(card.locator(".cause")).to_contain_text("sensor.price")
    expect(card.get_by_role("slider")).to_be_hidden()
