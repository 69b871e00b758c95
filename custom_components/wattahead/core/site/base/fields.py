"""Fields that a site has and a scenario has not."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...errors import ScenarioError, quote
from ...messages import FieldName, Message
from ...schema.fields import Field, Shape, Tier
from ...schema.spans import Item
from .roles import SiteRole

MAX_IDS = 50


@dataclass(frozen=True)
class SiteField(Field):
    """A preset's field, with what a form needs beyond a scenario's."""

    suggested: Any = None  # may be a list of rows
    symbol: str = ""  # the unit of a plain number, such as amperes
    roles: tuple[SiteRole, ...] = ()  # of the devices that a list of others may name
    kinds: tuple[str, ...] = ()  # or their kinds; with neither, it names those of its own


@dataclass(frozen=True)
class ClockField(Field):
    """An instant that a site may give as a time of day, which then comes round daily."""


@dataclass(frozen=True)
class WeeklyField(SiteField):
    """At most one time of day for each weekday, as rows of `at` and `days`."""


@dataclass(frozen=True)
class TariffField(SiteField):
    """A price whose table may have rows for all other times, and rows that begin or end on a date."""

    replaces: str = ""  # the field whose place it takes on a later day


@dataclass(frozen=True)
class DateField(SiteField):
    """A day, which begins at the site's midnight."""


@dataclass(frozen=True)
class CalendarField(SiteField):
    """A series that is 1 during a calendar's events."""

    is_known_ahead: bool = False  # a backtest's plans see its events before they begin


@dataclass(frozen=True)
class StatisticsField(SiteField):
    """The statistics of meters, which are learned from. No scenario holds them."""


@dataclass(frozen=True)
class MeterField(StatisticsField):
    """The statistics that measure a device, whose entities also tell what it draws now."""


@dataclass(frozen=True)
class LiveMeterField(SiteField):
    """Power sensors or energy meters, which add up, and tell what really flowed. No scenario holds them."""

    takes_totals: bool = True  # whether energy meters will do


@dataclass(frozen=True)
class ActivityField(SiteField):
    """One power sensor or state entity, which tells whether an appliance runs. No scenario holds it."""


@dataclass(frozen=True)
class PluggedInField(SiteField):
    """1 while a car's cable is in, which a charger's status may tell in words."""


@dataclass(frozen=True)
class ChargersField(SiteField):
    """Power sensors or binary sensors, each of which tells whether a car charger draws. No scenario holds them."""


@dataclass(frozen=True)
class PhaseMetersField(SiteField):
    """A sensor of current or power for each phase, in order. No scenario holds them."""


@dataclass(frozen=True)
class SteppedField(SiteField):
    """A setting that means little as a number, so that a form offers a few values by name."""

    steps: tuple[tuple[str, float | str], ...] = ()


@dataclass(frozen=True)
class DaysField(SiteField):
    """A list of weekdays."""


@dataclass(frozen=True)
class TimerField(SiteField):
    """The hours of a device's own timer, for which a form offers the tariff's cheap ones. No scenario holds them."""


METER = MeterField("meter", Shape.QUANTITIES, tier=Tier.MORE)


def meaning(field: Field) -> str:
    """The name that says what a field holds: its own, or that of the field that it will replace."""
    return field.replaces if isinstance(field, TariffField) and field.replaces else field.name


def ids_in(options: Item, key: str) -> list[str]:
    """The ids in a setting or option that names one statistic or entity, or several."""
    named = options.get(key) or []
    ids = [named] if isinstance(named, str) else named
    if not isinstance(ids, list | tuple) or len(ids) > MAX_IDS or not all(isinstance(each, str) for each in ids):
        raise ScenarioError(
            Message(
                "not_ids",
                "{field} must be an id, or a list of up to {limit}, not {value}",
                field=FieldName(key),
                limit=MAX_IDS,
                value=quote(named),
            )
        )
    return list(dict.fromkeys(each.strip() for each in ids))
