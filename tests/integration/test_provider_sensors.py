"""What a sensor of a custom integration stands for. Unique ids and answers are as those integrations build them."""

from datetime import datetime, timedelta

import pytest
from forecasts import read
from homeassistant.core import SupportsResponse
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import MockConfigEntry

STARTS = [datetime.fromisoformat("2026-01-15T00:00+01:00") + timedelta(minutes=30 * n) for n in range(48)]


async def add_sensors(home, domain, *unique_ids, **more):
    assert await async_setup_component(home.hass, "wattahead", {})
    entry = MockConfigEntry(domain=domain)
    entry.add_to_hass(home.hass)
    registry = er.async_get(home.hass)
    return [
        registry.async_get_or_create("sensor", domain, each, config_entry=entry, **more).entity_id
        for each in unique_ids
    ]


async def values(home, entity_id, kind="import_price"):
    return {value for _, _, value in await read(home, kind, entity_id=entity_id)}


async def test_each_solcast_roof_has_its_own_forecast(home):
    def answer(call):
        power_kw = {"aaaa-1111": 1, "bbbb-2222": 2, "all": 3}[call.data.get("site", "all")]
        return {"data": [{"period_start": start, "pv_estimate": power_kw} for start in STARTS]}

    ids = ("solcast_solcast_api_East", "solcast_solcast_api_max_garage", "get_remaining_today")
    east, west, total = await add_sensors(home, "solcast_solar", *ids)
    home.hass.services.async_register("solcast_solar", "query_forecast_data", answer, None, SupportsResponse.ONLY)
    home.set(east, 24, "kWh", resource_id="aaaa-1111")
    home.set(west, 48, "kWh", resource_id="bbbb-2222")
    home.set(total, 72, "kWh")
    assert [await values(home, each, "power") for each in (east, west, total, [east, west])] == [{1}, {2}, {3}, {3}]
    home.set(west, "unavailable")
    with pytest.raises(ServiceValidationError, match="is unavailable"):
        await values(home, [east, west], "power")


@pytest.mark.parametrize("name", ["", "consumption_", "Vegas_", "max_price_", "average_"])
async def test_an_entso_e_entry_may_have_any_name(home, name):
    def answer(_call):
        return {"prices": [{"timestamp": str(start), "price": 0.2} for start in STARTS]}

    present, highest = await add_sensors(home, "entsoe", f"entsoe.{name}current_price", f"entsoe.{name}max_price")
    home.hass.services.async_register("entsoe", "get_energy_prices", answer, None, SupportsResponse.ONLY)
    home.set(present, 0.1, "€/kWh")
    home.set(highest, 0.9, "€/kWh")
    assert (await values(home, present), await values(home, highest)) == ({0.2}, {0.9})


@pytest.mark.parametrize(
    ("domain", "unique_id", "key", "is_gas"),
    [
        ("frank_energie", "frank_energie.gas_markup", None, True),
        ("frank_energie", "the.gas_family@example.org.elec_markup", "current_electricity_price", False),
        ("other", "1", "current_gas_price", True),
        ("other", "gas_station", None, False),
    ],
)
async def test_a_price_of_gas_by_the_kwh_is_refused(home, domain, unique_id, key, is_gas):
    (sensor,) = await add_sensors(home, domain, unique_id, translation_key=key)
    rows = [{"from": start, "till": start + timedelta(minutes=30), "price": 0.07} for start in STARTS]
    home.set(sensor, 0.07, "€/kWh", prices=rows)
    if is_gas:
        with pytest.raises(ServiceValidationError, match="the price of gas"):
            await values(home, sensor)
    else:
        assert await values(home, sensor) == {0.07}
