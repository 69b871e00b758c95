"""A new user with an Energy dashboard and three weeks of statistics gets a plan, in a browser."""

import math
import os
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from scripts.harness import home_assistant, logged_in_page, wait_for
from scripts.harness.browser import find_browser

HOUR = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)


def sun_kw(hour):
    return max(0.0, 2 * math.cos((hour - 11.2) / 3.5 * math.pi / 2)) if 7 < hour < 15 else 0.0


def use_kw(hour):
    return 1.5 if 17 <= hour < 20 else 0.4


METERS = {
    "meter:bought": lambda hour: max(0.0, use_kw(hour) - sun_kw(hour)),
    "meter:sold": lambda hour: max(0.0, sun_kw(hour) - use_kw(hour)),
    "meter:sun": sun_kw,
    "meter:charged": lambda hour: 0.0,
    "meter:discharged": lambda hour: 0.0,
}


def furnish(home):
    hours = [HOUR - timedelta(hours=n) for n in range(21 * 24, 0, -1)]
    for name, power_kw in METERS.items():
        total, rows = 0.0, []
        for at in hours:
            total += power_kw(at.hour)
            rows.append({"start": at.isoformat(), "sum": total, "state": total})
        about = {"statistic_id": name, "source": "meter", "name": None, "has_sum": True, "mean_type": 0}
        about |= {"unit_of_measurement": "kWh", "unit_class": "energy"}
        home.command("recorder/import_statistics", metadata=about, stats=rows)
    ahead = [HOUR + timedelta(hours=n) for n in range(-2, 30)]
    prices = [{"datetime": at.isoformat(), "value": 0.3 if 16 <= at.hour < 21 else 0.08} for at in ahead]
    home.set_state("sensor.spot", 0.08, {"unit_of_measurement": "EUR/kWh", "forecast": prices, "friendly_name": "Spot"})
    home.set_state("sensor.level", 40, {"unit_of_measurement": "%", "friendly_name": "Battery level"})
    grid = {"stat_energy_from": "meter:bought", "stat_energy_to": "meter:sold", "cost_adjustment_day": 0}
    grid |= {"entity_energy_price": "sensor.spot", "stat_cost": "meter:cost"}
    grid |= {"number_energy_price_export": 0.05, "stat_compensation": "meter:earned"}
    battery = {"stat_energy_from": "meter:discharged", "stat_energy_to": "meter:charged", "stat_soc": "sensor.level"}
    sources = {"grid": grid, "solar": {"stat_energy_from": "meter:sun"}, "battery": battery}
    home.command("energy/save_prefs", energy_sources=[{"type": kind, **source} for kind, source in sources.items()])
    wait_for(lambda: len(home.command("recorder/list_statistic_ids")) >= len(METERS) or None, "the statistics")


@pytest.mark.skipif(find_browser() is None, reason="needs Chromium")
def test_a_plan_appears_after_three_forms(tmp_path):
    """Set SCREENSHOTS to a folder to keep a picture of each screen."""
    with home_assistant(time_zone="UTC", more_yaml="energy:") as home:
        furnish(home)
        with logged_in_page(home, "/config/integrations/dashboard/add?domain=wattahead") as page:

            def screen(title):
                page.get_by_text(title).first.wait_for()
                page.wait_for_timeout(1000)  # its inputs load after its title
                page.screenshot(path=Path(os.environ.get("SCREENSHOTS", tmp_path)) / f"{title.split()[0]}.png")

            def box(label):
                return page.locator("ha-selector").filter(has_text=label).first.locator("input[type=number]")

            page.get_by_role("button", name="OK").click()
            screen("What do you pay?")
            box("Fees to add").fill("0.12")
            box("VAT to add").fill("25")
            page.get_by_role("button", name="Next").click()
            screen("Your panels and batteries")
            box("Battery: capacity").fill("10")
            page.get_by_role("button", name="Next").click()
            screen("Check what was read")
            page.get_by_text("The plan uses 0.25–0.525 EUR/kWh").wait_for()
            page.get_by_text("Learned from 21 days of history, 12.9 kWh a day").wait_for()
            page.get_by_role("button", name="Submit").click()
            screen("Wattahead is planning")

        devices, states = home.action("get_plan")["devices"], home.states()
        assert (states["binary_sensor.wattahead_problem"]["attributes"]["causes"], home.complaints()) == ([], [])
        assert list(devices) == ["Grid", "Household use", "Solar panels", "Battery"]
        assert max(devices["Household use"]["power_kw"]) == pytest.approx(1.5, abs=0.2)
        assert max(devices["Solar panels"]["power_kw"]) > 1
        assert max(devices["Battery"]["discharge_kw"]) > 1
        assert states["sensor.grid_prices_known_until"]["state"] == (HOUR + timedelta(hours=30)).isoformat()
