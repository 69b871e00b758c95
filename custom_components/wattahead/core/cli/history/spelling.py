"""Dates and times of day, however they are spelled."""

from __future__ import annotations

import re
import unicodedata
from datetime import date
from typing import NamedTuple

from ...forecast.history import DAY_SECONDS, HOUR_SECONDS
from ...schema.timeline import YEARS

LONGEST_STAMP = 80
_EPOCH = date(1970, 1, 1).toordinal()
_SERIAL_OF_EPOCH = 25569  # a spreadsheet counts days from 1899-12-30
_MONTHS = {
    start: number
    for number, starts in enumerate(
        (
            "jan ene gen",
            "feb fev",
            "mar mrz maa mrt mae",
            "apr avr abr",
            "may mai mei maj mag",
            "jun juin giu",
            "jul juil lug",
            "aug aou ago",
            "sep set",
            "oct okt ott out",
            "nov",
            "dec dez des dic",
        ),
        1,
    )
    for start in starts.split()
}
_CLOCK = r"(\d\d?)(?:[:h](\d\d)|\.(\d\d)(?![./-]?\d{4}))(?:[:.](\d\d(?:[.,]\d+)?))?"
_HALF = r" ?(?:([ap])\.? ?m\b\.?|uhr|h\b)?"
_TIME = re.compile(rf"(?:{_CLOCK}|(\d\d?)(?= ?[ap]\.?m)){_HALF} ?(.*)", re.ASCII)
_DATE = r"\d{1,4}[-/.] ?\d\d?[-/.] ?\d{1,4}\.?|(?:\d\d?\S{0,2}[ -][^\d:]{3,14}|[^\d:]{3,10} \d\d?\S{0,3} )\d\d(?:\d\d)?"
_STAMP = re.compile(rf"(?:[^\W\d]{{2,10}}\.?,? )??({_DATE}|\d{{4}}-[^\W\d]{{3}}-\d\d)(?:(?:t|_|,? (?:at |- )?)(.+))?")
_COMPACT = re.compile(r"((?:19|20|21)\d\d)(\d\d)(\d\d)(?:[t _]?(\d\d):?(\d\d):?(\d\d)?(z|[-+][\d:]+)?)?", re.ASCII)
_COUNT = re.compile(r"\d{5,19}(?:[.,]\d+)?(?:e\+?\d\d)?|\d[.,]\d{8,}e\+?\d\d", re.ASCII)
_RANGE_END = re.compile(r" (?:-|–|to|bis) .*|–.*")


class TimeOfDay(NamedTuple):
    """Seconds after midnight, up to 24:00, and what follows them: a zone or nothing."""

    seconds: float
    zone: str


def tidy(cell: str) -> str:
    return " ".join(cell.lower().split()).lstrip("='").strip('"')


def split_stamp(text: str) -> tuple[str, str] | None:
    """A tidy cell's date and its time, which may be empty."""
    if len(text) > LONGEST_STAMP:
        return None
    if (compact := _COMPACT.fullmatch(text)) and "01" <= compact[2] <= "12":
        year, month, day, hour, minute, second, zone = compact.groups("")
        return f"{year}-{month}-{day}", f"{hour}:{minute}:{second or '00'}{zone}" if hour else ""
    match = _STAMP.fullmatch(text)
    return (match[1], match[2] or "") if match else None


def read_time(text: str, is_alone: bool = False) -> TimeOfDay | None:
    """A time of day, or a range's start. "00:00-00:30" is a range in its own cell, and an offset after a date."""
    text = _RANGE_END.sub("", text)
    match = _TIME.fullmatch(text.partition("-")[0] if is_alone else text)
    if match is None:
        return None
    hour, minute, second = int(match[1] or match[5]), int(match[2] or match[3] or 0), _decimal(match[4] or "0")
    if match[6]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (match[6] == "p")
    seconds = hour * HOUR_SECONDS + minute * 60 + second
    return TimeOfDay(seconds, match[7].strip("() ")) if minute < 60 and second < 61 and seconds <= DAY_SECONDS else None


def read_day(text: str, order: str) -> int | None:
    """A date as days since 1970. `order` decides only what the spelling leaves open."""
    numbers = re.findall(r"\d+", text)
    if len(numbers) == 2:
        plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
        months = [_MONTHS.get(word[:4]) or _MONTHS.get(word[:3]) for word in re.findall("[a-z]{3,}", plain)]
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        month = str(next(filter(None, reversed(months)), 0))
    else:
        if len(numbers[0]) == 4:
            order = "ymd"
        year, month, day = (numbers[order.index(part)] for part in "ymd")
    if len(year) not in (2, 4):
        return None
    try:
        found = date(int(year) + 2000 * (len(year) == 2), int(month), int(day))
    except ValueError:
        return None
    return found.toordinal() - _EPOCH if found.year in YEARS else None


def read_count(text: str) -> tuple[float, bool] | None:
    """Seconds since 1970, and whether in UTC: Unix time, in any common unit, is; a spreadsheet's serial is not."""
    if not _COUNT.fullmatch(text):
        return None
    number = _decimal(text)
    if 30_000 < number < 75_000:
        return (number - _SERIAL_OF_EPOCH) * DAY_SECONDS, False
    return next(((number / per, True) for per in (1, 1e3, 1e6, 1e9) if 4e8 < number / per < 4e9), None)


def _decimal(text: str) -> float:
    return float(text.replace(",", "."))
