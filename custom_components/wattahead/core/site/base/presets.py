"""What the presets share: reading their own fields, and what a target is worth unless its owner says."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...arrays import Floats
from ...devices.base.switching import SWITCH_COST
from ...schema.fields import Field, Shape, Tier
from ...schema.quantities import Unit
from ...schema.reader import Values, read_flag
from .fields import WeeklyField
from .kind import DeviceSettings, SiteState, about

WORTH_IN_DEAR_PRICES = 5.0
DECIMALS = 6

NODE = Field("node", Shape.NODE, default="home")
WORTH_PER_KWH = Field("worth_per_kwh", Shape.QUANTITY, Unit.PRICE, positive=True, tier=Tier.MORE)
RESTS_WHILE_AWAY = Field("rests_while_away", Shape.FLAG, default=True, tier=Tier.MORE)
SWITCHING_FIELDS = (
    Field("min_on_minutes", Shape.QUANTITY, Unit.MINUTES, high=1440, tier=Tier.MORE),
    Field("min_off_minutes", Shape.QUANTITY, Unit.MINUTES, high=1440, tier=Tier.MORE),
    SWITCH_COST,
)


def read_values(fields: Iterable[Field], device: DeviceSettings, state: SiteState) -> Values:
    """The settings, checked as a scenario's are, with their defaults. Weekly times are left to the preset."""
    weekly = {field.name for field in fields if isinstance(field, WeeklyField)}
    raw = {name: value for name, value in device.values.items() if name not in weekly}
    return state.reader().device(tuple(field for field in fields if field.name not in weekly), raw)


def passed_on(device: DeviceSettings, *fields: str | Field) -> Values:
    """The settings that the scenario device takes unchanged."""
    names = (field if isinstance(field, str) else field.name for field in fields)
    return {name: device.values[name] for name in names if name in device.values}


def is_ticked(device: DeviceSettings, flag: Field) -> bool:
    """One of the device's flags, or its default."""
    with about(device, flag.name):
        return read_flag(device.values.get(flag.name, flag.default))


def usual_worth_per_kwh(state: SiteState) -> float:
    """The default worth of a kWh toward a target: far above ordinary prices, in any currency, but below a spike."""
    return round(WORTH_IN_DEAR_PRICES * state.dear_price, DECIMALS) or 1.0


def as_series(values: Floats) -> float | list[float]:
    """One value for each period, as a scenario takes them."""
    rounded: list[float] = np.round(values, DECIMALS).tolist()
    return rounded[0] if len(set(rounded)) == 1 else rounded
