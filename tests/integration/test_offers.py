"""Cheap slots that the supplier may withdraw. Power costs 0.28 and sells for 0.15; the slot, at 0.07, is at noon."""

from datetime import timedelta

import pytest

from tests.integration.conftest import DAY

BATTERY = {"capacity_kwh": 4, "initial_kwh": 4, "max_power_kw": 4, "roundtrip_efficiency": 0.9, "final_value": 0.2}
WASHER = {"power_kw": 2, "duration_hours": 1, "finish_by": "14:00"}


def hour(number):
    return {"start": DAY + timedelta(hours=number), "end": DAY + timedelta(hours=number + 1)}


def rates(home, is_offer=True):
    slot = {"value_inc_vat": 0.07, "is_intelligent_adjusted": is_offer}
    rows = [hour(n) | (slot if n == 12 else {"value_inc_vat": 0.28}) for n in range(24)]
    return {"import_price": home.set("event.rates", DAY.isoformat(), rates=rows)}


def dispatches(home):
    slots = home.set("binary_sensor.dispatching", "off", planned_dispatches=[hour(12)])
    return {"import_price": 0.28, "import_fee": slots | {"value": -0.21}}


def summed(home):
    return {"import_price": {"sum": [rates(home)["import_price"], 0]}}


async def set_up(home, prices, hours=4, **devices):
    await home.hass.config.async_update(currency="GBP")
    grid = ("grid", {"export_price": 0.15, **prices})
    await home.set_up({"Grid": grid, **devices}, period_minutes=60, horizon_hours=hours)


@pytest.mark.parametrize("prices", [rates, dispatches, summed])
@pytest.mark.parametrize("may_sell", [False, True])
async def test_nothing_is_sold_ahead_of_an_offer_unless_the_owner_says(home, prices, may_sell):
    option = {"sell_on_offered_slots": True} if may_sell else {}
    await set_up(home, prices(home) | option, Battery=("battery", BATTERY))
    assert (min(home.forecast("sensor.grid_planned_power")) < -1) == may_sell


async def test_a_firm_slot_is_sold_for(home):
    await set_up(home, rates(home, is_offer=False), Battery=("battery", BATTERY))
    assert min(home.forecast("sensor.grid_planned_power")[:2]) < -1


@pytest.mark.parametrize("prices", [rates, dispatches])
async def test_an_offer_is_still_the_time_to_buy_and_has_its_own_price_once_it_begins(home, prices):
    await set_up(home, prices(home), House=("load", {"power_kw": 1}), Washer=("schedulable_load", WASHER))
    assert home.forecast("sensor.washer_planned_power") == [0, 0, 2, 0]
    assert home.forecast("sensor.site_marginal_price") == [0.28, 0.28, 0.15, 0.28]
    await home.go_to("12:00")
    assert home.state("sensor.site_marginal_price") == 0.07


async def test_tomorrow_is_not_guessed_to_have_todays_offer(home):
    await set_up(home, rates(home), hours=30, House=("load", {"power_kw": 1}))
    assert set(home.forecast("sensor.site_marginal_price")[3:]) == {0.28}


async def test_a_predicted_price_is_no_offer(home):
    rows = [{"start_time": hour(n)["start"], "price": 0.07 if n == 12 else 0.28} for n in range(10, 20)]
    rows = [row | {"end_time": row["start_time"] + timedelta(hours=1)} for row in rows]
    await set_up(
        home, {"import_price": home.set("sensor.nem", "0.28", "$/kWh", forecast=rows)}, Battery=("battery", BATTERY)
    )
    assert home.attribute("sensor.grid_prices_known_until", "firm_until") < DAY + timedelta(hours=12)
    assert min(home.forecast("sensor.grid_planned_power")[:2]) < -1
