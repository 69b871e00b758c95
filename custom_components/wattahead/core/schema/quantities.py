"""Numbers with units: "2500 W", "120 EUR/MWh", "90%" and "PT4H" become plain numbers in a field's own unit."""

from __future__ import annotations

import math
import re
from enum import Enum
from numbers import Real

from ..errors import ScenarioError, quote
from ..messages import Message

LONGEST_TEXT = 64


class Unit(Enum):
    """A kind of quantity: its symbol, how a message names it, and a size that no real site reaches."""

    NUMBER = "", Message("unit_number", "a plain number"), 1e9
    RATIO = "", Message("unit_ratio", "a ratio or a percentage"), 10.0
    POWER = "kW", Message("unit_power", "a power (W, kW, MW, kVA)"), 1e6
    ENERGY = "kWh", Message("unit_energy", "an energy (Wh, kWh, MWh)"), 1e7
    HOURS = "h", Message("unit_duration", "a duration (min, h, or like PT1H30M)"), 1e5
    MINUTES = "min", Message("unit_duration", "a duration (min, h, or like PT1H30M)"), 1e7
    SECONDS = "s", Message("unit_seconds", "a duration (s, min, or like PT30S)"), 1e6
    TEMPERATURE = "°C", Message("unit_temperature", "a temperature (°C, °F, K)"), 1e3
    PRICE = "/kWh", Message("unit_price", "a price per energy (like EUR/kWh)"), 1e7
    POWER_PRICE = "/kW", Message("unit_power_price", "a price per power (like EUR/kW)"), 1e8
    BREACH_PRICE = "/kWh", Message("unit_breach_price", "a price per energy or power (like EUR/kWh)"), 1e8
    SQUARED_PRICE = "/kW²", Message("unit_squared_price", "a price per kW²"), 1e7
    DEGREE_PRICE = "/°C", Message("unit_degree_price", "a price per °C"), 1e8
    CARBON_PRICE = "/kg", Message("unit_carbon_price", "a price per mass (like EUR/kg or EUR/t)"), 1e7
    MONEY = "¤", Message("unit_money", "a sum of money"), 1e9
    CARBON = "g/kWh", Message("unit_carbon", "a carbon intensity (g/kWh)"), 1e4
    HEAT_CAPACITY = "kWh/°C", Message("unit_heat_capacity", "a heat capacity (kWh/°C)"), 1e6
    CONDUCTANCE = "kW/°C", Message("unit_conductance", "a conductance (W/K, kW/°C)"), 1e5

    def __init__(self, symbol: str, wording: Message, largest: float) -> None:
        self.symbol, self.wording, self.largest = symbol, wording, largest


_POWER = {"w": 1e-3, "kw": 1.0, "mw": 1e3, "va": 1e-3, "kva": 1.0, "mva": 1e3}
_ENERGY = {"wh": 1e-3, "kwh": 1.0, "mwh": 1e3}
_HOURS = {
    word: hours
    for words, hours in (
        ("s sec second seconds", 1 / 3600),
        ("min mins minute minutes", 1 / 60),
        ("h hr hrs hour hours", 1.0),
        ("d day days", 24.0),
    )
    for word in words.split()
}
_DEGREES = ("°c", "c", "k")
_SCALES: dict[Unit, dict[str, float]] = {
    Unit.RATIO: {"%": 0.01},
    Unit.POWER: _POWER,
    Unit.ENERGY: _ENERGY,
    Unit.HOURS: _HOURS,
    Unit.MINUTES: {word: hours * 60 for word, hours in _HOURS.items()},
    Unit.SECONDS: {word: hours * 3600 for word, hours in _HOURS.items()},
    Unit.CARBON: {
        f"{mass}{gas}/{energy}": grams / kwh
        for mass, grams in (("g", 1.0), ("kg", 1e3))
        for gas in ("", "co2", "co2e", "co2eq", "co₂", "co₂eq")
        for energy, kwh in _ENERGY.items()
    },
    Unit.HEAT_CAPACITY: {f"{word}/{degree}": kwh for word, kwh in _ENERGY.items() for degree in _DEGREES},
    Unit.CONDUCTANCE: {f"{word}/{degree}": kw for word, kw in _POWER.items() for degree in _DEGREES},
}
_PRICED_PER: dict[Unit, dict[str, float]] = {
    Unit.PRICE: _ENERGY,
    Unit.POWER_PRICE: _POWER,
    Unit.BREACH_PRICE: _ENERGY | _POWER,
    Unit.SQUARED_PRICE: {"kw²": 1.0, "kw2": 1.0, "kw^2": 1.0},
    Unit.DEGREE_PRICE: dict.fromkeys(_DEGREES, 1.0),
    Unit.CARBON_PRICE: {"g": 1e-3, "kg": 1.0, "t": 1e3},
    Unit.MONEY: {"": 1.0},
}
_TO_CELSIUS = {"°c": (0.0, 1.0), "c": (0.0, 1.0), "°f": (32.0, 1.8), "f": (32.0, 1.8), "k": (273.15, 1.0)}

_DOLLARS = "USD AUD NZD CAD SGD HKD TWD MXN BRL ARS CLP COP"
# What each sign may stand for, so that "€" agrees with "EUR" and "p" does not.
_SIGNS = {"€": "EUR", "£": "GBP", "$": _DOLLARS, "¥": "JPY CNY", "kr": "DKK NOK SEK ISK", "zł": "PLN", "kč": "CZK"}
_SIGNS |= {"euro": "EUR", "yen": "JPY", "₹": "INR", "₩": "KRW", "ft": "HUF", "r$": "BRL", "a$": "AUD"}
_HUNDREDTHS = {
    word: codes
    for words, codes in (
        ("c ct cts cnt cent cents ¢", ""),
        ("€c €ct c€ ct€ eurocent snt", "EUR"),
        ("p pence gbx", "GBP"),
        ("rp rappen", "CHF"),
        ("øre öre ore", "DKK NOK SEK"),
        ("gr", "PLN"),
    )
    for word in words.split()
}
_FAMILIAR_CODES = frozenset(" ".join([*_SIGNS.values(), *_HUNDREDTHS.values()]).lower().split())
_NOT_MONEY = frozenset(_POWER) | frozenset(_ENERGY) | frozenset(_HOURS)

_NUMBER_AND_UNIT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.ASCII | re.DOTALL)
_SIGN_FIRST = re.compile(r"([-+]?)([€£$¥₹₩]) ?([-+]?[\d.]+)(.*)", re.ASCII)
_AMOUNT = r"(\d+(?:\.\d+)?)"
_ISO_DURATION = re.compile(rf"P(?=.*\d)(?:{_AMOUNT}D)?(?:T(?:{_AMOUNT}H)?(?:{_AMOUNT}M)?(?:{_AMOUNT}S)?)?")


class Currency:
    """Holds the prices of one scenario to one currency."""

    def __init__(self) -> None:
        self._first = ""
        self._possible: set[str] = set()

    def may_be(self, code: str) -> bool:
        """Whether the prices so far could be in the currency of this code."""
        return not self._first or code in self._possible

    def whole_units(self, word: str) -> float | None:
        """What one of `word` is in whole currency units; None if it is no money."""
        if word in _HUNDREDTHS:
            codes, worth = _HUNDREDTHS[word], 0.01
        elif word in _SIGNS:
            codes, worth = _SIGNS[word], 1.0
        elif re.fullmatch("[a-z]{3}", word) and word not in _NOT_MONEY:
            codes = word = word.upper()
            worth = 1.0
        else:
            return None
        if codes and not self._first:
            self._first, self._possible = word, set(codes.split())
        elif codes:
            self._possible &= set(codes.split())
            if not self._possible:
                raise ScenarioError(
                    Message(
                        "other_currency",
                        "is in {currency}, but other prices are in {other}; use one currency",
                        currency=word,
                        other=self._first,
                    )
                )
        return worth


def read_quantity(value: object, unit: Unit, whole: float | None = None, currency: Currency | None = None) -> float:
    """The value as a finite number in `unit`. A percentage of an energy is of `whole`."""
    if isinstance(value, str):
        number = _read_text(value, unit, whole, currency or Currency())
    elif not isinstance(value, bool) and isinstance(value, Real):
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
    else:
        raise ScenarioError(
            Message("not_quantity", "must be {wanted}, not {value}", wanted=unit.wording, value=quote(value))
        )
    if not math.isfinite(number):
        raise ScenarioError(Message("not_finite", "must be a finite number, not {value}", value=quote(value)))
    return number


def _read_text(value: str, unit: Unit, whole: float | None, currency: Currency) -> float:
    """A number written as text, with or without a unit, in the field's unit."""
    text = " ".join(value.replace("−", "-").split()) if len(value) <= LONGEST_TEXT else ""
    if "h" in _SCALES.get(unit, ()) and (iso := _ISO_DURATION.fullmatch(text.upper())):
        hours = sum(float(n or 0) * h for n, h in zip(iso.groups(), (24, 1, 1 / 60, 1 / 3600), strict=True))
        return hours * _SCALES[unit]["h"]
    if priced := _SIGN_FIRST.fullmatch(text):
        text = priced.expand(r"\1\3 \2\4")
    match = _NUMBER_AND_UNIT.fullmatch(text)
    if match is None:
        raise ScenarioError(
            Message("not_quantity", "must be {wanted}, not {value}", wanted=unit.wording, value=quote(value))
        )
    number, word = float(match[1]), match[2].replace(" ", "")
    if re.match(r"[€£$¥₹₩]?[,.']?\d", word):
        raise ScenarioError(
            Message(
                "bad_separator",
                "cannot read {value}: write decimals with a point, and no thousands separator",
                value=quote(value),
            )
        )
    if word.startswith("mW"):
        return number * 1e-9 * _scale(value, word, unit, whole, currency)
    word = word.replace("º", "°").replace("℃", "°C").replace("℉", "°F").replace("GBp", "p")
    if unit is Unit.TEMPERATURE and word.lower() in _TO_CELSIUS:
        zero, per_celsius = _TO_CELSIUS[word.lower()]
        return (number - zero) / per_celsius
    return number * _scale(value, word, unit, whole, currency) if word else number


def _scale(value: str, written: str, unit: Unit, whole: float | None, currency: Currency) -> float:
    """The factor from a written unit to the field's."""
    word = written.lower()
    if word == "%" and whole is not None:
        return whole / 100
    if word in _SCALES.get(unit, ()):
        return _SCALES[unit][word]
    money, _, per = word.partition("/")
    money = money.removesuffix(".")
    # Three small letters may be some language's hundredth, which must not pass for a currency's code.
    is_money = money in _HUNDREDTHS or money in _SIGNS or money in _FAMILIAR_CODES or written[:3].isupper()
    worth = (currency.whole_units(money) if is_money else None) if money else 1.0
    if worth and per in _PRICED_PER.get(unit, ()):
        return worth / _PRICED_PER[unit][per]
    raise ScenarioError(
        Message(
            "wrong_unit", "{value} has the wrong unit: it must be {wanted}", value=quote(value), wanted=unit.wording
        )
    )
