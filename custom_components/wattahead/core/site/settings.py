"""What the owner has said about a site and its devices."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from zoneinfo import ZoneInfo

from ..errors import ScenarioError
from ..fields import Field, Shape, Tier
from ..quantities import Unit, read_quantity

LONGEST_HORIZON_HOURS = 168

SITE_FIELDS = (
    Field("horizon_hours", Shape.QUANTITY, Unit.HOURS, 48, low=1, high=LONGEST_HORIZON_HOURS, tier=Tier.ESSENTIAL),
    Field("period_minutes", Shape.QUANTITY, Unit.MINUTES, 5, low=1, high=60, tier=Tier.ESSENTIAL),
    Field("plan_every_periods", Shape.QUANTITY, Unit.NUMBER, 1, low=1, high=60, tier=Tier.MORE),
    Field("time_limit_seconds", Shape.QUANTITY, Unit.SECONDS, 10, low=1, high=60, tier=Tier.MORE),
)


@dataclass(frozen=True)
class SiteOptions:
    """The values of `SITE_FIELDS`."""

    horizon_hours: int
    period_minutes: int
    plan_every_periods: int
    time_limit_seconds: int

    @classmethod
    def read(cls, values: Mapping[str, Any]) -> SiteOptions:
        """Check the stored values, and give each absent one its default."""
        options = cls(**{field.name: _whole_number(field, values) for field in SITE_FIELDS})
        if options.plan_every_periods * options.period_minutes > options.horizon_hours * 60:
            raise ScenarioError("a plan would run out before the next is made", field="plan_every_periods")
        return options


@dataclass(frozen=True)
class DeviceSettings:
    """One device or preset. Memory and references use its `id`, so that its name is free to change."""

    id: str
    type: str
    name: str
    values: Mapping[str, Any]


@dataclass(frozen=True)
class Settings:
    """A whole site."""

    zone: ZoneInfo
    options: SiteOptions
    devices: tuple[DeviceSettings, ...]

    def find(self, reference: object) -> DeviceSettings | None:
        """The device with this id or, failing that, this name."""
        by_id = (device for device in self.devices if device.id == reference)
        by_name = (device for device in self.devices if device.name == reference)
        return next(by_id, None) or next(by_name, None)


def _whole_number(field: Field, values: Mapping[str, Any]) -> int:
    try:
        number = read_quantity(values.get(field.name, field.default), field.unit)
    except ScenarioError as error:
        raise ScenarioError(error.cause, field=field.name) from None
    low, high = field.range
    if not low <= number <= high or not number.is_integer():
        raise ScenarioError(f"must be a whole number from {low:g} to {high:g}, not {number:g}", field=field.name)
    return int(number)
