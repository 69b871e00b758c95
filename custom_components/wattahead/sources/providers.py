"""The table of integrations that give their forecast only when asked."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from homeassistant.config_entries import ConfigEntry
from homeassistant.helpers.entity_registry import RegistryEntry

from ..core.site.base.clock import DAY, MIDNIGHT, day_of, on_day
from .forecast import GapMeaning
from .formats import AMBER, SOLCAST, START_END_PRICE, TIMESTAMP_PRICE, WH_FROM_KEY, WH_UNTIL_KEY
from .options import SERIES, SLOT_MINUTES, Quantity
from .rows import HOUR, Layout, Row, read_stamp

CENTRAL_EUROPE = ZoneInfo("Europe/Brussels")
PRICES = frozenset({Quantity.IMPORT_PRICE, Quantity.EXPORT_PRICE})
SOLAR = frozenset({Quantity.POWER})
ENERGY_PLATFORM = "async_get_solar_forecast"
"""In place of an action's name: the function that gives the Energy dashboard its solar forecast."""

# A provider's sensors stand for its forecast, but for those that sum it up or are about something else.
OTHER_SENSORS = re.compile(r"average|avg|lowest|highest|min_|max_|block_|gas|consumption")
# Where a unique id also holds a name that the owner chose: the part of it that is the integration's own.
_OWN_KEYS = {
    "entsoe": re.compile(r"(?:next_hour_price|[a-z]+_price(?:_time_today)?|percentage_of_[a-z]+)$"),
    "frank_energie": re.compile(r"(?<=\.)\w+$"),
    "solcast_solar": re.compile(r"^solcast_solcast_api_"),
}


def key_of(entity: RegistryEntry) -> str:
    """The words by which its integration knows an entity, without any that its owner chose."""
    found = _OWN_KEYS[entity.platform].search(entity.unique_id) if entity.platform in _OWN_KEYS else None
    return found[0] if found else entity.unique_id


@dataclass(frozen=True)
class Choice:
    """The values that an option can have. With no suggestion, the user must choose."""

    values: tuple[str, ...]
    suggested: str | None


@dataclass(frozen=True)
class Subject:
    """What a provider is asked about."""

    entry: ConfigEntry
    quantity: Quantity
    zone: ZoneInfo
    unique_id: str = ""  # of the entity that led here
    device_name: str = ""
    unit: str = ""  # of the provider's price sensors
    roof: str = ""  # the id of the one that the entity is about


Chosen = Mapping[str, str]


@dataclass(frozen=True)
class Action:
    """One action of a provider, and where its answer has the rows."""

    name: str
    path: tuple[str, ...]
    layout: Layout
    data: Callable[[Subject, Chosen, date], dict[str, object]] = lambda _subject, _chosen, _day: {}
    when: Callable[[Subject, Chosen], bool] = lambda _subject, _chosen: True
    mend: Callable[[Sequence[Row]], Sequence[Row]] = lambda rows: rows


@dataclass(frozen=True)
class RoofSensors:
    """A provider's sensors for single roofs: how their unique ids begin, and the attribute with the roof's id."""

    prefix: str
    attribute: str


@dataclass(frozen=True)
class Provider:
    """An integration that gives forecasts. The first of its actions that exists and suits the options is used."""

    name: str
    quantities: frozenset[Quantity]
    actions: tuple[Action, ...]
    by_day: bool = False  # each call may be a web request, so a day is kept once it is complete
    market_zone: ZoneInfo | None = None  # where its days are not local ones
    choices: Callable[[Subject], dict[str, Choice]] = lambda _subject: {}
    series_of: Callable[[Subject], str] | None = None  # the answer has a list for each series; this is the entity's
    unit: Callable[[Subject], str] = lambda _subject: "EUR/kWh"
    first_entry_only: bool = False
    present_slot: Callable[[Subject, Chosen], str] | None = None  # how the unique id of the sensor that has it ends
    roof_sensors: RoofSensors | None = None


def _midnight(day: date, zone: ZoneInfo) -> str:
    return datetime.combine(day, MIDNIGHT, zone).isoformat()


def _one_day(subject: Subject, day: date) -> dict[str, object]:
    return {"config_entry": subject.entry.entry_id, "start": day.isoformat(), "end": day.isoformat()}


def _between_midnights(subject: Subject, _chosen: Chosen, day: date) -> dict[str, object]:
    return {"start": _midnight(day, subject.zone), "end": _midnight(day + DAY, subject.zone)}


def _slots(suggested: str = "15") -> dict[str, Choice]:
    return {SLOT_MINUTES: Choice(("15", "60"), suggested)}


def _slot_word(chosen: Chosen) -> str:
    return "quarter" if chosen[SLOT_MINUTES] == "15" else "hour"


def _dutch_series(subject: Subject) -> dict[str, Choice]:
    """The choice of Dutch price series. A sensor suggests the series that it shows."""
    shown = "all_in" if "all_in" in subject.unique_id else "market_with_vat"
    usual = "all_in" if subject.quantity is Quantity.IMPORT_PRICE else "market"
    return {SERIES: Choice(("all_in", "market_with_vat", "market"), shown if subject.unique_id else usual)}


def _energyzero_choices(subject: Subject) -> dict[str, Choice]:
    is_hourly = subject.entry.options.get("electricity_price_interval") != "quarter_hourly"
    return _dutch_series(subject) | _slots("60" if is_hourly else "15")


def _energyzero_data(subject: Subject, chosen: Chosen, day: date) -> dict[str, object]:
    terms = {"incl_vat": chosen[SERIES] != "market", "price_type": "all_in" if chosen[SERIES] == "all_in" else "market"}
    return _one_day(subject, day) | terms | {"interval": _slot_word(chosen)}


def _easyenergy_usage(subject: Subject, chosen: Chosen, day: date) -> dict[str, object]:
    price_type = "invoice" if chosen[SERIES] == "all_in" else "market"
    return _easyenergy_return(subject, chosen, day) | {"incl_vat": chosen[SERIES] != "market", "price_type": price_type}


def _easyenergy_return(subject: Subject, chosen: Chosen, day: date) -> dict[str, object]:
    return _one_day(subject, day) | {"granularity": _slot_word(chosen)}


def _nord_pool_day(subject: Subject, _chosen: Chosen, day: date) -> dict[str, object]:
    return {"config_entry": subject.entry.entry_id, "date": day.isoformat()}


def _amber_channels(subject: Subject) -> dict[str, Choice]:
    channels = ("feed_in", "general") if subject.quantity is Quantity.EXPORT_PRICE else ("general", "controlled_load")
    own = subject.unique_id.rpartition("-")[2]
    return {SERIES: Choice(channels, own if own in channels else channels[0])}


def _restamp_omie(rows: Sequence[Row]) -> Sequence[Row]:
    """OMIE's rows with true times. Its client counts by wall clock, and so misplaces a 23- or 25-hour day."""
    if not rows:
        return rows
    starts = [read_stamp(row["start"], CENTRAL_EUROPE) for row in rows]
    day = day_of(min(starts), CENTRAL_EUROPE)
    opens, closes = (on_day(each, MIDNIGHT, CENTRAL_EUROPE) for each in (day, day + DAY))
    hours, day_hours = [(start - opens) / HOUR for start in starts], (closes - opens) / HOUR
    if day_hours == 25 and not any(3 <= hour < 4 for hour in hours):
        hours = [hour - (hour >= 4) for hour in hours]
    elif day_hours == 23 and max(hours) < 22:
        hours = [hour + (hour >= 2) for hour in hours]
    return [
        {**row, "start": datetime.fromtimestamp(opens + hour * HOUR, CENTRAL_EUROPE)}
        for row, hour in zip(rows, hours, strict=True)
    ]


def _energy_platform(layout: Layout) -> Action:
    return Action(ENERGY_PLATFORM, ("wh_hours",), layout, when=lambda subject, _: not subject.roof)


ANY_SOLAR = Provider("Solar forecast", SOLAR, (_energy_platform(replace(WH_FROM_KEY, gap=GapMeaning.NIGHT)),))
"""Any other integration with a solar forecast is read as the Energy dashboard reads it."""

PROVIDERS = {
    "nordpool": Provider(
        "Nord Pool",
        PRICES,
        (
            Action(
                "get_prices_for_date",
                (),
                START_END_PRICE,
                _nord_pool_day,
                when=lambda _, chosen: chosen[SLOT_MINUTES] == "15",
            ),
            Action(
                "get_price_indices_for_date",
                (),
                START_END_PRICE,
                lambda subject, chosen, day: (
                    _nord_pool_day(subject, chosen, day) | {"resolution": int(chosen[SLOT_MINUTES])}
                ),
            ),
        ),
        by_day=True,
        market_zone=CENTRAL_EUROPE,
        choices=lambda _: _slots(),
        series_of=lambda subject: subject.unique_id.rpartition("-")[0],
        unit=lambda subject: f"{subject.entry.data.get('currency', '')}/MWh",
    ),
    "tibber": Provider(
        "Tibber",
        PRICES,
        (Action("get_prices", ("prices",), Layout("start_time", "price"), _between_midnights),),
        by_day=True,
        series_of=lambda subject: subject.device_name,
        unit=lambda subject: subject.unit or "/kWh",
        first_entry_only=True,
    ),
    "amberelectric": Provider(
        "Amber",
        PRICES,
        (
            Action(
                "get_forecasts",
                ("forecasts",),
                AMBER,
                lambda subject, chosen, _: {"config_entry_id": subject.entry.entry_id, "channel_type": chosen[SERIES]},
            ),
        ),
        choices=_amber_channels,
        present_slot=lambda _, chosen: f"-current-{chosen[SERIES]}",
    ),
    "energyzero": Provider(
        "EnergyZero",
        PRICES,
        (Action("get_energy_prices", ("prices",), START_END_PRICE, _energyzero_data),),
        by_day=True,
        choices=_energyzero_choices,
    ),
    "easyenergy": Provider(
        "easyEnergy",
        PRICES,
        (
            Action(
                "get_energy_usage_prices",
                ("prices",),
                TIMESTAMP_PRICE,
                _easyenergy_usage,
                when=lambda _, chosen: SERIES in chosen,
            ),
            Action("get_energy_return_prices", ("prices",), TIMESTAMP_PRICE, _easyenergy_return),
        ),
        by_day=True,
        market_zone=CENTRAL_EUROPE,
        choices=lambda subject: (
            _slots() | (_dutch_series(subject) if subject.quantity is Quantity.IMPORT_PRICE else {})
        ),
    ),
    "omie": Provider(
        "OMIE",
        PRICES,
        (
            Action(
                "get_prices_for_date",
                (),
                Layout("start", "price", minutes=15),
                lambda _subject, _chosen, day: {"date": day.isoformat(), "countries": ["es", "pt"]},
                mend=_restamp_omie,
            ),
        ),
        by_day=True,
        market_zone=CENTRAL_EUROPE,
        series_of=lambda subject: subject.unique_id[:2],
    ),
    "green_planet_energy": Provider(
        "Green Planet Energy",
        PRICES,
        (
            Action(
                "get_prices",
                ("prices",),
                START_END_PRICE,
                lambda subject, _chosen, _day: {"config_entry_id": subject.entry.entry_id, "hours": 24},
            ),
        ),
    ),
    "entsoe": Provider(
        "ENTSO-E",
        PRICES,
        (
            Action(
                "get_energy_prices",
                ("prices",),
                TIMESTAMP_PRICE,
                lambda subject, chosen, day: (
                    _between_midnights(subject, chosen, day) | {"config_entry": subject.entry.entry_id}
                ),
            ),
        ),
        by_day=True,
        unit=lambda subject: subject.unit,
    ),
    "forecast_solar": Provider(
        "Forecast.Solar",
        SOLAR,
        (
            Action(
                "get_forecast",
                ("wh_period",),
                WH_UNTIL_KEY,
                lambda subject, _chosen, _day: {"config_entry": subject.entry.entry_id, "resolution": "raw"},
            ),
            _energy_platform(WH_UNTIL_KEY),
        ),
    ),
    "solcast_solar": Provider(
        "Solcast",
        SOLAR,
        (
            Action(
                "query_forecast_data",
                ("data",),
                SOLCAST,
                lambda subject, _, day: {
                    "start_date_time": _midnight(day, subject.zone),
                    "end_date_time": _midnight(day + timedelta(days=7), subject.zone),
                    **({"site": subject.roof} if subject.roof else {}),
                },
            ),
            _energy_platform(replace(WH_FROM_KEY, minutes=30, gap=GapMeaning.NIGHT)),
        ),
        roof_sensors=RoofSensors("solcast_solcast_api_", "resource_id"),
    ),
    "open_meteo_solar_forecast": Provider("Open-Meteo", SOLAR, (_energy_platform(replace(WH_FROM_KEY, minutes=60)),)),
    "victron_remote_monitoring": Provider("Victron", SOLAR, (_energy_platform(replace(WH_FROM_KEY, minutes=60)),)),
}
