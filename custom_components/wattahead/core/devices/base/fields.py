"""Fields that several devices declare alike."""

from __future__ import annotations

import math

from ...schema.fields import Field, Gaps, Shape, Tier
from ...schema.quantities import Unit


def power_limit(name: str, tier: Tier = Tier.SPECIALIST, suggested: float | None = None) -> Field:
    """The field of a power limit, which says nothing about the times that it does not cover."""
    return Field(name, Shape.CEILING, Unit.POWER, between_segments=math.inf, tier=tier, suggested=suggested)


def breach_price(name: str, unit: Unit = Unit.BREACH_PRICE, tier: Tier = Tier.SPECIALIST) -> Field:
    """The field of a breach price. A gap in it would make a breach free, so it must cover the horizon."""
    return Field(name, Shape.SERIES, unit, gaps=Gaps.REFUSE, tier=tier)
