"""A power that is off or above a minimum, and that stays on or off for a minimum time."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, Mask
from ...errors import ScenarioError
from ...messages import Amount, FieldName, Message
from ...model.builder import Model
from ...model.choices import AT_LEAST, ON_KW, Dwell
from ...model.flow import off_or_at_least
from ...model.matrix import Objective
from ...model.records import Flow
from ...model.requirement import Requirement, Term, require
from ...schema.fields import Field, Shape, Tier
from ...schema.quantities import Unit
from ...schema.reader import Reader, Values
from ...schema.timeline import INSTANT_HOURS, Timeline
from .ledger import SLACK, Ledger

SWITCH_COST = Field("switch_cost", Shape.QUANTITY, Unit.MONEY, tier=Tier.HIDDEN)
DWELL_FIELDS = (
    Field("min_on_minutes", Shape.QUANTITY, Unit.MINUTES, 0.0, high=1440, tier=Tier.MORE),
    Field("min_off_minutes", Shape.QUANTITY, Unit.MINUTES, 0.0, high=1440, tier=Tier.MORE),
    SWITCH_COST,
    Field("on_for_minutes", Shape.QUANTITY, Unit.MINUTES, is_state=True, tier=Tier.HIDDEN),
    Field("off_for_minutes", Shape.QUANTITY, Unit.MINUTES, is_state=True, tier=Tier.HIDDEN),
)
MIN_WHEN_ON_KW = 0.01  # where a minimum time holds but no minimum power, "on" must still be told from "off"


def min_power(name: str, tier: Tier = Tier.MORE) -> Field:
    return Field(name, Shape.FLOOR, Unit.POWER, tier=tier)


def switch_cost(values: Values, reader: Reader) -> float:
    """What each of a device's switches costs: its own figure, or else the scenario's."""
    return float(reader.switch_cost if values["switch_cost"] is None else values["switch_cost"])


def check_dwell(values: Values, *min_fields: str) -> None:
    """Refuse minimum times with no minimum power, and a device that is both on and off."""
    if values["on_for_minutes"] is not None and values["off_for_minutes"] is not None:
        raise ScenarioError(
            Message(
                "on_or_off",
                "cannot be given with {field}: it is either on or off",
                field=FieldName("on_for_minutes"),
            ),
            field="off_for_minutes",
        )
    for field in ("min_on_minutes", "min_off_minutes"):
        if values[field] and all(values[least] is None for least in min_fields):
            raise ScenarioError(
                Message(
                    "needs_min_power",
                    "needs a least power, {field}, to tell on from off",
                    field=FieldName(min_fields[0]),
                ),
                field=field,
            )


class Switching:
    """One flow's range of power. `has_state` says whether `on_for_minutes` and `off_for_minutes` speak of it."""

    def __init__(
        self, values: Values, field: str, max_kw: Floats, timeline: Timeline, start_cost: float, has_state: bool = True
    ) -> None:
        self.timeline = timeline
        self.min_kw: Floats = np.zeros(timeline.count) if values[field] is None else values[field]
        self.has_min: Mask = self.min_kw > 0  # as given: a minimum time makes up one where there is none
        if max_kw.min() == max_kw.max() and 0 < max_kw[0] < self.min_kw.min() - 1e-9:
            raise ScenarioError(
                Message("above_max_power", "is above the greatest power, {limit}", limit=Amount(max_kw[0], "kW")),
                field=field,
            )
        self.max_kw: Floats = np.where(max_kw < self.min_kw - 1e-9, 0.0, max_kw)
        self.dwell: Dwell | None = None
        self.still_on = 0  # how many periods the on time under way has left
        if self.min_kw.any() and (values["min_on_minutes"] or values["min_off_minutes"] or start_cost):
            on_for, off_for = (values[name] if has_state else None for name in ("on_for_minutes", "off_for_minutes"))
            self._set_dwell(values["min_on_minutes"], values["min_off_minutes"], on_for, off_for, start_cost)

    def _set_dwell(
        self, on_minutes: float, off_minutes: float, on_for: float | None, off_for: float | None, start_cost: float
    ) -> None:
        """Turn the minimum times into periods, allowing for the on or off time under way."""
        timeline = self.timeline
        opens = timeline.edges[:-1] + INSTANT_HOURS
        if off_for is not None:
            self.max_kw[opens < (off_minutes - off_for) / 60] = 0.0
        self.min_kw = np.maximum(self.min_kw, np.minimum(MIN_WHEN_ON_KW, self.max_kw))
        unavailable = np.append(np.flatnonzero(self.max_kw <= 0), timeline.count)
        cut_at = unavailable[np.searchsorted(unavailable, timeline.periods)]
        on_until, off_until = (np.searchsorted(opens, timeline.edges[:-1] + m / 60) for m in (on_minutes, off_minutes))
        after = timeline.periods + 1
        on_until = np.minimum(on_until, cut_at)
        self.dwell = Dwell(np.maximum(on_until, after), np.maximum(off_until, after), on_for is not None, start_cost)
        if on_for is not None:
            self.still_on = int(min(np.searchsorted(opens, (on_minutes - on_for) / 60), cut_at[0]))

    def build(self, model: Model, flow: Flow) -> None:
        """Add power[t] = 0 or power[t] ≥ min_kw[t]; and require the latter for the rest of an on time under way."""
        if not self.min_kw.any():
            return
        off_or_at_least(model, flow, self.min_kw, self.dwell)
        if self.still_on:
            periods = self.timeline.periods[: self.still_on]
            min_kw, terms = self.min_kw[periods], [Term(flow.power, periods, np.ones(self.still_on))]
            key, weights = (flow.power.key[0], "still on"), self.timeline.hours[periods] / min_kw
            require(model, Requirement(key, terms, AT_LEAST, min_kw, Objective.SOFT_POWER_LIMITS, weights))

    def replay(self, name: str, power_kw: Floats, ledger: Ledger) -> None:
        """Check a power against its range and its minimum times, and book an on time that is cut short."""
        ledger.check_range(name, power_kw, self.max_kw)
        ledger.check(name, np.minimum(power_kw, self.min_kw - power_kw) <= SLACK, "runs under its least power")
        if self.dwell:
            on = power_kw > ON_KW
            ledger.check(name, self.dwell.is_kept(on), "switches too soon")
            ledger.pay_switches(self.dwell.start_cost * self.dwell.starts(on))
            if len(cut := np.flatnonzero(~on[: self.still_on])):
                minutes = 60 * self.timeline.hours[cut].sum(keepdims=True)
                ledger.miss(name, "min_on_minutes", minutes, "min", self.timeline.edges[cut])
