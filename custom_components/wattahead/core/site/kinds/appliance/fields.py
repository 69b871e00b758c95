"""An appliance's settings."""

from __future__ import annotations

from dataclasses import replace

from ....errors import ScenarioError
from ....schema.fields import Field, Shape, Tier
from ....schema.quantities import Unit, read_quantity
from ....schema.spans import Item
from ...base.fields import ActivityField, ClockField, DaysField
from ...base.presets import RESTS_WHILE_AWAY
from ..resource import USES
from .windows import WINDOW_FIELDS

SUGGESTED_WINDOW = {"earliest_start": "08:00", "finish_by": "20:00"}

REPEAT = Field("repeat", Shape.CHOICE, default="daily", choices=("daily", "on_request"), tier=Tier.ESSENTIAL)
DAYS = DaysField("days", Shape.QUANTITIES, tier=Tier.ESSENTIAL)

ACTIVITY = ActivityField("activity", Shape.QUANTITY, tier=Tier.ESSENTIAL)
RUNNING_ABOVE = Field("running_above_kw", Shape.QUANTITY, Unit.POWER, 0.01, tier=Tier.MORE)
RUNNING_STATES = Field("running_states", Shape.QUANTITIES, tier=Tier.MORE)
IDLE = Field("idle_minutes", Shape.QUANTITY, Unit.MINUTES, high=240, tier=Tier.MORE)
GAPS = ("min_gap_hours", "max_gap_hours", "on_later_day")
OWN_FIELDS = (REPEAT, DAYS, ACTIVITY, RUNNING_ABOVE, RUNNING_STATES, IDLE, RESTS_WHILE_AWAY)


def run_fields(fields: tuple[Field, ...]) -> tuple[Field, ...]:
    """An appliance's fields: a scenario run's, with its window in times of day, and those that only a site has."""

    def daily(field: Field) -> Field:
        suggested = SUGGESTED_WINDOW.get(field.name)
        return replace(ClockField(**vars(field)), suggested=suggested, tier=Tier.ESSENTIAL if suggested else Tier.MORE)

    own = {field.name: daily(field) for field in fields if field.name in WINDOW_FIELDS} | {USES.name: USES}
    return (*(own.get(field.name, field) for field in fields), *OWN_FIELDS)


def is_on_request(values: Item) -> bool:
    """Whether the appliance runs only on request."""
    return str(values.get(REPEAT.name)).strip().lower() == "on_request"


def is_breakable(values: Item) -> bool:
    """Whether the appliance may run in pieces."""
    return values.get("mode") == "breakable"


def number(values: Item, name: str, unit: Unit, default: float = 0.0) -> float:
    """A numeric setting, or the default. If it cannot be read, building the scenario says why."""
    try:
        return read_quantity(values[name], unit)
    except (ScenarioError, KeyError, TypeError):
        return default


def duration_seconds(values: Item) -> float:
    """The duration of a whole run."""
    if isinstance(steps := values.get("profile"), list) and steps:
        return 60 * sum(number(step, "minutes", Unit.MINUTES) for step in steps)
    return 3600 * number(values, "duration_hours", Unit.HOURS)
