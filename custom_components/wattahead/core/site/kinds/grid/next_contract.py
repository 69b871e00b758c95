"""A change of contract on a date. From its first day each `next_` setting replaces its namesake, and the rest stay."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from math import inf
from zoneinfo import ZoneInfo

import numpy as np

from ....errors import ScenarioError
from ....messages import FieldName, Message
from ....schema.fields import Field, Shape, Tier
from ....schema.reader import Values
from ....schema.series import read_choice
from ....schema.spans import Item
from ...base.clock import MIDNIGHT, on_day
from ...base.fields import DateField, TariffField
from ...base.kind import SiteState
from ...base.presets import as_series
from . import tariff
from .price_table import read_date

_PREFIX = "next_"
_TERMS = (
    *("import_price", "import_fee", "import_vat", "import_multiplier"),
    *("export_price", "export_fee", "export_multiplier", "standing_charge"),
)


def _successor(field: Field) -> Field:
    later = replace(field, name=_PREFIX + field.name, required=False, default=None, tier=Tier.LATER)
    return replace(later, replaces=field.name) if isinstance(later, TariffField) else later


_PRESENT = {field.name: field for field in tariff.TERMS}
_FIRST_DAY = DateField("next_first_day", Shape.INSTANT, tier=Tier.LATER)
_NET_METERING = Field(
    "next_net_metering", Shape.CHOICE, default="stays", choices=("stays", "ends", "begins"), tier=Tier.LATER
)
FIELDS = (_FIRST_DAY, _NET_METERING, *(_successor(_PRESENT[name]) for name in _TERMS))
_NAMES = tuple(field.name for field in FIELDS)


def in_force(values: Item, state: SiteState) -> Item:
    """The settings, with the next contract as the present one once it has begun."""
    return _next(values) if _begins(values, state.settings.zone) <= state.now else values


def unneeded_fields(values: Item, state: SiteState) -> Sequence[str]:
    """The settings that price no part of the horizon."""
    with suppress(ScenarioError):  # building the scenario reports it
        if (begins := _begins(values, state.settings.zone)) <= state.now:
            return [name for name in _TERMS if _PREFIX + name in values]
        if begins >= state.boundaries[-1]:
            return _NAMES
    return ()


def across_the_change(values: Item, paid: Callable[[Item], Values], state: SiteState) -> Values:
    """The settings in force, with each period at its own contract's prices. `paid` works out those of one contract."""
    if (begins := _begins(values, state.settings.zone)) == inf:
        return paid(_present(values))
    if begins <= state.now:
        with _blaming_the_next(values):
            return paid(_next(values))
    present = paid(_present(values))
    with _blaming_the_next(values):  # even while it is far ahead, so that a fault does not wait for its first day
        later = _prices(paid(_next(values)), state)
    if begins >= state.boundaries[-1]:
        return present
    edges = np.array(state.boundaries, dtype=float)
    share = np.clip((edges[1:] - begins) / np.diff(edges), 0.0, 1.0)
    return present | {
        name: as_series((1 - share) * price + share * later[name]) for name, price in _prices(present, state).items()
    }


def check_tables(values: Item, state: SiteState) -> None:
    """Check a year of each contract's tables."""
    zone = state.settings.zone
    tariff.check_tables(_present(values), state.now, zone)
    if (begins := _begins(values, zone)) < inf:
        with _blaming_the_next(values):
            tariff.check_tables(_next(values), max(begins, state.now), zone)


def _begins(values: Item, zone: ZoneInfo) -> float:
    """When the next contract begins; never, if there is none."""
    if _FIRST_DAY.name not in values:
        if given := next((name for name in _NAMES if name in values), None):
            raise ScenarioError(Message("needs_field", "needs {field}", field=FieldName(_FIRST_DAY.name)), field=given)
        return inf
    try:
        return on_day(read_date(values[_FIRST_DAY.name]), MIDNIGHT, zone)
    except ScenarioError as error:
        raise ScenarioError(error.cause, field=_FIRST_DAY.name) from None


def _present(values: Item) -> Values:
    return {name: value for name, value in values.items() if name not in _NAMES}


def _next(values: Item) -> Values:
    try:
        net_metering = read_choice(values.get(_NET_METERING.name, "stays"), _NET_METERING.choices)
    except ScenarioError as error:
        raise ScenarioError(error.cause, field=_NET_METERING.name) from None
    gone = {"stays": (), "ends": ("net_metering",), "begins": tariff.NOT_WITH_NET_METERING}[net_metering]
    kept = {name: value for name, value in _present(values).items() if name not in gone}
    changed = {name: values[_PREFIX + name] for name in _TERMS if _PREFIX + name in values}
    return kept | changed | ({"net_metering": True} if net_metering == "begins" else {})


def _prices(paid: Item, state: SiteState) -> Values:
    given = {field.name: paid[field.name] for field in tariff.PRICES if field.name in paid}
    return state.reader().device(tariff.PRICES, given)


@contextmanager
def _blaming_the_next(values: Item) -> Iterator[None]:
    """Make an error name the next contract's field, if that gave the value."""
    try:
        yield
    except ScenarioError as error:
        name = f"{_PREFIX}{error.field}"
        raise ScenarioError(error.cause, field=name if name in values else error.field) from None
