"""A room or a building that is heated or cooled."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Floats
from ..errors import ScenarioError
from ..messages import Amount, FieldName, Message
from ..model.builder import Model
from ..model.choices import AT_LEAST, AT_MOST
from ..model.flow import DRAWS
from ..model.network import Network
from ..model.records import Role
from ..model.requirement import breach_over_time
from ..model.stock import add_stock, leaky_physics
from ..schema.fields import Field, Gaps, Shape, Tier
from ..schema.levels import Levels
from ..schema.quantities import Unit
from ..schema.reader import Reader, Values
from .base.balance import Balance
from .base.consumer_reasons import consumer_reasons
from .base.device import NODE, Decision, Device, Result
from .base.fields import breach_price
from .base.ledger import Ledger
from .base.reasons import Reason, ReasonContext
from .base.store import DispatchRequest, LevelConstraint, StorageFlow, StoreRule, next_due
from .base.switching import DWELL_FIELDS, Switching, check_dwell, min_power, switch_cost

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
    """A room with one heat capacity, which leaks toward the outdoor temperature."""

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
        self.physics, c_per_kw = leaky_physics(values["initial_c"], log_retention, hours, free_kw, self.kwh_per_c)
        switching = Switching(
            values, "min_power_kw", values["max_power_kw"], self.timeline, switch_cost(values, reader)
        )
        self.way = StorageFlow("power", DRAWS, c_per_kw * values["efficiency"], switching)
        prices = values["comfort_breach_price"]
        self.wishes = [
            LevelConstraint(field, values[field], side, breach_over_time(prices, values[field].periods, hours))
            for field, side in (("min_c", AT_LEAST), ("max_c", AT_MOST))
        ]

    def build(self, model: Model) -> Callable[[Floats], Decision]:
        """Add the flow, the comfort band and the temperature T.

        T[t+1] = a · T[t] + k · Δ · (μ · outdoor[t] + gain[t] + η[t] · power[t]) / C,   a = exp(−μ · Δ / C)

        C is the heat capacity, μ the conductance, η the efficiency, and k the inflow's retention.
        """
        feed = self.way.build(model, self.name, self.node, Role.DEMAND)
        stock = add_stock(model, (self.name, "temperature"), self.node, self.physics, [feed])
        for constraint in self.wishes:
            constraint.build(model, stock, self.kwh_per_c)
        return lambda x: Decision((x[feed.flow.power.index],))

    def worth_left(self, result: Result, network: Network) -> float:
        """The cost of the heat in the room at the end, at the cheapest price."""
        cop = float(self.values["efficiency"][-1])
        return (
            float(result["temperature_c"][-1]) * self.kwh_per_c / cop * network.cheapest_price(self.node)
            if cop
            else 0.0
        )

    def by_rule(self, balance: Balance) -> Callable[[], Decision]:
        request = DispatchRequest(self.way, balance.room_kw(self.node, DRAWS), np.zeros(self.timeline.count))
        powers_kw = StoreRule(self.physics, [request], *next_due(self.wishes, self.physics)).powers_kw()
        balance.feed(self.node, powers_kw[0], DRAWS)
        return lambda: Decision(powers_kw)

    def replay(self, decision: Decision, ledger: Ledger) -> Result:
        """Follow the temperature from the power, and book the comfort that is missed."""
        (power_kw,) = decision.powers_kw
        temperature_c, _ = self.physics.run(self.way.gain * power_kw)
        self.way.replay(self.name, self.node, power_kw, temperature_c, ledger)
        for constraint in self.wishes:
            constraint.replay(self.name, temperature_c, "°C", ledger)
        return {"power_kw": power_kw, "temperature_c": temperature_c}

    def reasons(self, decision: Decision, result: Result, context: ReasonContext) -> list[Reason]:
        """Why the room is heated or cooled when it is."""
        return consumer_reasons(
            self.way, self.wishes, result["power_kw"], result["temperature_c"], context, is_room=True
        )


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
