"""Shapes of forecast, each with made-up values, read through the action `wattahead.read_forecast`."""

from datetime import datetime
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest
from forecasts import firmness, read, reader, source, summary
from homeassistant.components.calendar import CalendarEntity, CalendarEvent
from homeassistant.core import SupportsResponse
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import MockConfigEntry, MockModule, mock_integration, mock_platform

from custom_components.wattahead.sources import Choice, async_choices, with_companions

A, B, C, D = (f"2026-01-15T{clock}:00+01:00" for clock in ("10:00", "10:30", "11:00", "11:30"))
ENTITY = {"entity_id": "sensor.x"}


@pytest.fixture(autouse=True)
async def actions_without_a_site(home):
    assert await async_setup_component(home.hass, "wattahead", {})


def put(home, unit, attributes, entity_id="sensor.x"):
    home.hass.states.async_set(entity_id, "1", attributes | ({"unit_of_measurement": unit} if unit else {}))


def rows(start, value, values, end=None, **more):
    """Two half hours from 10:00."""
    times = zip((A, B), (B, C), values, strict=True)
    return [{start: a, value: number, **({end: b} if end else {}), **more} for a, b, number in times]


def amber(values, **more):
    return rows("start_time", "per_kwh", values, "nem_date", **more)


SHAPES = {
    "nord pool, cents": ("c/kWh", {"raw_today": rows("start", "value", (10, -20), "end"), "raw_tomorrow": None}),
    "nord pool, per Wh": ("EUR/Wh", {"raw_today": rows("start", "value", (1e-4, -2e-4), "end")}),
    "nord pool, no unit": (
        None,
        {"raw_today": rows("start", "value", (100, -200), "end"), "unit": "MWh", "currency": "NOK"},
    ),
    "energi data service": ("DKK/MWh", {"raw_today": rows("hour", "price", (100, -200)), "forecast": None}),
    "octopus": (None, {"rates": rows("start", "value_inc_vat", (0.1, -0.2), "end")}),
    "amber": ("$/kWh", {"forecasts": amber((0.1, -0.2))}),
    "amber, with ends": ("$/kWh", {"forecasts": rows("start_time", "per_kwh", (0.1, -0.2), "end_time")}),
    "amber2mqtt": ("$/kWh", {"Forecasts": amber((0.1, -0.2), advanced_price_predicted=None)}),
    "epex, pounds": ("£/kWh", {"data": rows("start_time", "price_per_kwh", (0.1, -0.2), "end_time")}),
    "epex, old pounds": ("GBP/MWh", {"data": rows("start_time", "price_gbp_per_mwh", (100, -200), "end_time")}),
    "epex, old pence": ("GBP/MWh", {"data": rows("start_time", "price_pence_per_kwh", (10, -20), "end_time")}),
    "epex, old cents": ("EUR/MWh", {"data": rows("start_time", "price_ct_per_kwh", (10, -20), "end_time")}),
    "entsoe": ("€/kWh", {"prices_today": rows("time", "price", (0.1, -0.2)), "prices_tomorrow": []}),
    "frank": ("€/kWh", {"prices": [*rows("from", "price", (0.1, -0.2), "till"), {"message": "none yet"}]}),
    "zonneplan": (
        "€/kWh",
        {"forecast": rows("start_date", "price_tax_included", ({"amount": 1e6}, {"amount": -2e6}), "end_date")},
    ),
    "zonneplan, old": ("€/kWh", {"forecast": rows("datetime", "electricity_price", (1e6, -2e6))}),
    "ge-spot": ("pence/kWh", {"today_interval_prices": rows("time", "value", (10, -20))}),
    "aemo": ("$/kWh", {"forecast": rows("start_time", "price", (0.1, -0.2), "end_time")}),
    "flow power, in cents": ("c/kWh", {"forecast_dict": {B: 0.1, C: -0.2}}),
    "flow power, export": ("c/kWh", {"forecast_dict": {A: 0.1, B: -0.2}, "is_happy_hour": False}),
    "emhass": ("€/kWh", {"unit_prod_price_forecasts": rows("date", "my_own_name", ("0.1", "-0.2"))}),
    "generic, unsorted": ("¢/kWh", {"forecast": rows("time", "value", (10, -20))[::-1]}),
    "generic, with ends": ("EUR/kWh", {"forecast": rows("start", "value", (0.1, -0.2), "end")}),
    "generic, a map": ("EUR/kWh", {"forecast": {A: 0.1, B: -0.2}}),
}


@pytest.mark.parametrize(("unit", "attributes"), SHAPES.values(), ids=SHAPES)
async def test_a_price_is_read_from_its_shape(home, unit, attributes):
    put(home, unit, attributes)
    assert await read(home, **ENTITY) == [("15T10:00+01", 30, 0.1), ("15T10:30+01", 30, -0.2)]


@pytest.mark.parametrize(
    ("kind", "unit", "attributes", "expected"),
    [
        ("power", "W", {"deferrables_schedule": rows("date", "p_deferrable0", ("500", "0"))}, [(30, 0.5), (30, 0)]),
        ("temperature", "°C", {"predicted_temperatures": rows("date", "room", ("20", "21"))}, [(30, 20.5)]),
        ("temperature", "°F", {"forecast": {A: 32, B: None, C: 50}}, [(60, 5)]),
        ("temperature", "°C", {"forecast": {A: 1, B: 2}, "interpolation_mode": "previous"}, [(30, 1), (30, 2)]),
        ("power", "kWh", {"wh_period_15m": {A: 100}, "wh_period": {A: 999}}, [(15, 0.4)]),
        ("power", "kWh", {"wh_period": {A: 0, B: 100}}, [(30, 0.2)]),
        ("power", "kWh", {"watts": {A: 0, B: 100}}, [(30, 0.05)]),
        ("power", "kWh", {"detailedForecast": [{"period_start": A, "pv_estimate": 2}]}, [(30, 2)]),
        ("carbon", "kg/kWh", {"forecast": {A: 0.1, B: None, C: 0}}, [(30, 100), (30, 0)]),
        ("export_price", "$/kWh", {"Forecasts": amber((-1, 0)), "channel_type": "feedin"}, [(30, 1), (30, 0)]),
        ("export_price", "$/kWh", {"forecasts": amber((-1, 0)), "channel_type": "feedIn"}, [(30, -1), (30, 0)]),
        (
            "import_price",
            "$/kWh",
            {"forecast_dict": {A: 1, A.replace(":00:", ":05:"): 2, B: 3}},
            [(5, 1), (5, 2), (25, 3)],
        ),
        (
            "power",
            None,
            {"planned_dispatches": rows("start", "source", ("SMART", None), "end"), "charge_point_power_in_kw": 7},
            [(30, 7), (30, 7)],
        ),
    ],
)
async def test_lengths_and_values(home, kind, unit, attributes, expected):
    put(home, unit, attributes)
    assert [found[1:] for found in await read(home, kind, **ENTITY)] == expected


AUTUMN = [datetime(2026, 10, 25, hour, tzinfo=ZoneInfo("Europe/Amsterdam")) for hour in (2, 2, 3)]
CLOCK_TIMES = ("02:00_1", "02:00_2", "03:00")


@pytest.mark.parametrize(
    "attributes",
    [
        {"forecast": [{"time": at.replace(fold=n % 2), "value": n} for n, at in enumerate(AUTUMN)]},
        {"forecast": [{"time": at.replace(tzinfo=None).isoformat(), "value": n} for n, at in enumerate(AUTUMN)]},
        {"tomorrow_interval_prices": [{"time": at, "value": n} for n, at in enumerate(AUTUMN)]},
        {
            "export_today_prices": [],
            "export_tomorrow_prices": [{"time": at, "value": n} for n, at in enumerate(CLOCK_TIMES)],
        },
        {"price_next_day_02h_d": 1, "price_next_day_02h": 0, "price_next_day_03h": 2, "price_ratio": 9},
    ],
    ids=["objects", "no offset", "ge-spot", "ge-spot export", "pvpc"],
)
async def test_both_passes_of_the_repeated_hour_are_kept(home, freezer, attributes):
    freezer.move_to("2026-10-24T22:00:00+02:00")
    put(home, "€/kWh", attributes)
    expected = [("25T02:00+02", 60, 0), ("25T02:00+01", 60, 1), ("25T03:00+01", 60, 2)]
    assert await read(home, "export_price", **ENTITY) == expected


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ({"raw_today": rows("hour", "price", (1, 2)), "forecast": [{"hour": B, "price": 3}]}, [True, True, False]),
        ({"rates": rows("start", "value_inc_vat", (1, 2), "end", is_intelligent_adjusted=True)}, [False, False]),
        (
            {"forecast": rows("time", "value", (1, 2)), "estimate": False, "interpolation_mode": "previous"},
            [True, False],
        ),
        (
            {"forecast": rows("time", "value", (1, 2)), "estimate": True, "interpolation_mode": "previous"},
            [False, False],
        ),
        (amber((1, 2), estimate=True)[0], [False]),
        (SHAPES["aemo"][1], [False, False]),
        (SHAPES["entsoe"][1], [True, True]),
    ],
)
async def test_an_interval_is_firm_or_provisional(home, attributes, expected):
    put(home, "$/kWh", attributes)
    assert await firmness(home, **ENTITY) == expected


@pytest.mark.parametrize(
    ("kind", "unit", "attributes", "cause"),
    [
        (
            "import_price",
            None,
            {"data": rows("start_time", "rank", (1, 2), "end_time")},
            "'start_time, rank, end_time'",
        ),
        ("import_price", "€/m³", SHAPES["frank"][1], "is in '€/m³'"),
        ("import_price", None, SHAPES["octopus"][1] | {"mprn": "1"}, "price of gas"),
        ("import_price", "$/kWh", SHAPES["amber"][1] | {"channel_type": "feedIn"}, "feed-in price"),
        ("import_price", "€/kWh", {"prices": [{"message": "none yet"}]}, "empty forecast"),
        ("import_price", "€/kWh", {"forecast": None}, "empty forecast"),
        ("import_price", "€/kWh", {"forecast_dict": {}, "forecast": [1, 2]}, "empty forecast"),
        ("import_price", "€/kWh", {"forecast": "sunny"}, "not a list"),
        ("import_price", "€/kWh", {"forecast": [{"time": A, "value": 1}, 7]}, "row 2 lacks"),
        ("import_price", "€/kWh", {"forecast": {A: "0,25"}}, "not a number"),
        ("import_price", "€/kWh", {"forecast": {"0001-01-01T00:00Z": 1}}, "fault in row 1"),
        ("import_price", "€/kWh", {"forecast": [{"time": A, "value": 1}] * 25_001}, "the most is 25000"),
        ("import_price", "kWh", {"detailedForecast": rows("period_start", "pv_estimate", (1, 2))}, "is in 'kW'"),
        ("export_price", "€/kWh", SHAPES["ge-spot"][1] | {"export_today_prices": []}, "empty forecast"),
        ("power", None, SHAPES["octopus"][1], "is in 'GBP/kWh'"),
        ("power", "%", {"battery_scheduled_soc": rows("date", "soc", ("50", "60"))}, "is in '%'"),
        ("power", None, {"planned_dispatches": [{"start": A, "end": B}]}, "charge_point_power_in_kw"),
    ],
)
async def test_what_cannot_be_known_is_refused(home, kind, unit, attributes, cause):
    put(home, unit, attributes)
    with pytest.raises(ServiceValidationError, match=rf"sensor\.x .*{cause}"):
        await read(home, kind, **ENTITY)


async def test_two_roofs_are_not_joined_as_if_they_were_two_days(home):
    put(home, "kWh", {"wh_period_15m": {A: 100, B: 200}})
    put(home, "kWh", {"wh_period_15m": {A: 300, B: 100}}, "sensor.west")
    with pytest.raises(ServiceValidationError, match="cover the same time"):
        await read(home, "power", entity_id=["sensor.x", "sensor.west"])
    with pytest.raises(ServiceValidationError, match=r"sensor\.wets does not exist"):
        await read(home, "power", entity_id=["sensor.x", "sensor.wets"])


async def test_a_sensor_with_other_data_gives_its_state(home):
    put(home, "kW", {"data": [{"phase": 1}], "watts": 1000})
    assert await read(home, "power", **ENTITY) == [("15T10:02+01", 168 * 60, 1)]


async def test_an_attribute_can_be_named(home):
    put(home, "EUR/kWh", {"mine": rows("time", "value", (1, 2)), "night": 0.1})
    assert [value for *_, value in await read(home, **ENTITY, attribute="mine")] == [1, 2]
    assert [value for *_, value in await read(home, **ENTITY, attribute="night")] == [0.1]
    with pytest.raises(ServiceValidationError, match="has no attribute 'day'"):
        await read(home, **ENTITY, attribute="day")


def register(home, domain, *unique_ids):
    (entry := MockConfigEntry(domain=domain)).add_to_hass(home.hass)
    create = er.async_get(home.hass).async_get_or_create
    return entry.entry_id, [create("sensor", domain, each, config_entry=entry).entity_id for each in unique_ids]


async def test_the_octopus_rate_sensor_leads_to_the_rates_of_its_own_meter(home):
    names = ("m_current_rate", "m_current_day_rates", "m_next_day_rates", "m_export_current_day_rates")
    _, (rate, today, tomorrow, export) = register(home, "octopus_energy", *names)
    put(home, "GBP/kWh", {}, rate)
    put(home, None, SHAPES["octopus"][1], today)
    put(home, None, {}, tomorrow)
    put(home, None, {"rates": [{"start": C, "end": D, "value_inc_vat": 9}]}, export)
    assert await summary(home, entity_id=rate) == "Octopus Energy, 30 minutes, until today 11:00, -0.20 to 0.10 GBP/kWh"
    assert with_companions(home.hass, [today]) == [today, tomorrow]


async def test_custom_integrations_with_an_action(home):
    def answer(domain, name, response):
        home.hass.services.async_register(domain, name, lambda _: response, None, SupportsResponse.ONLY)

    answer("entsoe", "get_energy_prices", {"prices": rows("timestamp", "price", (100, 200))})
    _, (price,) = register(home, "entsoe", "entsoe.current_price")
    put(home, "€/MWh", {}, price)
    assert [value for *_, value in await read(home, entity_id=price)] == [0.1, 0.2]
    answer(
        "solcast_solar", "query_forecast_data", {"data": rows("period_start", "pv_estimate", (1, 2), pv_estimate10=0)}
    )
    solcast = {"config_entry_id": register(home, "solcast_solar")[0]}
    assert [value for *_, value in await read(home, "power", **solcast, estimate="low")] == [0, 0]
    choices = await async_choices(home.hass, source("power", **solcast))
    assert choices == {"estimate": Choice(("median", "low"), "median")}


@pytest.mark.parametrize(
    ("domain", "minutes"), [("solcast_solar", 30), ("open_meteo_solar_forecast", 60), ("any_other", 60)]
)
async def test_a_solar_slot_is_not_stretched_through_the_night(home, domain, minutes):
    async def solar_forecast(_hass, _entry_id):
        return {"wh_hours": {A: 500, "2026-01-16T10:00:00+01:00": 0}}

    mock_integration(home.hass, MockModule(domain))
    mock_platform(home.hass, f"{domain}.energy", SimpleNamespace(async_get_solar_forecast=solar_forecast))
    home.hass.config.components.add(domain)
    found = await read(home, "power", config_entry_id=register(home, domain)[0])
    assert found == [("15T10:00+01", minutes, 30 / minutes), ("16T10:00+01", minutes, 0)]


async def calendar(home, *titles):
    """The real calendar integration, with an event all day and one from 10:30 to 11:00."""
    start, end = map(datetime.fromisoformat, (B, C))
    times = [(start.date(), start.date().replace(day=16)), (start, end)]

    class Calendar(CalendarEntity):
        _attr_name, event, asked = "Tariff", None, 0

        async def async_get_events(self, _hass, _start, _end):
            self.asked += 1
            return [CalendarEvent(*when, title) for when, title in zip(times, titles, strict=True)]

    assert await async_setup_component(home.hass, "calendar", {})
    await home.hass.data["calendar"].async_add_entities([entity := Calendar()])
    return entity


@pytest.mark.parametrize("title", ["0.125", "0,125", " 12,5 ct/kWh", "€0.125/kWh", "125 EUR/MWh"])
async def test_a_short_event_holds_over_a_long_one(home, title):
    await calendar(home, "0.3", title)
    expected = [("15T00:00+01", 630, 0.3), ("15T10:30+01", 30, 0.125), ("15T11:00+01", 780, 0.3)]
    assert await read(home, entity_id="calendar.tariff") == expected


@pytest.mark.parametrize(("kind", "title"), [("import_price", "Dentist"), ("import_price", "1,250"), ("power", "3")])
async def test_a_title_that_is_unclear_is_refused(home, kind, title):
    await calendar(home, title, title)
    with pytest.raises(
        ServiceValidationError, match=rf"calendar\.tariff has an event at .*15 January 00:00.*'{title}'"
    ):
        await read(home, kind, entity_id="calendar.tariff")


async def test_events_can_share_one_value_and_are_asked_for_once(home):
    entity = await calendar(home, "Holiday", "Dentist")
    wanted = source("power", entity_id="calendar.tariff", value="500 W")
    for _ in range(2):
        series = (await reader(home, wanted)).read(wanted, "Sauna")
    assert ({row["value"] for row in series["values"]}, series["missing"], entity.asked) == ({0.5}, "zero", 1)


async def test_a_site_plans_again_when_an_entity_that_it_was_led_to_changes(home):
    _, (rate, today) = register(home, "octopus_energy", "m_current_rate", "m_current_day_rates")
    put(home, "GBP/kWh", {}, rate)
    put(home, None, {"rates": rows("start", "value_inc_vat", (0.3, 0.3), "end")}, today)
    await home.set_up({"Grid": ("grid", {"import_price": {"entity_id": [rate]}}), "House": ("load", {"power_kw": 1})})
    put(home, None, {"rates": rows("start", "value_inc_vat", (0.07, 0.3), "end")}, today)
    await home.wait(seconds=3)
    assert home.state("sensor.site_marginal_price") == 0.07


async def test_an_answer_of_an_unknown_shape_is_refused(home):
    answer = {"schedule.tariff": {"monday": [{"begins": "07:00"}]}}
    home.hass.services.async_register("schedule", "get_schedule", lambda _: answer, None, SupportsResponse.ONLY)
    with pytest.raises(ServiceValidationError, match=r"schedule\.tariff gave an answer in no known format"):
        await read(home, **home.set("schedule.tariff", "off"))
