"""What a home's settings usually are, so that a form can ask about a slip of a unit or a decimal."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf

from ...schema.fields import Field
from ...schema.quantities import Unit


@dataclass(frozen=True)
class Usual:
    """A field's usual range, in its own unit. Money is in euros, and a share of a capacity is a ratio."""

    low: float
    high: float
    or_zero: bool = True
    follows_sun: bool = False  # a present reading says nothing of the hours ahead

    def holds(self, number: float) -> bool:
        """Whether the number is usual."""
        return self.low <= number <= self.high or (self.or_zero and number == 0)


ANY = Usual(-inf, inf)
PRICE = Usual(0.005, 1.2)
SMALL_PRICE = Usual(-0.5, 0.5)  # a fee, or the wear of a battery
HEAT_PRICE = Usual(0.025, 0.5)  # a fuel's price for a cubic metre or a litre is beyond it, and is none in cents
PENALTY = Usual(0.005, 100)
EFFICIENCY = Usual(0.6, 1)
ROOM_C = Usual(5, 35, or_zero=False)
OUTDOOR_C = Usual(-50, 50)

_BY_UNIT = {
    Unit.POWER: Usual(0.005, 100),
    Unit.ENERGY: Usual(0.05, 200),
    Unit.HOURS: Usual(0.05, 24),
    Unit.MINUTES: Usual(1, 720),
    Unit.PRICE: Usual(-PRICE.high, PRICE.high),
    Unit.POWER_PRICE: Usual(0.02, 200),
    Unit.BREACH_PRICE: PENALTY,
    Unit.SQUARED_PRICE: Usual(0, 100),
    Unit.DEGREE_PRICE: PENALTY,
    Unit.CARBON_PRICE: Usual(0, 2),
    Unit.MONEY: Usual(-200, 200),
    Unit.CARBON: Usual(5, 1500),
    Unit.HEAT_CAPACITY: Usual(0.005, 200),
    Unit.CONDUCTANCE: Usual(0, 5),
}
_SHARE = Usual(0.02, 1)
MONEY_UNITS = frozenset(unit for unit in Unit if unit.symbol.startswith(("/", "¤")))

# Roughly what a euro buys. A slip is a factor of 100 or more, so being out by half does no harm.
_PER_EURO = {
    code: rate
    for rate, codes in (
        (0.4, "BHD KWD OMR"),
        (1, "CHF EUR GBP JOD USD"),
        (1.7, "AUD AZN BAM BGN CAD NZD SGD"),
        (4, "AED GEL ILS PEN PLN QAR SAR TND"),
        (5.5, "BRL MYR RON"),
        (8, "CNY DKK HKD"),
        (11, "MAD NOK SEK"),
        (22, "CZK MDL MXN ZAR"),
        (40, "THB TRY TWD UAH UYU"),
        (60, "DOP EGP MKD PHP"),
        (100, "ALL INR RSD RUB"),
        (160, "BDT DZD ISK JPY KES NPR"),
        (380, "AMD HUF LKR PKR"),
        (580, "CRC KZT"),
        (1100, "CLP"),
        (1600, "ARS KRW NGN"),
        (4600, "COP"),
        (19_000, "IDR"),
        (30_000, "VND"),
    )
    for code in codes.split()
}
_SLIPS = {
    Unit.HOURS: (1 / 60, 1 / 3600),
    Unit.MINUTES: (60, 1 / 60),
    Unit.RATIO: (100,),
    Unit.NUMBER: (1e-2, 1e3, 1e-3),
    Unit.CARBON_PRICE: (1e-3,),
}


def usual_range(field: Field, declared: Usual | None, currency: str) -> Usual:
    """The range that a kind declares, or else that of the field's unit. An unknown currency's prices may be any."""
    usual = declared or (_SHARE if field.share_of else _BY_UNIT.get(field.unit, ANY))
    if field.unit not in MONEY_UNITS:
        return usual
    rate = _PER_EURO.get(currency)
    return replace(usual, low=usual.low * rate, high=usual.high * rate) if rate else ANY


def is_currency(code: str) -> bool:
    """Whether prices in this currency can be judged."""
    return code in _PER_EURO


def likely_meant(number: float, field: Field, usual: Usual) -> float | None:
    """The usual value that a common slip would have turned into this number, if there is one."""
    low, high = field.range
    guesses = (each for each in _unslipped(number, field) if low <= each <= high and (each > 0 or number < 0))
    return next(filter(usual.holds, guesses), None)


def _unslipped(number: float, field: Field) -> Iterator[float]:
    if field.unit is Unit.TEMPERATURE:
        yield from (round((number - 32) / 1.8, 1), round(number * 1.8 + 32, 1))
    elif number:
        by_unit = (1e-2, 1e-3, 1e2) if field.unit in MONEY_UNITS else (1e-3, 1e3)
        for factor in (-1, *_SLIPS.get(Unit.RATIO if field.share_of else field.unit, by_unit)):
            yield float(f"{number * factor:.4g}")
