"""One line that lets a person check what was read."""

from collections.abc import Sequence
from datetime import datetime

from ..core.schema.quantities import Unit
from ..core.site.base.clock import day_of
from .forecast import Forecast, Interval
from .options import Wanted, varies
from .units import is_share

DASH = "\N{EN DASH}"
_DECIMALS = {Unit.CARBON: 0, Unit.NUMBER: 0, Unit.TEMPERATURE: 1, Unit.POWER: 1}
_SIGNS = ("€", "£", "$")
_DAYS = {-1: "yesterday", 0: "today", 1: "tomorrow"}


def summarise(forecast: Forecast, wanted: Wanted, home_currency: str) -> str:
    """A forecast in one line, such as "Nord Pool, 15 minutes, until tomorrow 24:00, 0.08-0.31 EUR/kWh"."""
    steps = forecast.steps()
    ahead = [step for step in steps if step.end > wanted.now]
    if not ahead:
        return f"{forecast.name}, {f'ended {_when(steps[-1].end, wanted)}' if steps else 'nothing planned'}"
    values = [each.value for each in forecast.intervals if each.end >= ahead[0].start + (not forecast.linear)]
    unit = _unit(forecast, wanted, home_currency)
    extent = f"{_range(values, unit, wanted)} {unit}".strip()
    if forecast.held:
        return f"{forecast.name}, {'no forecast, ' * varies(wanted.field)}now {extent}"
    if forecast.format == "schedule":
        return f"{forecast.name}, every week, {extent}"
    until = f"until {_when(ahead[-1].end, wanted)}"
    if wanted.field.unit is Unit.PRICE and not ahead[-1].firm:
        firm = forecast.firm_until or 0.0
        until += f" (firm until {_when(firm, wanted)})" if firm > wanted.now else " (provisional)"
    return f"{forecast.name}, {_lengths(ahead)}, {until}, {extent}"


def _lengths(steps: Sequence[Interval]) -> str:
    """The usual lengths of a forecast's slots. Odd ones, as at sunrise and through the night, are left out."""
    minutes = [round((step.end - step.start) / 60) for step in steps]
    usual = sorted(each for each in set(minutes) if minutes.count(each) >= max(2, len(minutes) / 8))
    if not usual or usual[-1] > 360:
        return "1 interval" if len(steps) == 1 else f"{len(steps)} intervals"
    return f"{usual[0]}{f'{DASH}{usual[-1]}' * (len(usual) > 1)} minute{'s' * (usual != [1])}"


def _when(instant: float, wanted: Wanted) -> str:
    moment, day = datetime.fromtimestamp(instant, wanted.zone), day_of(instant - 1, wanted.zone)
    name = _DAYS.get((day - day_of(wanted.now, wanted.zone)).days, f"{day.day} {day:%B}")
    return f"{name} {'24:00' if moment.date() != day else f'{moment:%H:%M}'}"


def _range(values: list[float], unit: str, wanted: Wanted) -> str:
    decimals = 0 if unit == "%" else _DECIMALS.get(wanted.field.unit, 2)
    low, high = (f"{round(value, decimals) + 0.0:.{decimals}f}" for value in (min(values), max(values)))
    return low if low == high else f"{low}{' to ' if low.startswith('-') else DASH}{high}"


def _unit(forecast: Forecast, wanted: Wanted, home_currency: str) -> str:
    if wanted.field.unit is not Unit.PRICE:
        return forecast.unit if is_share(forecast.unit, wanted.field) else wanted.field.unit.symbol
    money = forecast.unit.partition("/")[0].strip()
    is_whole = money in _SIGNS or (len(money) == 3 and money.isupper())
    return f"{money if is_whole else home_currency}/kWh"
