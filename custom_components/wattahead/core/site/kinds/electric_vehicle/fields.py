"""A car's settings."""

from __future__ import annotations

from datetime import time

from ....schema.fields import Field, Shape, Tier
from ....schema.parser import FieldParser
from ....schema.quantities import Currency, Unit
from ....schema.spans import Item
from ...base.fields import CalendarField, PluggedInField, SiteField, WeeklyField
from ...base.presets import NODE, SWITCHING_FIELDS, WORTH_PER_KWH
from ..resource import USES

USUAL_DEPARTURE = time(7, 30)


_NUMBER, _FIRST, _MORE = Shape.QUANTITY, Tier.ESSENTIAL, Tier.MORE
TRIP = Field("trip_kwh", _NUMBER, Unit.ENERGY, positive=True, tier=_MORE)
CALENDAR = CalendarField("departure_calendar", Shape.SERIES, default=0.0, high=1, tier=_MORE, is_known_ahead=True)
GRID_PHASE = Field("grid_phase", Shape.CHOICE, choices=("l1", "l2", "l3"), tier=_MORE)
SWITCHES_PHASES = Field("switches_phases", Shape.FLAG, default=False, tier=_MORE)
FIELDS: tuple[Field, ...] = (
    Field("capacity_kwh", _NUMBER, Unit.ENERGY, required=True, positive=True, high=2000, tier=_FIRST, suggested=60),
    Field("state_of_charge", _NUMBER, Unit.ENERGY, noisy=True, share_of="capacity_kwh", is_state=True, tier=_FIRST),
    PluggedInField("plugged_in", _NUMBER, default=1, high=1, is_state=True, tier=_FIRST),
    Field("target", _NUMBER, Unit.RATIO, 0.8, high=1, tier=_FIRST, suggested="80%"),
    WeeklyField("departures", Shape.RECORDS, tier=_FIRST, suggested=[{"at": f"{USUAL_DEPARTURE:%H:%M}"}]),
    SiteField("max_current_a", _NUMBER, default=16, low=1, high=1000, symbol="A", tier=_FIRST, suggested=16),
    Field("phases", _NUMBER, default=3, low=1, high=3, tier=_FIRST, suggested=3),
    TRIP,
    Field("top_up_to", _NUMBER, Unit.RATIO, 1.0, high=1, tier=_MORE),
    Field("top_up_below_price", _NUMBER, Unit.PRICE, low=None, tier=_MORE),
    Field("trip_hours", _NUMBER, Unit.HOURS, positive=True, high=24, tier=_MORE),
    CALENDAR,
    Field("min_level", _NUMBER, Unit.RATIO, 0.0, high=1, tier=_MORE),
    Field("energy_to_add_kwh", _NUMBER, Unit.ENERGY, tier=_MORE),
    SiteField("min_current_a", _NUMBER, default=6, high=1000, symbol="A", tier=_MORE, suggested=6),
    SWITCHES_PHASES,
    GRID_PHASE,
    USES,
    WORTH_PER_KWH,
    Field("max_discharge_kw", _NUMBER, Unit.POWER, 0.0, tier=_MORE),
    Field("reserve", _NUMBER, Unit.RATIO, 0.3, high=1, tier=_MORE, suggested="30%"),
    *SWITCHING_FIELDS,
    Field("discharge_cost", _NUMBER, Unit.PRICE, 0.0, suggested=0.03),
    Field("efficiency", _NUMBER, Unit.RATIO, 0.9, low=0.5, high=1, suggested="90%"),
    SiteField("voltage_v", _NUMBER, default=230, low=100, high=1000, symbol="V", suggested=230),
    NODE,
)


_BY_NAME = {field.name: field for field in FIELDS}


def reports_charge(values: Item) -> bool:
    """Whether the car's state of charge is known, rather than only the energy to add."""
    return "state_of_charge" in values


def setting(values: Item, name: str) -> float:
    """One of the car's numbers, or its default."""
    field = _BY_NAME[name]
    return FieldParser(field, Currency()).number(values.get(name, field.default))
