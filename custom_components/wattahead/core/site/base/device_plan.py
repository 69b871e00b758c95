"""One scenario device's share of a plan."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...schema.quantities import Unit, read_quantity


@dataclass(frozen=True)
class DevicePlan:
    """What was asked of a scenario device, and what the plan has it do."""

    values: Mapping[str, Any]  # the settings from which it was made, with their readings
    asked: Mapping[str, Any]
    result: Mapping[str, Any]
    shortfalls: Sequence[Mapping[str, Any]]
    boundaries: tuple[float, ...]

    def level_at(self, key: str, instant: float) -> float:
        """A result that has a value for each boundary, at any instant."""
        return float(np.interp(instant, self.boundaries, self.result[key]))

    @property
    def percent_per_kwh(self) -> float:
        """For a store."""
        return 100 / read_quantity(self.asked["capacity_kwh"], Unit.ENERGY)
