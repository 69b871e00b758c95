"""Something that devices share, of which there are only so many: a charger, a compressor, the rooms of one size."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Floats, Mask
from ..errors import ScenarioError, quote, with_suggestion
from ..messages import Message
from ..model.builder import Model
from ..model.network import Network
from ..model.records import Flow, UnitClaim
from ..model.resource import Hold, allot, allot_by_search, claims, in_use, most_in_use, share
from ..schema.fields import Field, Shape, Tier
from ..schema.reader import Reader, Values
from .base.balance import Balance
from .base.device import Decision, Device, Result, Turn
from .base.ledger import SLACK, Ledger
from .base.reasons import NOTICEABLE_KW, ReasonContext
from .base.switching import Switching

MAX_UNITS = 200
USES = Field("uses", Shape.COUNTS, tier=Tier.HIDDEN)


class Resource(Device):
    """Units that runs and draws share. It has no power, and hands its units out once the runs have their times."""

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
        ledger.last_checks.append(lambda: result.update(in_use=self._add_draws(self._hand_out(ledger), ledger)))
        return result

    def _add_draws(self, held: Floats, ledger: Ledger) -> Floats | list[int]:
        """Check the draws against what the runs leave, and give all that is in use. Runs alone use whole numbers."""
        shares = ledger.shares[self.name]
        ledger.free_units[self.name] = free = np.maximum(len(self.units) - held, 0.0) - sum(shares)
        ledger.check(self.name, free >= -SLACK, "is used by too many devices")
        return held + sum(shares) if shares else [int(count) for count in held]

    def _hand_out(self, ledger: Ledger) -> Floats:
        """Name each run's units, and give the most that are in use at once in each period."""
        named, capacity = ledger.holds[self.name], len(self.units)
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
        return most_in_use(list(named), self.timeline)


def _has_enough(hold: Hold, units: list[int]) -> bool:
    """Whether a hold has its units. A run under way goes on with what it can get."""
    return hold.is_under_way or len(units) == hold.count


def units_of(uses: Mapping[str, int], devices: Mapping[str, Device]) -> dict[str, list[str]]:
    """By name, the units of the resources that a device uses, which must exist and have enough."""
    resources = {name: device.units for name, device in devices.items() if isinstance(device, Resource)}
    for name, count in uses.items():
        if name not in resources:
            cause = Message("not_of_type", "{name} is no {type}", name=quote(name), type=Resource.TYPE)
            raise ScenarioError(with_suggestion(cause, name, resources), field=USES.name)
        if count > len(resources[name]):
            cause = Message(
                "more_than_resource_has",
                "asks for {count} of {name}, which has {capacity}",
                count=count,
                name=quote(name),
                capacity=len(resources[name]),
            )
            raise ScenarioError(cause, field=USES.name)
    return {name: resources[name] for name in uses}


class Uses:
    """The resources that a device needs while it draws: in the model, by rule, in the replay and in its reasons."""

    def __init__(self, device: str, values: Values, switching: Switching) -> None:
        self._device, self._switching, self._counts = device, switching, values[USES.name]
        self._claims = {name: UnitClaim(n, switching.max_kw, switching.has_min) for name, n in self._counts.items()}
        self.turn = Turn.WHOLE_UNITS if self._claims and switching.has_min.any() else Turn.LOADS

    def resolve(self, devices: Mapping[str, Device]) -> None:
        units_of(self._counts, devices)

    def build(self, model: Model, flow: Flow) -> None:
        for name, claim in self._claims.items():
            claims(model, name)[flow] = claim

    def reserve(self, balance: Balance) -> None:
        """Keep the units for the rest of an on time under way, as far as no other device has."""
        is_held = balance.timeline.periods < self._switching.still_on
        self.take(balance, np.minimum(self._switching.min_kw, self.room_kw(balance)) * is_held)

    def room_kw(self, balance: Balance) -> Floats:
        """The most that it can draw beside the devices that have acted by rule."""
        room_kw = np.full(balance.timeline.count, np.inf)
        for name, claim in self._claims.items():
            taken = sum(units for device, units in balance.shares[name].items() if device != self._device)
            free = balance.capacities[name] - most_in_use(balance.holds[name], balance.timeline) - taken
            room_kw = np.minimum(room_kw, claim.room_kw(free))
        return room_kw

    def take(self, balance: Balance, power_kw: Floats) -> None:
        for name, claim in self._claims.items():
            balance.shares[name][self._device] = claim.units(power_kw)

    def replay(self, power_kw: Floats, ledger: Ledger) -> None:
        for name, claim in self._claims.items():
            ledger.shares[name].append(claim.units(power_kw))

    def taken(self, context: ReasonContext) -> dict[str, Mask]:
        """By resource, the periods in which the plan leaves too little of it for the device to start."""
        return {name: each.room_kw(context.free_units[name]) <= NOTICEABLE_KW for name, each in self._claims.items()}
