"""What the presets share: reading their own fields, and what a wish is worth unless its owner says."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from ...arrays import Floats
from ...devices import DEVICE_TYPES
from ...errors import ScenarioError
from ...fields import Field, Shape, Tier
from ...quantities import Currency, Unit
from ...reader import Reader, Values
from ..fields import WeeklyField
from ..kind import Situation
from ..settings import DeviceSettings

WORTH_IN_DEAR_PRICES = 5.0
DEAR_QUANTILE = 0.9  # above an evening's ordinary peak there are only spikes
DECIMALS = 6

NODE = Field("node", Shape.NODE, default="home")
WORTH_PER_KWH = Field("worth_per_kwh", Shape.QUANTITY, Unit.PRICE, positive=True, tier=Tier.MORE)
LEAST_TIMES = (
    Field("min_on_minutes", Shape.QUANTITY, Unit.MINUTES, high=1440, tier=Tier.MORE),
    Field("min_off_minutes", Shape.QUANTITY, Unit.MINUTES, high=1440, tier=Tier.MORE),
)


def read_values(fields: Iterable[Field], device: DeviceSettings, situation: Situation) -> Values:
    """The settings, checked as a scenario's are, with their defaults. Weekly times are left to the preset."""
    weekly = {field.name for field in fields if isinstance(field, WeeklyField)}
    raw = {name: value for name, value in device.values.items() if name not in weekly}
    return _reader(situation).device(tuple(field for field in fields if field.name not in weekly), raw)


def passed_on(device: DeviceSettings, *fields: str | Field) -> dict[str, Any]:
    """Those of the settings that the scenario device takes as they are."""
    names = (field if isinstance(field, str) else field.name for field in fields)
    return {name: device.values[name] for name in names if name in device.values}


def usual_worth_per_kwh(situation: Situation) -> float:
    """Far more than power ever costs on an ordinary day, in any currency, but less than in a spike."""
    price = next(field for field in DEVICE_TYPES["grid"].FIELDS if field.name == "import_price")
    dear_prices = [0.0]
    for grid in (device for device in situation.settings.devices if device.type == "grid"):
        with suppress(ScenarioError):  # reading the scenario reports it, as the grid's fault
            prices = _reader(situation).device((price,), passed_on(grid, price))[price.name]
            dear_prices.append(float(np.quantile(np.abs(prices), DEAR_QUANTILE) or np.abs(prices).max()))
    return round(WORTH_IN_DEAR_PRICES * max(dear_prices), DECIMALS) or 1.0


def as_series(values: Floats) -> float | list[float]:
    """One value for each period, as a scenario takes them."""
    rounded: list[float] = np.round(values, DECIMALS).tolist()
    return rounded[0] if len(set(rounded)) == 1 else rounded


def _reader(situation: Situation) -> Reader:
    return Reader(situation.timeline, Currency(), 1.0)
