"""A site's options: its periods, its horizon, its caution and what a switch costs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...errors import ScenarioError
from ...messages import Message
from ...schema.fields import Field, Shape, Tier
from ...schema.parser import FieldParser
from ...schema.quantities import Currency, Unit, read_quantity
from ...schema.reader import read_flag
from ...schema.series import read_choice
from .fields import SteppedField

LONGEST_HORIZON_HOURS = 168
OFF = "off"
"""The value of the caution option that plans on the central forecasts alone."""
CAUTIONS: tuple[tuple[str, float | str], ...] = ((OFF, OFF), ("average", 0.0), ("careful", 0.5), ("very_careful", 1.0))
SWITCH_KWH = {"every_cent": 0.0, "small_gains": 0.01, "clear_gains": 0.04, "fewest_changes": 0.2}
"""What a switch costs at each named setting, in kWh at the price of the site's dear hours."""

SITE_FIELDS = (
    Field("horizon_hours", Shape.QUANTITY, Unit.HOURS, 48, low=1, high=LONGEST_HORIZON_HOURS, tier=Tier.ESSENTIAL),
    Field("period_minutes", Shape.QUANTITY, Unit.MINUTES, 5, low=1, high=60, tier=Tier.ESSENTIAL),
    Field("plan_every_periods", Shape.QUANTITY, Unit.NUMBER, 1, low=1, high=60, tier=Tier.MORE),
    Field("time_limit_seconds", Shape.QUANTITY, Unit.SECONDS, 10, low=1, high=60, tier=Tier.MORE),
    Field("longer_periods_ahead", Shape.FLAG, default=False, tier=Tier.MORE),
    SteppedField("caution", Shape.QUANTITY, Unit.RATIO, 0.0, high=1, choices=(OFF,), tier=Tier.MORE, steps=CAUTIONS),
    SteppedField(
        "switch_cost",
        Shape.QUANTITY,
        Unit.MONEY,
        "clear_gains",
        choices=tuple(SWITCH_KWH),
        tier=Tier.MORE,
        steps=tuple((name, name) for name in SWITCH_KWH),
    ),
)


@dataclass(frozen=True)
class SiteOptions:
    """The values of `SITE_FIELDS`."""

    horizon_hours: int
    period_minutes: int
    plan_every_periods: int
    time_limit_seconds: int
    longer_periods_ahead: bool
    caution: float | str
    switch_cost: float | str  # money, or a key of `SWITCH_KWH`

    @classmethod
    def read(cls, values: Mapping[str, Any]) -> SiteOptions:
        """Check the stored values, and give each absent one its default."""
        options = cls(**{field.name: _option(field, values.get(field.name, field.default)) for field in SITE_FIELDS})
        if options.plan_every_periods * options.period_minutes > options.horizon_hours * 60:
            raise ScenarioError(
                Message("plan_runs_out", "a plan would run out before the next is made"), field="plan_every_periods"
            )
        return options


def _option(field: Field, value: object) -> Any:
    try:
        if field.choices:
            is_word = isinstance(value, str) and value.strip().lower() in field.choices
            return read_choice(value, field.choices) if is_word else FieldParser(field, Currency()).number(value)
        return read_flag(value) if field.shape is Shape.FLAG else _whole_number(field, value)
    except ScenarioError as error:
        raise ScenarioError(error.cause, field=field.name) from None


def _whole_number(field: Field, value: object) -> int:
    number = read_quantity(value, field.unit)
    low, high = field.range
    if not low <= number <= high or not number.is_integer():
        raise ScenarioError(
            Message(
                "not_whole_in_range",
                "must be a whole number from {low:g} to {high:g}, not {value:g}",
                low=low,
                high=high,
                value=number,
            )
        )
    return int(number)
