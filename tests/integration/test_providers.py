"""The providers that Home Assistant ships, run for real with only their network clients replaced."""

import re
import time
from collections import defaultdict
from datetime import UTC, date, datetime, timedelta
from types import SimpleNamespace
from unittest.mock import AsyncMock, MagicMock, patch
from zoneinfo import ZoneInfo

import energyzero
import pytest
from amberelectric.models.current_interval import CurrentInterval
from amberelectric.models.forecast_interval import ForecastInterval
from forecast_solar import Estimate
from forecasts import field, firmness, read, source, summary
from homeassistant.config_entries import ConfigSubentryData
from homeassistant.exceptions import ServiceValidationError
from homeassistant.setup import async_setup_component
from pynordpool import NordPoolConnectionError
from pyomie.model import OMIEResults, SpotData
from pytest_homeassistant_custom_component.common import MockConfigEntry
from victron_vrm.models.aggregations import ForecastAggregations

from custom_components.wattahead.sources import Choice, async_choices, async_providers

CET = ZoneInfo("Europe/Amsterdam")
TODAY, TOMORROW = date(2026, 1, 15), date(2026, 1, 16)


@pytest.fixture(autouse=True)
def mock_recorder_before_hass(async_test_recorder):
    """Lets a test ask for the recorder, which Tibber needs."""


async def set_up(home, domain, data=None, **more):
    assert await async_setup_component(home.hass, "wattahead", {})
    entry = MockConfigEntry(domain=domain, title="Home", data=data or {}, unique_id="home", **more)
    entry.add_to_hass(home.hass)
    assert await home.hass.config_entries.async_setup(entry.entry_id)
    await home.hass.async_block_till_done()
    return entry.entry_id


def sensor(home, pattern):
    return next(each for each in home.hass.states.async_entity_ids("sensor") if re.search(pattern, each))


def slots(day, minutes=15):
    """The starts and ends of a Central European day's slots."""
    opens, closes = (datetime(*each.timetuple()[:3], tzinfo=CET).astimezone(UTC) for each in (day, day + timedelta(1)))
    step = timedelta(minutes=minutes)
    return [(opens + n * step, opens + (n + 1) * step) for n in range((closes - opens) // step)]


@pytest.fixture
async def nord_pool(home):
    """Slot n costs 80 + n per MWh in SE3, and twice that in FI. With polling off, every request is Wattahead's."""
    market = SimpleNamespace(published={TODAY - timedelta(1), TODAY}, is_down=False, asked=[])

    async def get(_client, _path, params):
        market.asked.append(day := date.fromisoformat(params["date"]))
        if market.is_down:
            raise NordPoolConnectionError
        minutes = int(params.get("resolutionInMinutes", 15))
        entries = [
            {"deliveryStart": str(start), "deliveryEnd": str(end), "entryPerArea": {"SE3": 80 + n, "FI": 160 + 2 * n}}
            for n, (start, end) in enumerate(slots(day, minutes))
        ]
        answer = {"multiAreaEntries": entries, "multiIndexEntries": entries, "resolutionInMinutes": minutes}
        answer |= {"deliveryDateCET": str(day), "updatedAt": "2026-01-14T12:00:00Z", "currency": "SEK"}
        answer |= {"exchangeRate": 11, "blockPriceAggregates": [], "areaStates": []}
        answer["areaAverages"] = [{"areaCode": area, "price": 100} for area in ("SE3", "FI")]
        return answer if day in market.published else None

    with patch("pynordpool.NordPoolClient._get", get):
        market.entry_id = await set_up(
            home, "nordpool", {"areas": ["SE3", "FI"], "currency": "SEK"}, pref_disable_polling=True
        )
        market.asked.clear()
        yield market
        await home.hass.config_entries.async_unload(market.entry_id)


async def test_a_nord_pool_sensor_leads_to_the_prices_of_its_area(home, nord_pool):
    nord_pool.published.add(TOMORROW)
    assert (await read(home, entity_id=sensor(home, "fi_current_price")))[97] == ("16T00:15+01", 15, 0.162)
    se3 = sensor(home, "se3_current_price")
    assert await summary(home, entity_id=se3) == "Nord Pool, 15 minutes, until tomorrow 24:00, 0.08-0.17 SEK/kWh"
    home.set(se3, "unavailable", "SEK/kWh")
    assert len(await read(home, entity_id=se3)) == 192
    assert nord_pool.asked == [TODAY, TOMORROW]
    assert (await read(home, entity_id=se3, slot_minutes=60))[1] == ("15T01:00+01", 60, 0.081)


async def test_a_nord_pool_entry_with_two_areas_needs_a_choice(home, nord_pool):
    entry = {"config_entry_id": nord_pool.entry_id}
    with pytest.raises(ServiceValidationError, match="Nord Pool 'Home' has 'SE3' and 'FI'; choose one"):
        await read(home, **entry)
    with pytest.raises(ServiceValidationError, match="has no series 'SE4'; did you mean 'SE3'"):
        await read(home, **entry, series="SE4")
    assert (await async_choices(home.hass, source(**entry)))["series"] == Choice(("SE3", "FI"), None)
    assert await async_providers(home.hass, field("export_price")) == {nord_pool.entry_id: "Nord Pool (Home)"}
    assert await async_providers(home.hass, field("power")) == {}
    grid = {"type": "grid", "name": "grid", "import_price": entry | {"series": "se3"}}
    scenario = {"start": "2026-01-15T11:00:00+01:00", "period_minutes": 15, "horizon_hours": 1}
    plan = await home.action(
        "plan", scenario=scenario | {"devices": [grid, {"type": "load", "name": "a", "power_kw": 4}]}
    )
    assert plan["bill"] == pytest.approx(0.124 + 0.125 + 0.126 + 0.127)


async def calls_while_reading(home, freezer, market, hours):
    """Read every minute, and give the clock times at which each day was asked for."""
    asked = defaultdict(list)
    for _ in range(round(hours * 60)):
        try:
            await read(home, config_entry_id=market.entry_id, series="FI")
        except ServiceValidationError:
            assert market.is_down
        while market.asked:
            asked[market.asked.pop()].append(f"{datetime.now(CET):%H:%M}")
        freezer.tick(60)
    return asked


async def test_a_complete_day_is_kept_and_tomorrow_is_awaited(home, freezer, nord_pool):
    freezer.move_to("2026-01-15T12:30:00+01:00")
    asked = await calls_while_reading(home, freezer, nord_pool, hours=0.75)
    assert asked == {TODAY: ["12:30"], TOMORROW: ["12:30", "12:55", "12:57", "13:01", "13:09"]}
    nord_pool.published.add(TOMORROW)
    assert await calls_while_reading(home, freezer, nord_pool, hours=1) == {TOMORROW: ["13:25"]}
    nord_pool.is_down = True
    freezer.move_to("2026-01-16T00:05:00+01:00")
    assert (await read(home, config_entry_id=nord_pool.entry_id, series="FI"))[0] == ("16T00:00+01", 15, 0.16)


async def test_calls_back_off_after_errors(home, freezer, nord_pool):
    nord_pool.is_down = True
    asked = await calls_while_reading(home, freezer, nord_pool, hours=1.6)
    assert asked[TODAY] == ["10:02", "10:04", "10:08", "10:16", "10:32", "11:02", "11:32"]
    with pytest.raises(ServiceValidationError, match=r"Nord Pool 'Home' gives no forecast: .*connect"):
        await read(home, config_entry_id=nord_pool.entry_id, series="FI")


async def test_after_midnight_in_finland_it_is_still_the_markets_yesterday(home, freezer, nord_pool):
    await home.hass.config.async_update(time_zone="Europe/Helsinki")
    freezer.move_to("2026-01-16T00:10:00+02:00")
    assert ("16T00:00+02", 15, 0.344) in await read(home, config_entry_id=nord_pool.entry_id, series="FI")


async def test_tibber(recorder_mock, home):
    def house(name, price):
        prices = {start.astimezone(CET).isoformat(): price for day in (TODAY, TOMORROW) for start, _ in slots(day)}
        mock = MagicMock(home_id=f"id-{name}", price_total=prices, price_unit="NOK/kWh", currency="NOK")
        mock.configure_mock(name=name, has_real_time_consumption=False, update_info=AsyncMock())
        mock.configure_mock(month_cons=0, month_cost=0, peak_hour=0, peak_hour_time=None)
        mock.configure_mock(hourly_consumption_data=[], hourly_production_data=[])
        mock.update_info_and_price_info = AsyncMock()
        mock.current_price_data.return_value = price, None, None
        mock.current_attributes.return_value = defaultdict(float)
        details = {"appNickname": name, "meteringPointData": defaultdict(str), "address": {"address1": name}}
        mock.info = {"viewer": {"home": details}}
        return mock

    client = AsyncMock(get_homes=MagicMock(return_value=[house("House", 1.5), house("Cabin", 2.5)]))
    client.configure_mock(name="Tibber")
    client.data_api.get_all_devices.return_value = client.data_api.update_devices.return_value = {}
    token = {"access_token": "made-up", "expires_at": time.time() + 3600}
    with (
        patch("tibber.Tibber", return_value=client),
        patch("homeassistant.components.tibber.async_get_config_entry_implementation"),
    ):
        entry_id = await set_up(home, "tibber", {"auth_implementation": "tibber", "token": token})
        line = await summary(home, entity_id=sensor(home, "cabin_electricity_price"))
        assert line == "Tibber, 15 minutes, until tomorrow 24:00, 2.50 NOK/kWh"
        assert (await read(home, config_entry_id=entry_id, series="House"))[-1] == ("16T23:45+01", 15, 1.5)
        with pytest.raises(ServiceValidationError, match="'House' and 'Cabin'"):
            await read(home, config_entry_id=entry_id)
        await home.hass.config_entries.async_unload(entry_id)


async def test_amber(home):
    def interval(number, channel, cents):
        start = datetime(2026, 1, 15, 9, tzinfo=UTC) + timedelta(minutes=30 * number)
        end = start + timedelta(minutes=30)
        row = {"duration": 30, "spotPerKwh": 5, "perKwh": cents, "date": TODAY, "nemTime": end, "endTime": end}
        row |= {"startTime": start + timedelta(seconds=1), "renewables": 50, "channelType": channel}
        row |= {"spikeStatus": "none", "descriptor": "low"}
        if number == 0:
            return CurrentInterval.from_dict(row | {"type": "CurrentInterval", "estimate": False})
        advanced = {"low": 0, "predicted": 2 * cents, "high": 99} if number == 1 else None
        return ForecastInterval.from_dict(row | {"type": "ForecastInterval", "advancedPrice": advanced})

    rows = [interval(n, channel, cents) for channel, cents in (("general", 30), ("feedIn", -8)) for n in range(3)]
    with patch("amberelectric.AmberApi") as api:
        api.return_value.get_current_prices.return_value = [SimpleNamespace(actual_instance=row) for row in rows]
        entry_id = await set_up(home, "amberelectric", {"api_token": "made-up", "site_id": "1", "site_name": "Home"})
    times = [("15T10:00+01", 30), ("15T10:30+01", 30), ("15T11:00+01", 30)]
    for data in ({"config_entry_id": entry_id}, {"entity_id": sensor(home, "feed_in_forecast")}):
        assert await read(home, "export_price", **data) == [(*each, 0.08) for each in times]
    price = {"entity_id": sensor(home, "general_price")}
    assert [value for *_, value in await read(home, **price, estimate="advanced")] == [0.3, 0.6, 0.3]
    assert await firmness(home, **price) == [True, False, False]
    assert await summary(home, **price) == "Amber, 30 minutes, until today 11:30 (firm until today 10:30), 0.30 $/kWh"
    assert (await async_choices(home.hass, source(**price)))["estimate"] == Choice(("plain", "advanced"), "advanced")
    with pytest.raises(ServiceValidationError, match="controlled_load"):
        await read(home, config_entry_id=entry_id, series="controlled_load")


async def test_energyzero_gives_today_although_tomorrow_fails(home):
    kinds = energyzero.PriceType
    cost = {kinds.MARKET: 0.1, kinds.MARKET_WITH_VAT: 0.121, kinds.ALL_IN: 0.25}

    async def prices(_client, start_date, interval, price_type, **_):
        if start_date != TODAY:
            raise energyzero.EnergyZeroNoDataError
        times = [
            energyzero.TimeRange(*each) for each in slots(TODAY, 60 if interval is energyzero.Interval.HOUR else 15)
        ]
        found = {kind: energyzero.EnergyPrices(dict.fromkeys(times, price), price) for kind, price in cost.items()}
        return found if isinstance(price_type, tuple) else found[price_type]

    with (
        patch("energyzero.EnergyZero.get_electricity_prices", prices),
        patch("energyzero.EnergyZero.get_gas_prices", side_effect=energyzero.EnergyZeroNoDataError),
    ):
        entry_id = await set_up(home, "energyzero")
        assert (await read(home, config_entry_id=entry_id, slot_minutes=15))[-1] == ("15T23:45+01", 15, 0.25)
        assert (await read(home, "export_price", config_entry_id=entry_id))[-1] == ("15T23:00+01", 60, 0.1)
        shown = sensor(home, "energy_current_hour_price")
        assert (await read(home, entity_id=shown))[0][2] == home.state(shown) == 0.121


async def test_easyenergy(home):
    async def prices(_client, start_date, commodity_type, granularity, **_):
        row = {"price": 0.1, "priceIncVat": 0.121, "invoicePrice": 0.25, "energyTax": 0.11, "purchasePrice": 0.019}
        row |= {"average": 0.1, "averageInc": 0.121, "unit": "kWh", "granularity": granularity}
        times = slots(start_date, 60 if granularity == "hour" else 15) if commodity_type == "electricity" else []
        return [row | {"from": start.isoformat(), "until": end.isoformat()} for start, end in times]

    with patch("easyenergy.EasyEnergy._prices", prices):
        entry_id = await set_up(home, "easyenergy")
        assert (await read(home, config_entry_id=entry_id))[-1] == ("16T23:45+01", 15, 0.25)
        assert (await read(home, config_entry_id=entry_id, series="market"))[0] == ("15T00:00+01", 15, 0.1)
        assert (await read(home, "export_price", config_entry_id=entry_id, slot_minutes=60))[0][1:] == (60, 0.121)


@pytest.mark.parametrize(
    ("day", "lost"), [(TODAY, []), (date(2026, 10, 25), []), (date(2026, 3, 29), [8, 9, 10, 11])], ids=str
)
async def test_omie_is_put_right_when_the_clocks_change(home, freezer, day, lost):
    async def spot_price(_session, asked):
        if asked != day:
            raise TimeoutError
        series = dict.fromkeys(SpotData._fields, [1000.0 * n for n in range(len(slots(day)))])  # noqa: RUF024
        return OMIEResults(datetime.now(UTC), day, SpotData(**series | {"market_date": str(day)}), "")

    freezer.move_to(slots(day)[1][0])
    with patch("pyomie.main.spot_price", spot_price):
        await set_up(home, "omie")
        answer = await home.action("read_forecast", entity_id=sensor(home, "portugal|pt_"), kind="import_price")
    found = [(*map(datetime.fromisoformat, (row["start"], row["end"])), row["value"]) for row in answer["intervals"]]
    assert found == [(*times, n) for n, times in enumerate(slots(day)) if n not in lost]


async def test_green_planet_energy(home):
    cents = {f"gpe_price_{hour:02}_{minute:02}": 20 + hour for hour in range(24) for minute in range(0, 60, 15)}
    with patch("greenplanet_energy_api.GreenPlanetEnergyAPI.get_electricity_prices", return_value=cents):
        entry_id = await set_up(home, "green_planet_energy")
    line = await summary(home, config_entry_id=entry_id)
    assert line == "Green Planet Energy, 15 minutes, until today 24:00, 0.30-0.43 EUR/kWh"


async def test_pvpc_on_a_day_of_25_hours(home, freezer, aioclient_mock):
    freezer.move_to("2026-10-25T00:20:00+02:00")
    hours = [{"Dia": "25/10/2026", "PCB": f"{100 + n},00"} for n in range(25)]
    aioclient_mock.get(re.compile("esios"), json={"PVPC": hours})
    await set_up(home, "pvpc_hourly_pricing", {"name": "PVPC", "tariff": "2.0TD", "power": 4.6, "power_p3": 4.6})
    prices = await read(home, entity_id=sensor(home, "pvpc"))
    assert prices[2:5] == [("25T02:00+02", 60, 0.102), ("25T02:00+01", 60, 0.103), ("25T03:00+01", 60, 0.104)]
    assert len(prices) == 25


async def test_forecast_solar_is_never_refreshed_and_its_nights_are_dark(home):
    wh = {datetime(2026, 1, 15, *at, tzinfo=CET): value for at, value in (((8, 30), 0), ((9, 0), 100), ((10, 0), 900))}
    plane = {"declination": 30, "azimuth": 180, "modules_power": 4000}
    planes = [ConfigSubentryData(subentry_type="plane", title="Roof", data=plane, unique_id=None)]
    estimate = Estimate(wh, wh, {datetime(2026, 1, 15, tzinfo=CET): 1000}, 12, "Europe/Amsterdam")
    with patch("forecast_solar.ForecastSolar.estimate", return_value=estimate) as request:
        place = {"latitude": 52, "longitude": 5}
        entry_id = await set_up(home, "forecast_solar", place, version=3, subentries_data=planes)
        for data in ({"config_entry_id": entry_id}, {"entity_id": sensor(home, "production_today$")}):
            assert await read(home, "power", **data) == [("15T08:30+01", 30, 0.2), ("15T09:00+01", 60, 0.9)]
        solar = {"type": "solar", "name": "roof", "forecast_kw": {"config_entry_id": entry_id}}
        scenario = {"start": "2026-01-15T07:00:00+01:00", "period_minutes": 60, "horizon_hours": 4}
        grid = {"type": "grid", "name": "grid", "import_price": 0.2}
        plan = await home.action("plan", scenario=scenario | {"devices": [grid, solar]})
    assert plan["devices"]["roof"]["power_kw"] == pytest.approx([0, 0.1, 0.9, 0])
    assert request.call_count == 1
    assert await async_providers(home.hass, field("power")) == {entry_id: "Forecast.Solar (Home)"}


async def test_victron_through_the_energy_dashboards_platform(home):
    records = [(int(start.timestamp()), 100.0 * n) for n, (start, _) in enumerate(slots(TODAY, 60))]
    solar = ForecastAggregations(records[0][0], records[-1][0], 1, records)
    stats = AsyncMock(return_value={"solar_yield": solar, "consumption": solar})
    with patch("homeassistant.components.victron_remote_monitoring.coordinator.VictronVRMClient") as client:
        client.return_value.installations.stats = stats
        entry_id = await set_up(home, "victron_remote_monitoring", {"api_token": "made-up", "site_id": 1})
    assert (await read(home, "power", config_entry_id=entry_id))[12] == ("15T12:00+01", 60, 1.2)
    with pytest.raises(ServiceValidationError, match="is in 'kWh'"):
        await read(home, "power", entity_id=sensor(home, "consumption.*today$"))


async def test_electricity_maps_has_only_a_present_value(home):
    data = SimpleNamespace(carbon_intensity=173, fossil_fuel_percentage=30)
    answer = SimpleNamespace(data=data, units=SimpleNamespace(carbon_intensity="gCO2eq/kWh"), country_code="NL")
    with patch("aioelectricitymaps.ElectricityMaps.carbon_intensity_for_home_assistant", return_value=answer):
        await set_up(home, "co2signal", {"api_key": "made-up"})
    assert (await summary(home, "carbon", entity_id=sensor(home, "intensity"))).endswith("no forecast, now 173 g/kWh")


async def test_a_schedule_helper(home):
    night = [{"from": "22:00", "to": "24:00", "data": {"price": "12 ct/kWh"}}]
    week = {"name": "Tariff", "thursday": night, "friday": [{"from": "00:00", "to": "06:00", "data": {"price": 0.1}}]}
    assert await async_setup_component(home.hass, "schedule", {"schedule": {"tariff": week}})
    assert await async_setup_component(home.hass, "wattahead", {})
    prices = await read(home, entity_id="schedule.tariff")
    assert prices[:3] == [("15T22:00+01", 120, 0.12), ("16T00:00+01", 360, 0.1), ("22T22:00+01", 120, 0.12)]
    with pytest.raises(ServiceValidationError, match="block on Thursday at 22:00 whose data lacks 'power' or 'value'"):
        await read(home, "power", entity_id="schedule.tariff")
    await home.hass.data["entity_components"]["schedule"].async_remove_entity("schedule.tariff")  # ends its timer
