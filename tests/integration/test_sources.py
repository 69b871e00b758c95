"""Reading entities, seen through the action `wattahead.plan`."""

import pytest
from homeassistant.core import SupportsResponse
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.setup import async_setup_component


@pytest.fixture(autouse=True)
async def actions_without_a_site(home):
    assert await async_setup_component(home.hass, "wattahead", {})


async def plan(home, price=0.1, *devices):
    times = {"start": "2026-01-15T11:00:00+01:00", "period_minutes": 60, "horizon_hours": 3}
    grid = {"type": "grid", "name": "grid", "import_price": price}
    return await home.action("plan", scenario=times | {"devices": [grid, *devices]})


async def prices(home, source):
    return (await plan(home, source, {"type": "load", "name": "house", "power_kw": 1}))["marginal_price"]["home"]


async def outdoor_temperatures(home, source):
    """Holding 20 °C takes 1 kW for each degree that it is colder outside."""
    room = {"type": "thermal_load", "name": "room", "initial_c": 20, "min_c": 20, "max_c": 20, "max_power_kw": 50}
    room |= {"outdoor_c": source, "capacity_kwh_per_c": 10, "conductance_kw_per_c": 1}
    return [20 - power_kw for power_kw in (await plan(home, 0.1, room))["devices"]["room"]["power_kw"]]


@pytest.mark.parametrize(("state", "unit"), [("0.25", "EUR/kWh"), ("250", "€/MWh"), ("25", "p/kWh"), ("25", "Öre/kWh")])
async def test_a_state_is_converted_from_its_unit(home, state, unit):
    assert await prices(home, home.set("sensor.price", state, unit)) == pytest.approx([0.25] * 3)


@pytest.mark.parametrize(
    ("mode", "expected"),
    [(None, [2, 3, 4]), ("next", [3, 4, 5]), ("linear", [2.5, 3.5, 4.5]), ("nearest", [2.5, 3.5, 4.5])],
)
async def test_a_forecast_follows_its_interpolation_mode(home, mode, expected):
    source = home.set_hourly("sensor.price", [1, 2, 3, 4, 5], interpolation_mode=mode)
    assert await prices(home, source) == pytest.approx(expected)


async def test_entities_are_joined_in_time_and_sums_add_up(home):
    home.set_hourly("sensor.today", [1, 2, 3])
    home.set_hourly("sensor.tomorrow", [3000, "4000"], "EUR/MWh", first_hour=12)
    assert await prices(home, {"sum": [{"entity_id": ["sensor.tomorrow", "sensor.today"]}, 0.5]}) == pytest.approx(
        [2.5, 3.5, 4.5]
    )


async def test_a_gap_is_filled_as_the_source_says(home):
    home.set_hourly("sensor.price", [1, 2, None, 4])
    assert await prices(home, {"entity_id": "sensor.price", "missing": "conservative"}) == pytest.approx([2, 4, 4])


@pytest.mark.parametrize(
    ("state", "unit", "attributes", "cause"),
    [
        ("0.2", None, {}, "has no unit"),
        ("0.2", "kW", {}, "is in 'kW'"),
        ("cheap", "EUR/kWh", {}, "gives 'cheap', which is not a number"),
        ("nan", "EUR/kWh", {}, "is nan"),
        ("0.2", "EUR/kWh", {"forecast": [0.1, 0.2]}, "has the list .* in no known format"),
        ("0.2", "EUR/kWh", {"forecast": []}, "has an empty forecast"),
        ("0.2", "EUR/kWh", {"forecast": [{"time": "noon", "value": 1}]}, "has a fault in row 1"),
    ],
)
async def test_what_cannot_be_read_is_refused_with_its_cause(home, state, unit, attributes, cause):
    with pytest.raises(ServiceValidationError, match=f"device 'grid', field 'import_price': sensor.price {cause}"):
        await plan(home, home.set("sensor.price", state, unit, **attributes))


@pytest.mark.parametrize(
    ("features", "rows", "expected"),
    [
        (
            3,
            [{"datetime": f"2026-01-15T{10 + n}:00:00Z", "temperature": 32 + 9 * n} for n in range(4)],
            [2.5, 7.5, 12.5],
        ),
        (1, [{"datetime": "2026-01-15T00:00:00+01:00", "temperature": 41, "templow": 14}], [1.5, 2.5, 3.5]),
        (
            4,
            [
                {"datetime": "2026-01-14T18:00:00+01:00", "temperature": 14, "is_daytime": False},
                {"datetime": "2026-01-15T06:00:00+01:00", "temperature": 41, "is_daytime": True},
            ],
            [1.5, 2.5, 3.5],
        ),
        (2, HomeAssistantError(), [0, 0, 0]),
        (0, None, [0, 0, 0]),
    ],
    ids=["hourly", "daily", "twice daily", "failing", "no forecast"],
)
async def test_a_weather_entity_gives_its_best_forecast(home, features, rows, expected):
    def get_forecasts(call):
        assert call.data["type"] == ({3: "hourly", 2: "hourly", 1: "daily", 4: "twice_daily"}[features])
        if isinstance(rows, Exception):
            raise rows
        return {"weather.home": {"forecast": rows}}

    home.hass.services.async_register("weather", "get_forecasts", get_forecasts, None, SupportsResponse.ONLY)
    source = home.set("weather.home", "sunny", temperature=32, temperature_unit="°F", supported_features=features)
    assert await outdoor_temperatures(home, source) == pytest.approx(expected, abs=0.02)
