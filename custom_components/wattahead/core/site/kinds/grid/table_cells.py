"""The cells of a table of prices as people write them: months, days, hours, dates and prices.

Names are read in English, Dutch, German and Norwegian, in full or cut to three letters or more.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress

from ....errors import ScenarioError, quote
from ....messages import Message
from ....schema.quantities import Unit, read_quantity
from .price_table import read_date

DAY_MINUTES = 1440
_MONTHS = (
    "january januari januar jänner",
    "february februari februar",
    "march maart mrt märz mrz mars",
    "april",
    "may mei mai",
    "june juni",
    "july juli",
    "august augustus",
    "september",
    "october oktober",
    "november",
    "december dezember desember",
)
_DAYS = (
    "monday maandag ma montag mo mandag",
    "tuesday dinsdag di dienstag tu tirsdag",
    "wednesday woensdag wo mittwoch mi we onsdag",
    "thursday donderdag do donnerstag th torsdag",
    "friday vrijdag vr freitag fr fredag",
    "saturday zaterdag za samstag sa lørdag",
    "sunday zondag zo sonntag so su søndag holidays feestdagen feiertage helligdager",
)
_DAY_TYPES = (
    (r"(week|work|working|business) ?days?|(week|werk)dag(en)?|(werk|wochen)tage?|(hver|uke)dag(er)?", range(5)),
    (r"weekends?|weekeinde|wochenende|helg(er)?", range(5, 7)),
)
_ALL = re.compile(r"\*?|(all|any|every|alle)( ?(days?|months?|year))?|daily")
_RANGE = re.compile(r" ?(?:-|\b(?:to|bis|tot|til|t/m)\b) ?")
_LIST = re.compile(r" ?(?:[,;/&+]|\b(?:and|und|en|og)\b) ?")
_CLOCK = re.compile(r"(?:he? ?)?(\d{1,2})(?:[:.h](\d\d)(?::00)?)? ?(?:([ap])\.?m\.?|h|u|uhr)?")
_PLAIN = str.maketrans("\N{EN DASH}\N{EM DASH}\N{MINUS SIGN}_", "--- ")
_PRICE_UNIT = re.compile(r"([^\s(\[/_]*) ?(?:/|[ _]per[ _]) ?([kM]?Wh)", re.IGNORECASE)
_HUNDREDTHS = re.compile(r"\b(ct|cents?|pence|øre|öre)\b|[(\[][cp¢][)\]]")


def folded(cell: str) -> str:
    """A cell in lower case, with plain hyphens and single spaces."""
    return " ".join(cell.translate(_PLAIN).lower().split()).lstrip("='").strip('"')


def read_months(cell: str) -> list[int]:
    """The months of a cell, from 0: names or numbers, in lists and ranges."""
    numbered = [f"{names} {number} {number:02}" for number, names in enumerate(_MONTHS, 1)]
    if (months := _named(folded(cell), numbered)) is None:
        raise ScenarioError(Message("not_months", "{value} is no month; write 6, Jun or Jun-Sep", value=quote(cell)))
    return months


def read_weekdays(cell: str) -> list[int]:
    """The weekdays of a cell, from 0 for Monday. Numbers are refused, as some weeks begin on Sunday."""
    if (days := _named(folded(cell), _DAYS, _DAY_TYPES)) is None:
        raise ScenarioError(
            Message("not_days", "{value} is no type of day; write weekday, weekend, Sat or Mon-Fri", value=quote(cell))
        )
    return days


def read_times(cell: str) -> list[int]:
    """The time of day in a cell, or the two ends of its range, in minutes."""
    times = [_minutes(part) for part in _RANGE.split(folded(cell))]
    if len(times) > 2 or None in times:
        raise ScenarioError(
            Message("not_hours", "{value} is no hour; write 17, 17:30 or 17:00-21:00", value=quote(cell))
        )
    return [minutes for minutes in times if minutes is not None]


def read_day(cell: str) -> str:
    """A date in ISO 8601. One with slashes is refused, as its day may come first or second."""
    if dotted := re.fullmatch(r"(\d\d?)\.(\d\d?)\.(\d{4})", cell):
        cell = f"{dotted[3]}-{dotted[2]:0>2}-{dotted[1]:0>2}"
    return read_date(cell).isoformat()


def unit_in(heading: str) -> str:
    """The unit of price that a heading names, if any."""
    if match := _PRICE_UNIT.search(heading):
        with suppress(ScenarioError):
            read_quantity(f"1 {match[1]}/{match[2]}", Unit.PRICE)
            return f"{match[1]}/{match[2]}"
    return ("ct" if _HUNDREDTHS.search(folded(heading)) else "") + f"/{match[2] if match else 'kWh'}"


def read_price(cell: str, unit: str) -> float:
    """A price for a kWh, with a decimal point or comma. A cell that has no unit of its own is in `unit`."""
    text = " ".join(cell.replace("\N{MINUS SIGN}", "-").split()).lstrip("='").strip('"')
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    if not text:
        raise ScenarioError(Message("no_price", "has no price"))
    text = text.replace(",", ".") if "." not in text else text
    if "/" not in text:
        is_bare = re.fullmatch(r"[-+\d.eE]+", text)
        text += f" {unit}" if is_bare else unit[unit.index("/") :]
    try:
        return round(read_quantity(text, Unit.PRICE), 10)
    except ScenarioError:
        raise ScenarioError(
            Message("not_price", "{value} is no price; write it like 0.25 or 0,25", value=quote(cell))
        ) from None


def _named(text: str, names: Sequence[str], groups: Sequence[tuple[str, range]] = ()) -> list[int] | None:
    """The places among `names` of a list of words and ranges. None if one is unknown."""
    if _ALL.fullmatch(text):
        return list(range(len(names)))
    found: set[int] = set()
    for part in _LIST.split(_RANGE.sub("-", text)):
        if group := next((members for pattern, members in groups if re.fullmatch(pattern, part)), None):
            found.update(group)
            continue
        for word in part.split() or [""]:
            first, last = (_place(end, names) for end in (word.partition("-")[0], word.split("-", 1)[-1]))
            if first is None or last is None:
                return None
            found.update((first + n) % len(names) for n in range((last - first) % len(names) + 1))
    return sorted(found)


def _place(word: str, names: Sequence[str]) -> int | None:
    word = word.rstrip(".")
    places = [
        place
        for place, spellings in enumerate(names)
        if any(name == word or (len(word) > 2 and name.startswith(word)) for name in spellings.split())
    ]
    return places[0] if len(places) == 1 else None


def _minutes(text: str) -> int | None:
    if not (match := _CLOCK.fullmatch(text)):
        return None
    hour, minute = int(match[1]), int(match[2] or 0)
    if match[3]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (match[3] == "p")
    return 60 * hour + minute if minute < 60 and 60 * hour + minute <= DAY_MINUTES else None
