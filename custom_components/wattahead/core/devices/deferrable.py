"""A load that needs some energy and does not mind when: a pool pump, or a charger that sees no battery."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from itertools import pairwise

import numpy as np

from ..arrays import Floats
from ..errors import ScenarioError
from ..messages import Amount, FieldName, Message
from ..model.builder import Model
from ..model.choices import AT_LEAST, AT_MOST
from ..model.flow import DRAWS, price
from ..model.records import Role
from ..model.requirement import Breach
from ..model.stock import Physics, add_stock
from ..schema.fields import Field, Shape, Tier
from ..schema.levels import Levels
from ..schema.quantities import Unit
from ..schema.reader import Reader, Values
from ..schema.timeline import INSTANT_HOURS
from .base.balance import Balance
from .base.consumer_reasons import consumer_reasons
from .base.device import NODE, Decision, Device, Guide, Result
from .base.ledger import Ledger
from .base.reasons import Reason, ReasonContext
from .base.store import LevelConstraint, StorageFlow
from .base.store_rule import DispatchRequest, dispatch, due_on_timer, next_due
from .base.switching import DWELL_FIELDS, Switching, check_dwell, min_power, switch_cost
from .resource import USES, Uses


class DeferrableLoad(Device):
    """A load whose energy is counted by two stocks: one over the horizon, and one that restarts with each need."""

    TYPE = "deferrable_load"
    FIELDS = (
        Field("max_power_kw", Shape.CEILING, Unit.POWER, required=True, tier=Tier.ESSENTIAL, suggested=1.0),
        Field("needs", Shape.AMOUNTS, Unit.ENERGY, tier=Tier.ESSENTIAL),
        Field("delivered_kwh", Shape.QUANTITY, Unit.ENERGY, 0.0, is_state=True, tier=Tier.MORE),
        min_power("min_power_kw"),
        *DWELL_FIELDS,
        Field("energy_breach_price", Shape.QUANTITY, Unit.PRICE, tier=Tier.MORE),
        Field("energy_value", Shape.QUANTITY, Unit.PRICE, 0.0, low=None, tier=Tier.MORE),
        Field("min_energy_kwh", Shape.QUANTITY, Unit.ENERGY, 0.0),
        Field("max_energy_kwh", Shape.QUANTITY, Unit.ENERGY),
        USES,
        NODE,
    )
    can_be_dimmed = True

    def __init__(self, name: str, values: Values, reader: Reader) -> None:
        super().__init__(name, values, reader)
        check_dwell(values, "min_power_kw")
        timeline, min_kwh, max_kwh = self.timeline, values["min_energy_kwh"], values["max_energy_kwh"]
        if max_kwh is not None and min_kwh > max_kwh:
            raise ScenarioError(
                Message(
                    "above_field",
                    "is above {field.name}, {limit}",
                    field=FieldName("max_energy_kwh"),
                    limit=Amount(max_kwh, "kWh"),
                ),
                field="min_energy_kwh",
            )
        self.way = StorageFlow(
            "power",
            DRAWS,
            timeline.hours,
            Switching(values, "min_power_kw", values["max_power_kw"], timeline, switch_cost(values, reader)),
        )
        self.uses = Uses(name, values, self.way.switching)
        self.turn = self.uses.turn
        self.meters: dict[str, tuple[Physics, list[LevelConstraint]]] = {}
        self.floor_kwh = np.full(timeline.count, -np.inf)
        self.out_of_reach: list[tuple[float, float]] = []  # the ends and energies of needs that hold no whole period
        if values["needs"]:
            self.meters["need"] = self._need_meter(values["needs"])
        total = [self._constraint("min_energy_kwh", [(timeline.end, min_kwh)])] if min_kwh else []
        if max_kwh is not None:
            total.append(
                LevelConstraint("max_energy_kwh", Levels.at_boundaries([(timeline.end, max_kwh)], timeline), AT_MOST)
            )
        if total or not self.meters:
            self.meters["total"] = Physics(0.0, np.ones(timeline.count), np.zeros(timeline.count)), total

    def _constraint(self, field: str, due: list[tuple[float, float]]) -> LevelConstraint:
        return LevelConstraint(field, Levels.at_boundaries(due, self.timeline), AT_LEAST, self._breach(len(due)))

    def _breach(self, count: int) -> Breach | None:
        per_kwh = self.values["energy_breach_price"]
        return None if per_kwh is None else Breach(np.full(count, per_kwh))

    def _need_meter(self, needs: list[tuple[float, float, float]]) -> tuple[Physics, list[LevelConstraint]]:
        """The count that restarts with each need, and the energy that it must have reached as each ends."""
        timeline = self.timeline
        for (_, end, _), (start, _, _) in pairwise(needs):
            if start < end - INSTANT_HOURS:
                raise ScenarioError(
                    Message("segments_overlap", "has segments that overlap at {when}", when=timeline.when(start)),
                    field="needs",
                )
        retention, due = np.ones(timeline.count), []
        for start, end, kwh in needs:
            kwh -= self.values["delivered_kwh"] * (start <= INSTANT_HOURS)
            kwh -= self.values["max_power_kw"].max() * max(end - timeline.end, 0.0)
            within = timeline.periods_within(start, end)
            if kwh > 0 and within.start == within.stop:
                self.out_of_reach.append((min(end, timeline.end), kwh))
            elif kwh > 0:
                retention[within.start], self.floor_kwh[within] = 0.0, kwh
                due.append((timeline.edges[within.stop], kwh))
        return Physics(0.0, retention, np.zeros(timeline.count)), [self._constraint("needs", due)]

    def resolve_references(self, devices: Mapping[str, Device]) -> None:
        self.uses.resolve(devices)

    def build(self, model: Model) -> Callable[[Floats], Decision]:
        """Add the flow and its counts: count[t+1] = retention[t] · count[t] + Δ · power[t], which must reach each need.

        The retention is 0 where a need begins, and otherwise 1.
        """
        feed = self.way.build(model, self.name, self.node, Role.DEMAND)
        self.uses.build(model, feed.flow)
        price(model, feed.flow, -self.values["energy_value"])
        for quantity, (physics, constraints) in self.meters.items():
            stock = add_stock(model, (self.name, quantity), self.node, physics, [feed])
            for constraint in constraints:
                constraint.build(model, stock)
        model.money_offset += (self.values["energy_breach_price"] or 0.0) * sum(kwh for _, kwh in self.out_of_reach)
        return lambda x: Decision((x[feed.flow.power.index],))

    def reserve(self, balance: Balance) -> None:
        self.uses.reserve(balance)

    def by_rule(self, balance: Balance) -> Callable[[], Decision]:
        """Run as soon as there is a need, until it is met."""
        quantity, (physics, constraints) = next(iter(self.meters.items()))
        floor, ceiling = next_due(constraints, physics)
        room_kw = np.minimum(balance.room_kw(self.node, DRAWS), self.uses.room_kw(balance))
        request = DispatchRequest(self.way, room_kw, np.zeros(self.timeline.count))
        due, timer = (self.floor_kwh if quantity == "need" else floor, ceiling), balance.timers.get(self.name)
        due = due_on_timer(due, constraints, physics, request, timer)
        return self._act(dispatch(physics, [request], *due), balance)

    def follow(self, guide: Guide, balance: Balance) -> Callable[[], Decision]:
        return self._act(guide.powers_kw, balance)

    def _act(self, powers_kw: tuple[Floats, ...], balance: Balance) -> Callable[[], Decision]:
        balance.feed(self.node, powers_kw[0], DRAWS)
        self.uses.take(balance, powers_kw[0])
        return lambda: Decision(powers_kw)

    def replay(self, decision: Decision, ledger: Ledger) -> Result:
        """Count the energy, and book its value and the needs that are missed."""
        (power_kw,) = decision.powers_kw
        self.way.switching.replay(self.name, power_kw, ledger)
        self.uses.replay(power_kw, ledger)
        ledger.feed(self.node, power_kw, DRAWS)
        ledger.draws_kw[self.name] = power_kw
        ledger.other_costs -= self.values["energy_value"] * self.timeline.energy_kwh(power_kw)
        for physics, constraints in self.meters.values():
            counted_kwh, _ = physics.run(self.way.gain * power_kw)
            for constraint in constraints:
                constraint.replay(self.name, counted_kwh, "kWh", ledger)
        ends, amounts = np.array(self.out_of_reach).reshape(-1, 2).T
        ledger.miss(self.name, "needs", amounts, "kWh", ends, self._breach(len(ends)))
        return {"power_kw": power_kw}

    def reasons(self, decision: Decision, result: Result, context: ReasonContext) -> list[Reason]:
        """Why the load runs when it does, judged by its first energy count."""
        physics, constraints = next(iter(self.meters.values()))
        counted_kwh, _ = physics.run(self.way.gain * result["power_kw"])
        return consumer_reasons(
            self.way, constraints, result["power_kw"], counted_kwh, context, self.uses.taken(context)
        )
