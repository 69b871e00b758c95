"""The requirements that were really missed. A plan tells only its largest miss of each, which may never come."""

from __future__ import annotations

from typing import TypedDict

import numpy as np

from ..arrays import Floats
from ..devices.base.ledger import Ledger
from ..model.requirement import Breach
from ..planning.replay import Replay
from ..schema.timeline import INSTANT_HOURS

NOTICED = 0.01  # kW, kWh, °C or minutes: levels are handed on rounded


class DayShortfall(TypedDict):
    """A shortfall as a plan lists it."""

    device: str
    field: str
    amount: float
    unit: str
    at: str


class Missed:
    """The missed requirements, with the largest shortfall of each on each day."""

    def __init__(self) -> None:
        self._by_day: dict[tuple[str, str, str], DayShortfall] = {}

    @property
    def shortfalls(self) -> list[DayShortfall]:
        """The shortfalls, in order of their days."""
        return [self._by_day[key] for key in sorted(self._by_day)]

    def add(self, replay: Replay, count: int) -> None:
        """Record the shortfalls in a plan's first `count` periods."""
        ledger = _Beginning(replay, count)
        for device in replay.scenario.in_order:
            device.replay(replay.decisions[device.name], ledger)
        # No run starts out of turn here: the scenario is holding one that is under way to tomorrow's earlier run.
        self.extend([miss for miss in ledger.found if miss["field"] != "after"])

    def extend(self, shortfalls: list[DayShortfall]) -> None:
        """Add the shortfalls of later periods."""
        for miss in shortfalls:
            key = (miss["at"][:10], miss["device"], miss["field"])
            if key not in self._by_day or miss["amount"] > self._by_day[key]["amount"]:
                self._by_day[key] = miss


class _Beginning(Ledger):
    def __init__(self, replay: Replay, count: int) -> None:
        super().__init__(replay.ledger.network, replay.ledger.prices)
        self._until_hours = float(self.timeline.edges[count])
        self.found: list[DayShortfall] = []

    def miss(
        self, name: str, field: str, amounts: Floats, unit: str, times: Floats, breach: Breach | None = None
    ) -> None:
        # A period's miss is dated by its start, and a level's by its own instant.
        is_by_period = times is self.timeline.edges
        is_past = times[: len(amounts)] < self._until_hours + (-INSTANT_HOURS if is_by_period else INSTANT_HOURS)
        for index in np.flatnonzero(is_past & (amounts > NOTICED)).tolist():
            amount, at = round(float(amounts[index]), 6), self.timeline.text(times[index])
            self.found.append({"device": name, "field": field, "amount": amount, "unit": unit, "at": at})
