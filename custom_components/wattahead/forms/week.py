"""A week of prices as a table in Markdown, narrow enough for a phone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

from homeassistant.const import WEEKDAYS

from ..core.site.kinds.grid.week import Price, PriceStretch
from .inputs import Context

DASH = "\N{EN DASH}"


@dataclass(frozen=True)
class Week:
    """The coming days by their prices. `is_read` if those come from a source, and so may be estimates."""

    days: Mapping[tuple[PriceStretch, ...], list[date]]
    is_read: bool


def week_table(week: Week, context: Context) -> str:
    """The week under its heading. A fixed tariff begins on Monday, and one that is read begins tomorrow."""
    texts, groups = context.texts, list(week.days.items())
    if not week.is_read:
        groups.sort(key=lambda group: min(day.weekday() for day in group[1]))
    lines = [
        texts[f"preview.options.{'week_read' if week.is_read else 'week'}"].replace("…", f"{context.currency}/kWh"),
        "",
        f"| | {texts['preview.options.buy']} | {texts['preview.options.sell']} |",
        "|:--|--:|--:|",
    ]
    for stretches, days in groups:
        title = f"**{_days(days, texts)}**"
        if len(stretches) > 1:
            lines.append(f"| {title} | | |")
        for each in stretches:
            hours = f"{each.start:%H:%M}{DASH}{f'{each.end:%H:%M}' if each.end else '24:00'}"
            prices = context.wording.digits(" | ".join(map(_price, each.prices)))
            lines.append(f"| {hours if len(stretches) > 1 else title} | {prices} |")
    return "\n".join(lines)


def _days(days: Sequence[date], texts: Mapping[str, str]) -> str:
    """The weekdays, with three or more in a row as a range."""
    numbers, parts = sorted(day.weekday() for day in days), []
    for _, run in groupby(enumerate(numbers), key=lambda each: each[1] - each[0]):
        names = [texts[f"days.options.{WEEKDAYS[number]}"] for _, number in run]
        parts += [f"{names[0]}{DASH}{names[-1]}"] if len(names) > 2 else names
    return ", ".join(parts)


def _price(price: Price) -> str:
    low, high = (f"{round(each, 4) + 0.0:g}" for each in price)
    return low if low == high else f"{low} {DASH} {high}"
