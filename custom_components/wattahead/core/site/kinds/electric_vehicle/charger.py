"""What a charger can give: whole amperes, on all its phases or, if it switches, on one."""

from __future__ import annotations

from dataclasses import dataclass
from math import floor
from typing import NamedTuple

from ....errors import ScenarioError
from ....schema.spans import Item
from ...base.presets import DECIMALS
from .fields import GRID_PHASE, SWITCHES_PHASES, setting

AMPERE_TOLERANCE = 0.01  # a plan's powers are rounded


class Current(NamedTuple):
    """The amperes on each phase, and the number of phases."""

    amperes: int
    phases: int


@dataclass(frozen=True)
class Charger:
    """A charger's range. One that switches phases may have a gap, between one phase's most and all phases' least."""

    min_a: int
    max_a: int
    phases: int
    voltage_v: float
    switches: bool
    first_phase: int | None  # the grid's phase to which its first is wired, from 0

    @classmethod
    def of(cls, values: Item) -> Charger:
        """The charger in a car's settings. One that is wrong counts as its default; building the scenario tells why."""

        def number(name: str) -> float:
            try:
                return setting(values, name)
            except ScenarioError:
                return setting({}, name)

        switches = values.get(SWITCHES_PHASES.name) is True
        wired_to = str(values.get(GRID_PHASE.name)).strip().lower()
        first = GRID_PHASE.choices.index(wired_to) if wired_to in GRID_PHASE.choices else None
        min_a, max_a, phases = (int(number(name)) for name in ("min_current_a", "max_current_a", "phases"))
        return cls(min_a, max_a, phases, number("voltage_v"), switches and phases > 1, first)

    @property
    def fewest_phases(self) -> int:
        """The phases on which it draws least."""
        return 1 if self.switches else self.phases

    @property
    def least_a(self) -> int:
        """The least current that is not a stop."""
        return max(self.min_a, 1)

    @property
    def min_kw(self) -> float:
        """The least power while it charges."""
        return self.power_kw(self.min_a, self.fewest_phases)

    @property
    def max_kw(self) -> float:
        """The greatest power."""
        return self.power_kw(self.max_a, self.phases)

    def power_kw(self, amperes: float, phases: int) -> float:
        """The power of a current on so many phases."""
        return round(amperes * phases * self.voltage_v / 1000, DECIMALS)

    def phases_for(self, power_kw: float) -> int:
        """All phases if the power is enough for them, and otherwise the fewest."""
        is_enough = power_kw >= self.power_kw(self.least_a - AMPERE_TOLERANCE, self.phases)
        return self.phases if is_enough else self.fewest_phases

    def amperes(self, power_kw: float, phases: int) -> int:
        """The greatest current on these phases that is within a power, or 0.

        One phase of several takes no more than all of them would at their least, which keeps the load near balance.
        """
        max_a = self.max_a if phases == self.phases else min(self.max_a, self.least_a * self.phases)
        amperes = floor(min(max(power_kw, 0.0) / self.power_kw(1, phases) + AMPERE_TOLERANCE, max_a))
        return amperes if amperes >= self.least_a else 0

    def as_planned(self, power_kw: float) -> Current:
        """The current for a planned power, rounded down so that it passes no limit."""
        if power_kw <= self.power_kw(AMPERE_TOLERANCE, self.fewest_phases):
            return Current(0, self.phases)
        phases = self.phases_for(power_kw)
        return Current(max(self.amperes(power_kw, phases), self.min_a), phases)
