"""The shapes of common contracts, with no prices. docs/reference/contracts.md names the source of each."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

from ....schema.fields import Field, Shape, Tier
from ....schema.quantities import Unit
from ....schema.reader import Values
from .kind import GridKind
from .template import During, Figure, Template

_GRID = {field.name: field for field in GridKind.fields}


def _figure(field: Field, required: bool = True) -> Figure:
    return Figure(((replace(field, required=required, tier=Tier.ESSENTIAL), 1),))


def _setting(name: str, required: bool = False) -> Figure:
    """A figure that is one of the grid's own settings."""
    return _figure(_GRID[name], required=required)


def _settings(*names: str) -> Values:
    return {name: _setting(name, _GRID[name].required) for name in names}


def _amount(name: str, unit: Unit, required: bool = True, suggested: float | None = None) -> Figure:
    return _figure(Field(name, Shape.QUANTITY, unit, low=None, suggested=suggested), required)


def _price(name: str, required: bool = True) -> Figure:
    return _amount(name, Unit.PRICE, required)


def _hours(name: str) -> Figure:
    return _figure(Field(name, Shape.SPANS))


def _row(value: Figure, start: str, end: str, **when: list[str]) -> Values:
    return {"value": value, "from": start, "to": end, **when}


_STANDARD, _PEAK, _OFF_PEAK = _price("standard_price"), _price("peak_price"), _price("off_peak_price")
_MARKUP, _TAX = _price("markup", required=False), _price("energy_tax")
_DAILY = _settings("export_price", "standing_charge")

# Britain


def _cheap_night(start: str, end: str) -> Values:
    return {"import_price": [{"value": _STANDARD}, _row(_OFF_PEAK, start, end)], **_DAILY}


def _flux(standard: Figure, off_peak: Figure, peak: Figure) -> list[Values]:
    return [{"value": standard}, _row(off_peak, "02:00", "05:00"), _row(peak, "16:00", "19:00")]


# The Netherlands

_NETTED_UNTIL_2027 = {
    "net_metering": True,
    **_settings("export_fee", "standing_charge"),
    "next_first_day": "2027-01-01",
    "next_net_metering": "ends",
    "next_export_price": _setting("next_export_price", required=True),
    **_settings("next_export_fee"),
}

# Flanders

_CAPACITY = _amount("yearly_capacity_price", Unit.POWER_PRICE) * (1 / 12)
_LEAST_PEAK_KW = 2.5

# Germany

_OTHER_FEES = _price("other_fees", required=False)

# Norway

_STEPS = {kw: _amount(f"step_from_{kw}_kw", Unit.MONEY) for kw in (0, 2, 5, 10, 15, 20)}
_NORWEGIAN_GRID = {
    "import_fee": [
        {"value": _price("night_grid_fee") + _MARKUP},
        _row(_price("day_grid_fee") + _MARKUP, "06:00", "22:00", days=["mon", "tue", "wed", "thu", "fri"]),
    ],
    **_settings("import_vat", "holidays", "export_price"),
    "monthly_charge": _setting("monthly_charge") + _STEPS[0],
    "peaks": [
        {
            "minutes": 60,
            "mean_of_days": 3,
            "steps": [{"above_kw": kw, "price": _STEPS[kw] - _STEPS[below]} for below, kw in pairwise(_STEPS)],
        }
    ],
}

# Australia

_TIME_OF_USE = [
    During(_hours("peak_hours"), _PEAK),
    During(_hours("off_peak_hours"), _OFF_PEAK),
    {"value": _price("shoulder_price")},
]
_EVENING = [During(_hours("bonus_hours"), 1)]
_BONUS = _price("export_bonus")

# California

_SUMMER, _WINTER = ["jun", "jul", "aug", "sep"], ["oct", "nov", "dec", "jan", "feb", "mar", "apr", "may"]
_SEASONS = {"summer": _SUMMER, "winter": _WINTER}
_BASELINE_CREDIT = _price("baseline_credit")


def _by_season(season: str, *bands: tuple[str, str, str]) -> list[Values]:
    return [_row(_price(f"{season}_{band}_price"), start, end, months=_SEASONS[season]) for band, start, end in bands]


# No row runs overnight, as that would carry a season into the first morning of the next.
_TWO_BANDS = ("peak", "16:00", "21:00"), ("off_peak", "00:00", "16:00"), ("off_peak", "21:00", "00:00")
_THREE_BANDS = (
    ("peak", "16:00", "21:00"),
    ("part_peak", "15:00", "16:00"),
    ("part_peak", "21:00", "00:00"),
    ("off_peak", "00:00", "15:00"),
)

_SHAPES: dict[str, Values] = {
    "au_time_of_use": {"import_price": _TIME_OF_USE, **_DAILY},
    "au_demand": {
        **_settings("import_price"),
        "peak_import_price": _amount("daily_demand_price", Unit.POWER_PRICE),
        "peak_price_is_daily": True,
        "peak_minutes": 30,
        "peak_window": [During(_hours("demand_hours"), 1)],
        **_DAILY,
        **_settings("billing_day"),
    },
    "au_zerohero": {
        "import_price": _TIME_OF_USE,
        **_DAILY,
        "export_fee": [During(_hours("bonus_hours"), _BONUS * -1)],
        "tiers": [
            {
                "direction": "export",
                "above_kwh": _amount("bonus_kwh", Unit.ENERGY),
                "price": _BONUS * -1,
                "window": _EVENING,
            }
        ],
        "credits": [
            {
                "amount": _amount("daily_credit", Unit.MONEY),
                "up_to_kwh": _amount("credit_kwh", Unit.ENERGY),
                "window": _EVENING,
            }
        ],
    },
    "gb_economy_7": {"import_price": [{"value": _STANDARD}, During(_hours("off_peak_hours"), _OFF_PEAK)], **_DAILY},
    "gb_octopus_go": _cheap_night("00:30", "05:30"),
    "gb_intelligent_go": _cheap_night("23:30", "05:30"),
    "gb_octopus_flux": {
        "import_price": _flux(_STANDARD, _OFF_PEAK, _PEAK),
        "export_price": _flux(*(_price(f"{band}_export_price") for band in ("standard", "off_peak", "peak"))),
        **_settings("standing_charge"),
    },
    "us_pge_e_elec": {
        "import_price": [row for season in _SEASONS for row in _by_season(season, *_THREE_BANDS)],
        **_DAILY,
    },
    "us_pge_e_tou_c": {
        "import_price": [row for season in _SEASONS for row in _by_season(season, *_TWO_BANDS)],
        "import_fee": _BASELINE_CREDIT * -1,
        "tiers": [
            {
                "above_kwh": _amount("baseline_kwh", Unit.ENERGY),
                "per": "month",
                "for_each_day": True,
                "price": _BASELINE_CREDIT,
            }
        ],
        **_DAILY,
        **_settings("billing_day"),
    },
    "be_capacity": {
        **_settings("import_price", "import_fee", "import_vat", "export_price"),
        "peaks": [{"price": _CAPACITY, "minutes": 15, "free_kw": _LEAST_PEAK_KW}],
        "monthly_charge": _setting("monthly_charge") + _CAPACITY * _LEAST_PEAK_KW,
    },
    "de_module_3": {
        **_settings("import_price"),
        "import_fee": [
            {"value": _price("standard_grid_fee") + _OTHER_FEES},
            During(_hours("high_fee_hours"), _price("high_grid_fee") + _OTHER_FEES),
            During(_hours("low_fee_hours"), _price("low_grid_fee") + _OTHER_FEES),
        ],
        **_settings("import_vat", "export_price"),
        "monthly_charge": _setting("monthly_charge") - _amount("yearly_rebate", Unit.MONEY, required=False) * (1 / 12),
    },
    "nl_fixed": {**_settings("import_price"), **_NETTED_UNTIL_2027},
    "nl_dynamic": {
        **_settings("import_price"),
        "import_fee": _TAX + _MARKUP,
        "import_vat": _setting("import_vat", required=True),
        **_NETTED_UNTIL_2027,
    },
    "no_spot": {
        **_settings("import_price"),
        **{name: _setting(name, required=True) for name in ("subsidy_threshold", "subsidy_share")},
        **_NORWEGIAN_GRID,
    },
    "no_norgespris": {
        **_settings("import_price"),
        "tiers": [
            {
                "pricing": "fixed_below",
                "price": _price("fixed_price"),
                "above_kwh": _amount("fixed_price_kwh", Unit.ENERGY, suggested=5000),
                "per": "month",
            }
        ],
        **_NORWEGIAN_GRID,
    },
}
CONTRACTS = {key: Template(settings) for key, settings in _SHAPES.items()}

PLAIN_CONTRACTS = {
    "one_price": Template({"import_price": _STANDARD, **_DAILY}),
    "two_prices": CONTRACTS["gb_economy_7"],
}
"""The shapes that any country has, for trying out prices. A grid's own form takes them as they are."""

TERMS = frozenset(
    {
        *(name for settings in _SHAPES.values() for name in settings),
        *(name for name in _GRID if name.startswith(("next_", "peak_"))),
        *("import_multiplier", "export_multiplier", "export_vat", "billing_month"),
    }
)
"""The settings that a contract replaces. A grid keeps its others, such as its limits and meters."""
