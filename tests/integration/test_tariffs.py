"""Price events, and prices that are remembered from earlier days."""

import pytest
from homeassistant.exceptions import ServiceValidationError

from custom_components.wattahead.core.site.base.memory import Memory
from tests.integration.test_words import examples

LOAD = {"House": ("load", {"power_kw": 1})}


async def set_price(home, **data):
    await home.hass.services.async_call("wattahead", "set_price", data, blocking=True)
    await home.hass.async_block_till_done()


async def test_the_free_hour_of_the_docs_is_planned_for_and_survives_a_reload(home):
    await home.set_up({"Grid": ("grid", {"import_price": 0.3})} | LOAD, period_minutes=60, horizon_hours=5)
    await set_price(home, **examples("tariffs.md")[0]["data"])
    await set_price(home, end="2026-01-15T10:00:00Z", price="20 ct/kWh")
    await home.reload()
    assert home.forecast("sensor.site_marginal_price") == [0.5, 0.3, 0.3, 0, 0.3]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"end": "2026-01-15 09:00"}, "still ahead"),
        ({"start": "2026-01-15 13:00"}, "after the start"),
        ({"price": "5 kW"}, "wrong unit"),
        ({"price": float("nan")}, "finite"),
        ({"device_id": "other"}, "Choose one grid"),
    ],
)
async def test_a_bad_event_is_refused_and_not_kept(home, data, cause):
    await home.set_up({"Grid": ("grid", {"import_price": 0.3})}, period_minutes=60)
    with pytest.raises(ServiceValidationError, match=cause):
        await set_price(home, **{"end": "2026-01-15 12:00", "price": 1} | data)
    assert home.entry.runtime_data.store.memory == Memory()


async def test_yesterdays_prices_fill_todays_gap_after_a_reload(home):
    spot = home.set_hourly("sensor.spot", [0.1, 0.5, 0.2])
    grid = {"import_price": spot, "import_fee": 0.1}
    await home.set_up({"Grid": ("grid", grid)} | LOAD, period_minutes=60, horizon_hours=3)
    await home.go_to("12:45")
    await home.go_to("13:00")
    home.set_hourly("sensor.spot", [0.3], first_hour=34)
    await home.go_to("10:00", days=1)
    await home.reload()
    assert home.forecast("sensor.site_marginal_price") == [0.4, 0.6, 0.3]
    assert home.state("sensor.grid_prices_known_until") == "2026-01-16T10:00:00+00:00"
