"""Something that runs share, of which there are only so many: a charger, a socket, the rooms of one size."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Floats
from ..errors import ScenarioError
from ..messages import Message
from ..model.builder import Model
from ..model.network import Network
from ..model.resource import Hold, allot, allot_by_search, in_use, share
from ..schema.fields import Field, Shape, Tier
from ..schema.reader import Reader, Values
from .base.balance import Balance
from .base.device import Decision, Device, Result
from .base.ledger import Ledger

MAX_UNITS = 200


class Resource(Device):
    """Units that runs share. It draws no power, and hands its units out once the runs have their times."""

    TYPE = "resource"
    FIELDS = (
        Field("capacity", Shape.QUANTITY, high=MAX_UNITS, is_whole=True, tier=Tier.ESSENTIAL, suggested=1),
        Field("unit_names", Shape.LABELS, tier=Tier.MORE),
    )

    def __init__(self, name: str, values: Values, reader: Reader) -> None:
        super().__init__(name, values, reader)
        names, capacity = values["unit_names"], values["capacity"]
        if names and capacity not in (None, len(names)):
            raise ScenarioError(
                Message(
                    "units_not_capacity",
                    "names {count} units, but the capacity is {capacity:g}",
                    count=len(names),
                    capacity=capacity,
                ),
                field="unit_names",
            )
        self.units: list[str] = names or [str(n + 1) for n in range(1 if capacity is None else int(capacity))]

    @property
    def nodes(self) -> tuple[str, ...]:
        return ()

    def add_to_network(self, network: Network) -> None:
        network.capacities[self.name] = len(self.units)

    def build(self, model: Model) -> Callable[[Floats], Decision]:
        model.couplings.append(partial(share, model, (self.name, "in use"), len(self.units)))
        return lambda x: Decision()

    def by_rule(self, balance: Balance) -> Callable[[], Decision]:
        return Decision

    def replay(self, decision: Decision, ledger: Ledger) -> Result:
        result: Result = {}
        ledger.last_checks.append(lambda: result.update(in_use=self._hand_out(ledger)))
        return result

    def _hand_out(self, ledger: Ledger) -> list[int]:
        """Name each run's units, and give the most that are in use at once in each period."""
        named, capacity, timeline = ledger.holds[self.name], len(self.units), self.timeline
        allotted = allot(list(named), capacity)
        if not all(_has_enough(*pair) for pair in allotted.items()):
            allotted = allot_by_search(allotted, capacity) or allotted
        if not all(_has_enough(*pair) for pair in allotted.items()):
            named = {
                replace(hold, starts=start, units=tuple(allotted[hold])): [names]
                for hold, lists in named.items()
                for start, names in zip(hold.starts[:, None], lists, strict=True)
            }
            allotted = allot(list(named), capacity)
        for hold, lists in named.items():
            ledger.check(self.name, _has_enough(hold, allotted[hold]), "is used by too many runs")
            for names in lists:
                names += [self.units[unit] for unit in allotted[hold]]
        times, counts = in_use(list(named))
        ledger.miss(self.name, "capacity", (counts - capacity)[:-1] * (times[1:] > 0), "units", np.maximum(times, 0.0))
        most = np.append(0, counts)[np.searchsorted(times, timeline.edges[:-1])]
        is_inside = (times > 0) & (times < timeline.end)
        np.maximum.at(most, timeline.period_at(times[is_inside]), counts[is_inside])
        return [int(count) for count in most]


def _has_enough(hold: Hold, units: list[int]) -> bool:
    """Whether a hold has its units. A run under way goes on with what it can get."""
    return hold.is_under_way or len(units) == hold.count
