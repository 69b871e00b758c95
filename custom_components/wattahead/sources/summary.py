"""One line that lets a person check what was read."""

from collections.abc import Sequence
from datetime import datetime

from ..core.messages import ChoiceName, Extent, Message
from ..core.schema.quantities import Unit
from ..core.schema.spans import MONTHS
from ..core.site.base.clock import day_of
from .forecast import Forecast, Interval
from .options import Wanted, varies
from .units import is_share

_DECIMALS = {Unit.CARBON: 0, Unit.NUMBER: 0, Unit.TEMPERATURE: 1, Unit.POWER: 1}
_SIGNS = ("€", "£", "$")
_DAYS = {-1: Message("yesterday", "yesterday"), 0: Message("today", "today"), 1: Message("tomorrow", "tomorrow")}


def summarise(forecast: Forecast, wanted: Wanted, home_currency: str) -> Message:
    """A forecast in one line, such as "Nord Pool, 15 minutes, until tomorrow 24:00, 0.08-0.31 EUR/kWh"."""
    steps, name = forecast.steps(), forecast.name
    ahead = [step for step in steps if step.end > wanted.now]
    if not steps:
        return Message("summary_empty", "{name}, nothing planned", name=name)
    if not ahead:
        return Message("summary_ended", "{name}, ended {when}", name=name, when=_when(steps[-1].end, wanted))
    values = [each.value for each in forecast.intervals if each.end >= ahead[0].start + (not forecast.linear)]
    unit = _unit(forecast, wanted, home_currency)
    extent = Extent(min(values), max(values), unit, 0 if unit == "%" else _DECIMALS.get(wanted.field.unit, 2))
    if forecast.held and varies(wanted.field):
        return Message("summary_no_forecast", "{name}, no forecast, now {extent}", name=name, extent=extent)
    if forecast.held:
        return Message("summary_now", "{name}, now {extent}", name=name, extent=extent)
    if forecast.format == "schedule":
        return Message("summary_weekly", "{name}, every week, {extent}", name=name, extent=extent)
    end = _when(ahead[-1].end, wanted)
    if wanted.field.unit is Unit.PRICE and not ahead[-1].firm:
        if (firm := forecast.firm_until or 0.0) > wanted.now:
            end = Message("firm_until", "{end} (firm until {when})", end=end, when=_when(firm, wanted))
        else:
            end = Message("provisional", "{end} (provisional)", end=end)
    return Message(
        "summary",
        "{name}, {lengths}, until {end}, {extent}",
        name=name,
        lengths=_lengths(ahead),
        end=end,
        extent=extent,
    )


def _lengths(steps: Sequence[Interval]) -> Message:
    """The usual lengths of a forecast's slots. Odd ones, as at sunrise and through the night, are left out."""
    minutes = [round((step.end - step.start) / 60) for step in steps]
    usual = sorted(each for each in set(minutes) if minutes.count(each) >= max(2, len(minutes) / 8))
    if len(steps) == 1:
        return Message("one_interval", "1 interval")
    if not usual or usual[-1] > 360:
        return Message("intervals", "{count} intervals", count=len(steps))
    if usual == [1]:
        return Message("one_minute", "1 minute")
    return Message("minutes", "{minutes} minutes", minutes=Extent(usual[0], usual[-1], "", 0))


def _when(instant: float, wanted: Wanted) -> Message:
    moment, day = datetime.fromtimestamp(instant, wanted.zone), day_of(instant - 1, wanted.zone)
    month = ChoiceName("months", MONTHS[day.month - 1][:3], f"{day:%B}")
    name = _DAYS.get((day - day_of(wanted.now, wanted.zone)).days) or Message(
        "day_of_month", "{day} {month}", day=day.day, month=month
    )
    return Message("time_on_day", "{day} {time}", day=name, time="24:00" if moment.date() != day else f"{moment:%H:%M}")


def _unit(forecast: Forecast, wanted: Wanted, home_currency: str) -> str:
    if wanted.field.unit is not Unit.PRICE:
        return forecast.unit if is_share(forecast.unit, wanted.field) else wanted.field.unit.symbol
    money = forecast.unit.partition("/")[0].strip()
    is_whole = money in _SIGNS or (len(money) == 3 and money.isupper())
    return f"{money if is_whole else home_currency}/kWh"
