"""One device's share of a plan. Instants are epoch seconds."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from ...arrays import Floats
from ...devices import Device
from ...devices.base.device import Result
from ...schema.reader import Values
from ...schema.spans import Item
from .metering import PowerSpan


@dataclass(frozen=True)
class PlannedShortfall:
    """A requirement that the plan misses, as of its largest miss."""

    field: str
    amount: float
    unit: str
    at: float


@dataclass(frozen=True)
class PlannedReason:
    """Why a device does what it does from `start` to `end`. `figures` and `times` fill in the sentence of its `key`."""

    key: str
    start: float
    end: float
    figures: Mapping[str, float]
    times: Mapping[str, datetime]
    text: str = ""  # in English, as the planner gave it
    means: Sequence[str] = ()  # the names of the prices that are means
    sentence: str | None = None  # a kind's own wording, in place of that of the key
    names: Mapping[str, str] = field(default_factory=dict)  # of the other devices that it speaks of


@dataclass(frozen=True)
class PlannedRun:
    """One planned run of an appliance."""

    start: float
    end: float
    window: int  # its number among those that were asked for
    units: Mapping[str, Sequence[str]]  # by the name of each resource


@dataclass(frozen=True)
class PeakLimit:
    """The mean power up to which an interval adds nothing to one peak charge, beyond what the plan pays."""

    level_kw: float
    counts: Sequence[bool]  # for each period


@dataclass(frozen=True)
class DevicePlan:
    """What was asked of a device's chief scenario device, and what the plan has it do."""

    settings: Item  # from which it was made, with their readings
    spec: Item  # the scenario device as it was written
    device: Device  # and as the planner read it
    result: Result
    boundaries: Sequence[float]
    shortfalls: Sequence[PlannedShortfall] = ()
    reasons: Sequence[PlannedReason] = ()
    runs: Sequence[PlannedRun] = ()
    is_estimated: bool = False  # its first level is an earlier plan's, in place of a reading
    # `Kind.for_control` adds the next fields.
    phases: Sequence[PowerSpan] = ()  # of its runs, which do not keep to the periods
    peak_limits: Sequence[PeakLimit] = ()  # of a grid, for each of its import charges
    credit_limits_kw: Sequence[float] = ()  # of a grid with credits: the import that keeps those planned, by period
    paid_prices: Sequence[Floats] = ()  # of a grid: to buy and to sell, with its tiers

    @property
    def fields(self) -> Values:
        """The scenario device's fields, with a value for each period where they are series."""
        return self.device.values

    @property
    def percent_per_kwh(self) -> float:
        """The share of a store's capacity that one kWh is."""
        return 100 / float(self.fields["capacity_kwh"])

    def kw(self, key: str, period: int) -> float:
        """One of the planned powers in one period."""
        return float(self.result[key][period])

    def limit_kw(self, period: int, *names: str) -> float:
        """The lowest of the named power limits in one period; infinite with none."""
        limits = (self.fields[name] for name in names)
        return min((float(limit[period]) for limit in limits if limit is not None), default=np.inf)

    def credit_limit_kw(self, period: int) -> float:
        """The import above which a grid risks a credit that the plan counts on; infinite if there is none."""
        return self.credit_limits_kw[period] if self.credit_limits_kw else np.inf

    def level_at(self, key: str, instant: float) -> float:
        """The value, at any instant, of a result that is given for each boundary."""
        return float(np.interp(instant, self.boundaries, self.result[key]))

    def percent_at(self, instant: float) -> float:
        """How full a store is planned to be at an instant."""
        return self.level_at("energy_kwh", instant) * self.percent_per_kwh


def as_planned(plan: DevicePlan | None, key: str, now: float) -> list[PowerSpan]:
    """One of a plan's powers, in the periods that have begun."""
    if plan is None:
        return []
    edges = plan.boundaries[: bisect_right(plan.boundaries, now) + 1]
    return [PowerSpan(*each) for each in zip(edges, edges[1:], plan.result[key], strict=False)]
