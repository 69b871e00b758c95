"""Tiers, credits and a standing charge on a running site, against a bill that is worked out from the meter alone."""

from itertools import accumulate

import pytest

from custom_components.wattahead.card.payload import payload
from tests.integration.test_savings import HOUSE, restart


def hours(start, end):
    return [{"from": start, "to": end, "value": 1}]


CONTRACT = {
    "import_price": [{"from": "07:00", "to": "23:00", "value": 0.31}, {"from": "23:00", "to": "07:00", "value": 0.17}],
    "export_price": 0.12,
    "standing_charge": 1.44,
    "billing_day": 16,
    "tiers": [
        {"per": "month", "above_kwh": 6, "price": 0.09, "so_far_kwh": 4},
        {"direction": "export", "above_kwh": 2, "price": -0.1, "window": hours("22:00", "01:00")},
    ],
    "credits": [
        {"window": hours("21:00", "22:00"), "up_to_kwh": 0.06, "amount": 1},
        {"window": hours("01:00", "02:00"), "up_to_kwh": 0.06, "amount": 0.7},
    ],
}
# For each half hour from 20:00 on the 15th, the kWh drawn, or else fed in.
FLOWS_KWH = [1.3, 0.4, 0.02, 0.03, -1.7, -1.1, 2.6, 0.8, -0.9, -1.6, 0.05, 0.04, 4.2, 3.3]
RESTARTS_AFTER = (2, 6)  # in a credit's window, and past a tier's threshold


def suppliers_bill():
    """From 20:00 to 03:00. The billing month turns at midnight."""
    drawn, fed = ([max(sign * kwh, 0) for kwh in FLOWS_KWH] for sign in (1, -1))
    energy = 0.31 * sum(drawn[:6]) + 0.17 * sum(drawn[6:]) - 0.12 * sum(fed)
    monthly = 0.09 * (4 + sum(drawn[:8]) - 6) + 0.09 * (sum(drawn[8:]) - 6)
    capped = 0.1 * (sum(fed[4:8]) - 2) + 0.1 * (sum(fed[8:10]) - 2)
    earned = 1 * (sum(drawn[2:4]) <= 0.06) + 0.7 * (sum(drawn[10:12]) <= 0.06)
    return energy + monthly + capped - earned + 1.44 * 7 / 24


async def test_total_cost_is_the_suppliers_bill_to_the_cent(home):
    readings = {
        name: list(accumulate((max(sign * kwh, 0) for kwh in FLOWS_KWH), initial=1000))
        for name, sign in (("sensor.bought", 1), ("sensor.sold", -1))
    }
    await home.go_to("20:00")
    for name, totals in readings.items():
        home.set(name, totals[0], "kWh")
    meters = {"import_meter": ["sensor.bought"], "export_meter": ["sensor.sold"]}
    await home.set_up({"Grid": ("grid", CONTRACT | meters), "House": HOUSE}, period_minutes=30, horizon_hours=4)
    for number in range(len(FLOWS_KWH)):
        start = 20 * 60 + 30 * number
        if number in RESTARTS_AFTER:
            await home.wait(minutes=10)
            await restart(home, f"{start // 60}:{start % 60 + 13}")
        await home.wait(minutes=30 - 13 * (number in RESTARTS_AFTER), seconds=-1)
        for name, totals in readings.items():
            home.hass.states.async_set(name, totals[number + 1], {"unit_of_measurement": "kWh"})
        await home.wait(seconds=1)
    assert home.state("sensor.site_total_cost") == pytest.approx(suppliers_bill(), abs=0.005)
    assert home.state("sensor.site_total_saving") == 0
    assert home.state("sensor.grid_counted_so_far") == pytest.approx(7.59, abs=0.01)
    counted = home.attribute("sensor.grid_counted_so_far", "allowances")
    assert [each["allowed_kwh"] for each in counted] == [6, 2, 0.06, 0.06]


async def test_the_card_gets_each_allowance_and_the_prices_in_force(home):
    await home.go_to("10:00")
    tiers = [{"above_kwh": 3, "so_far_kwh": 1, "price": 0.1}]
    devices = {"Grid": ("grid", {"import_price": 0.2, "tiers": tiers}), "House": ("load", {"power_kw": [0, 4, 0, 1]})}
    await home.set_up(devices, period_minutes=60, horizon_hours=4)
    grid = payload(home.entry.runtime_data.published)["devices"][0]
    assert grid["prices"]["buy"] == [0.2, 0.25, 0.3, 0.3]
    assert [(each["so_far_kwh"], each["allowed_kwh"]) for each in grid["allowances"]] == [(1, 3)]
