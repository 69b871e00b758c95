"""What steering needs from a plan. It is made once, with the plan, since it reads whole series."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...schema.reader import Values
from ..base.device_plan import DevicePlan
from ..base.kind import Memory
from ..base.metering import Stretch


@dataclass(frozen=True)
class Part:
    """A device's chief scenario device: its outcome, and its fields as the planner read them."""

    outcome: DevicePlan
    fields: Values
    phases: Sequence[Stretch] = ()  # of its runs, which do not keep to the periods

    def kw(self, key: str, period: int) -> float:
        """One of its planned powers."""
        return float(self.outcome.result[key][period])

    def limit_kw(self, period: int, *names: str) -> float:
        """The lowest of these limits; infinite with none."""
        return min(
            (float(self.fields[name][period]) for name in names if self.fields[name] is not None), default=np.inf
        )


@dataclass(frozen=True)
class Peak:
    """The mean power up to which an interval adds nothing to one charge, beyond what the plan pays."""

    level_kw: float
    counts: Sequence[bool]  # for each period


@dataclass(frozen=True)
class ControlSchedule:
    """One plan. A device that it holds, but that has nothing to do, has no part."""

    boundaries: Sequence[float]
    due_at: float  # when the next plan should take its place
    devices: frozenset[str]
    parts: Mapping[str, Part]
    peaks: Mapping[str, Sequence[Peak]]  # by grid, for each of its import charges
    marginal_price: Mapping[str, Sequence[float]]  # by node
    memory: Memory  # from which the plan was made
