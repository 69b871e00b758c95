"""A room or a building that is heated or cooled."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..errors import ScenarioError
from ..messages import Amount, FieldName, Message
from ..model.builder import Model
from ..model.choices import AT_LEAST, AT_MOST
from ..model.flow import DRAWS, add_flow, price
from ..model.network import Network
from ..model.records import Role, StockFeed
from ..model.requirement import breach_over_time
from ..model.stock import add_stock, leaky_physics
from ..schema.fields import Field, Gaps, Shape, Tier
from ..schema.levels import Levels
from ..schema.quantities import Unit
from ..schema.reader import Reader, Values
from .base.balance import Balance
from .base.consumer_reasons import Backup, consumer_reasons
from .base.device import NODE, Decision, Device, Guide, Result
from .base.fields import breach_price
from .base.ledger import Ledger
from .base.reasons import Reason, ReasonContext
from .base.store import LevelConstraint, StorageFlow
from .base.store_rule import DispatchRequest, TopUp, dispatch, due_on_timer, just_in_time, next_due
from .base.switching import DWELL_FIELDS, Switching, check_dwell, min_power, switch_cost
from .resource import USES, Uses

COLDEST_C, HOTTEST_C = -100.0, 200.0


def _temperature(name: str, shape: Shape, suggested: float | None = None) -> Field:
    """The field of an indoor temperature. A single quantity is the starting state."""
    is_state = shape is Shape.QUANTITY
    return Field(
        name,
        shape,
        Unit.TEMPERATURE,
        required=is_state,
        low=COLDEST_C,
        high=HOTTEST_C,
        is_state=is_state,
        tier=Tier.ESSENTIAL,
        suggested=suggested,
    )


class ThermalLoad(Device):
    """A room with one heat capacity, which leaks toward the outdoor temperature. It may have a second heater."""

    TYPE = "thermal_load"
    FIELDS = (
        _temperature("initial_c", Shape.QUANTITY),
        _temperature("min_c", Shape.MINIMA, 19.5),
        _temperature("max_c", Shape.MAXIMA, 22.0),
        Field("max_power_kw", Shape.CEILING, Unit.POWER, required=True, tier=Tier.ESSENTIAL, suggested=3.0),
        Field("efficiency", Shape.SERIES, Unit.RATIO, 1.0, low=None, tier=Tier.ESSENTIAL, suggested=3.0),
        Field(
            "outdoor_c",
            Shape.SERIES,
            Unit.TEMPERATURE,
            required=True,
            low=COLDEST_C,
            high=HOTTEST_C,
            gaps=Gaps.REFUSE,
            worst_is_low=True,
            worst_turns_with="efficiency",
            tier=Tier.ESSENTIAL,
        ),
        Field(
            "capacity_kwh_per_c",
            Shape.QUANTITY,
            Unit.HEAT_CAPACITY,
            required=True,
            low=1e-3,
            tier=Tier.ESSENTIAL,
            suggested=9.0,
        ),
        Field(
            "conductance_kw_per_c", Shape.QUANTITY, Unit.CONDUCTANCE, required=True, tier=Tier.ESSENTIAL, suggested=0.16
        ),
        Field(
            "gain_kw",
            Shape.SERIES,
            Unit.POWER,
            0.0,
            low=None,
            worst_is_low=True,
            worst_turns_with="efficiency",
            tier=Tier.MORE,
        ),
        breach_price("comfort_breach_price", Unit.DEGREE_PRICE, Tier.MORE),
        min_power("min_power_kw"),
        *DWELL_FIELDS,
        Field("backup_heat_kw", Shape.CEILING, Unit.POWER, tier=Tier.MORE),
        Field("backup_price", Shape.SERIES, Unit.PRICE, 0.0, low=None, gaps=Gaps.REFUSE, tier=Tier.MORE),
        USES,
        NODE,
    )
    can_be_dimmed = True

    def __init__(self, name: str, values: Values, reader: Reader) -> None:
        super().__init__(name, values, reader)
        check_dwell(values, "min_power_kw")
        _check_band(values["min_c"], values["max_c"], self.timeline.count)
        hours, conductance = self.timeline.hours, values["conductance_kw_per_c"]
        self.kwh_per_c: float = values["capacity_kwh_per_c"]
        log_retention = -conductance * hours / self.kwh_per_c
        free_kw = conductance * values["outdoor_c"] + values["gain_kw"]
        self.physics, self.c_per_kw = leaky_physics(values["initial_c"], log_retention, hours, free_kw, self.kwh_per_c)
        switching = Switching(
            values, "min_power_kw", values["max_power_kw"], self.timeline, switch_cost(values, reader)
        )
        self.way = StorageFlow("power", DRAWS, self.c_per_kw * values["efficiency"], switching)
        self.uses = Uses(name, values, switching)
        self.turn = self.uses.turn
        self.max_backup_kw: Floats | None = values["backup_heat_kw"]
        prices = values["comfort_breach_price"]
        self.wishes = [
            LevelConstraint(field, values[field], side, breach_over_time(prices, values[field].periods, hours))
            for field, side in (("min_c", AT_LEAST), ("max_c", AT_MOST))
        ]

    def resolve_references(self, devices: Mapping[str, Device]) -> None:
        self.uses.resolve(devices)

    def build(self, model: Model) -> Callable[[Floats], Decision]:
        """Add the flows, the comfort band and the temperature T.

        T[t+1] = a · T[t] + k · Δ · (μ · outdoor[t] + gain[t] + η[t] · power[t] + backup[t]) / C,   a = exp(−μ · Δ / C)

        C is the heat capacity, μ the conductance, η the efficiency, and k the inflow's retention.
        """
        feed, backups = self.way.build(model, self.name, self.node, Role.DEMAND), []
        self.uses.build(model, feed.flow)
        if self.max_backup_kw is not None:
            backup = add_flow(model, (self.name, "backup"), Role.DEMAND, {}, self.max_backup_kw)
            price(model, backup, self.values["backup_price"])
            backups.append(StockFeed(backup, 0.0, self.c_per_kw))
        stock = add_stock(model, (self.name, "temperature"), self.node, self.physics, [feed], backups)
        for constraint in self.wishes:
            constraint.build(model, stock, self.kwh_per_c)
        return lambda x: Decision(tuple(x[each.flow.power.index] for each in (feed, *backups)))

    def worth_left(self, result: Result, network: Network) -> float:
        """The cost of the heat in the room at the end, at the cheapest price."""
        cop = float(self.values["efficiency"][-1])
        return (
            float(result["temperature_c"][-1]) * self.kwh_per_c / cop * network.cheapest_price(self.node)
            if cop
            else 0.0
        )

    def reserve(self, balance: Balance) -> None:
        self.uses.reserve(balance)

    def by_rule(self, balance: Balance) -> Callable[[], Decision]:
        """Keep the level that is next due. The second source gives what the first leaves lacking."""
        room_kw = np.minimum(balance.room_kw(self.node, DRAWS), self.uses.room_kw(balance))
        request = DispatchRequest(self.way, room_kw, np.zeros(self.timeline.count))
        due = next_due(self.wishes, self.physics)
        due = due_on_timer(due, self.wishes, self.physics, request, balance.timers.get(self.name))
        top_up = None if self.max_backup_kw is None else TopUp(self.c_per_kw, self.max_backup_kw, self._floor_c())
        return self._act(dispatch(self.physics, [request], *due, top_up), balance)

    def follow(self, guide: Guide, balance: Balance) -> Callable[[], Decision]:
        """Draw the planned power, and more or less where the room would leave its band."""
        planned_kw, *backups_kw = guide.powers_kw
        physics = replace(self.physics, drift=self.physics.drift + self.c_per_kw * sum(backups_kw))
        room_kw = np.minimum(balance.room_kw(self.node, DRAWS), self.uses.room_kw(balance))
        requests = [DispatchRequest.as_planned(self.way, room_kw, planned_kw)]
        return self._act(
            (*dispatch(physics, requests, *just_in_time(self.wishes, physics, requests)), *backups_kw), balance
        )

    def _act(self, powers_kw: tuple[Floats, ...], balance: Balance) -> Callable[[], Decision]:
        balance.feed(self.node, powers_kw[0], DRAWS)
        self.uses.take(balance, powers_kw[0])
        return lambda: Decision(powers_kw)

    def _floor_c(self) -> Floats:
        """The lowest temperature that is due within each period."""
        floor_c, levels = np.full(self.timeline.count, -np.inf), self.values["min_c"]
        np.maximum.at(floor_c, levels.periods, levels.values)
        return floor_c

    def replay(self, decision: Decision, ledger: Ledger) -> Result:
        """Follow the temperature from the powers, and book the second source's cost and the comfort that is missed."""
        power_kw, result = decision.powers_kw[0], {}
        inflow_c = self.way.gain * power_kw
        if self.max_backup_kw is not None:
            result["backup_kw"] = backup_kw = decision.powers_kw[1]
            ledger.check_range(self.name, backup_kw, self.max_backup_kw)
            ledger.other_costs += float(self.backup_costs(result).sum())
            inflow_c += self.c_per_kw * backup_kw
        temperature_c, _ = self.physics.run(inflow_c)
        self.way.replay(self.name, self.node, power_kw, temperature_c, ledger)
        self.uses.replay(power_kw, ledger)
        for constraint in self.wishes:
            constraint.replay(self.name, temperature_c, "°C", ledger)
        return {"power_kw": power_kw, "temperature_c": temperature_c, **result}

    def backup_costs(self, result: Result) -> Floats:
        """What the second source's heat costs in each period."""
        return np.asarray(self.values["backup_price"] * result.get("backup_kw", 0.0) * self.timeline.hours)

    def reasons(self, decision: Decision, result: Result, context: ReasonContext) -> list[Reason]:
        """Why the room is heated or cooled when it is."""
        values, backup = self.values, None
        if self.max_backup_kw is not None:
            backup = Backup(result["backup_kw"], values["backup_price"], values["efficiency"])
        power_kw, temperature_c, taken = result["power_kw"], result["temperature_c"], self.uses.taken(context)
        return consumer_reasons(self.way, self.wishes, power_kw, temperature_c, context, taken, True, backup)


def _check_band(least: Levels, most: Levels, count: int) -> None:
    if len(least) == len(most) == count and least.values.min() > most.values.max():
        raise ScenarioError(
            Message(
                "above_field",
                "is above {field.name}, {limit}",
                field=FieldName("max_c"),
                limit=Amount(most.values.max(), "°C"),
            ),
            field="min_c",
        )
