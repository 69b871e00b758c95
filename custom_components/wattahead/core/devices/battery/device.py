"""Any store: a home battery, a car or a hot water tank."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from ...arrays import Floats, Mask, filled
from ...errors import ScenarioError, quote, with_suggestion
from ...messages import Message
from ...model.builder import Model
from ...model.choices import AT_LEAST, AT_MOST
from ...model.flow import DRAWS, SUPPLIES, discourage_losses, never_while_drawing, one_way, price, wait_for_turn
from ...model.following import follow_net_load
from ...model.matrix import Objective
from ...model.modes import add_modes
from ...model.network import Network
from ...model.node import never_while_exporting, only_from_the_sun
from ...model.records import Dispatchability, Role, Stock
from ...model.requirement import breach_over_time, limit_power
from ...model.running_loss import add_running_loss
from ...model.sales import add_sales
from ...model.stock import add_stock, keep_band, leaky_physics, taper
from ...model.switches import FlowRule, InForce, ModeChoice
from ...schema.levels import Levels
from ...schema.reader import Reader, Values
from ...schema.timeline import INSTANT_HOURS
from ..base.balance import Balance, Baseline
from ..base.consumer_reasons import consumer_reasons
from ..base.device import Decision, Device, Guide, Result, Turn
from ..base.ledger import SLACK, Ledger
from ..base.reasons import NOTICEABLE_KW, Reason, ReasonContext
from ..base.store import EnergyStore, LevelConstraint, StorageFlow
from ..base.store_rule import DispatchRequest, dispatch, due_on_timer, just_in_time, next_due
from ..base.switching import Switching, switch_cost
from ..resource import Uses
from .fields import BATTERY_FIELDS, DIRECTIONS, SOLAR, check_battery, curve_points
from .final_value import StoreTerms, automatic_value
from .modes import MODES, RULES, Effort, Inverter, name_modes, steering
from .reasons import LossTerms, PlannedStore, store_reasons
from .sales import SHARED_KEY, Seller, book_sales


class Battery(Device):
    """A store of energy that charges from its node, and may discharge to it."""

    TYPE = "battery"
    FIELDS = BATTERY_FIELDS
    tells_its_draw = can_be_dimmed = True

    def __init__(self, name: str, values: Values, reader: Reader) -> None:
        super().__init__(name, values, reader)
        check_battery(values)
        timeline, capacity_kwh = self.timeline, values["capacity_kwh"]
        self.physics, kwh_per_kw = leaky_physics(
            min(values["initial_kwh"], capacity_kwh),
            np.log(values["retention_per_hour"]) * timeline.hours,
            timeline.hours,
            values["gain_kw"] - values["usage_kw"],
            edges=(0.0, capacity_kwh),
        )
        each_way = np.full(timeline.count, np.sqrt(values["roundtrip_efficiency"] or 1.0))
        self.into, self.out_of = (self._series(f"{direction}_efficiency", each_way) for direction in DIRECTIONS)
        self.low, self.high = values["min_kwh"], capacity_kwh if values["max_kwh"] is None else values["max_kwh"]
        levels, limits_kw = np.array(curve_points(values)).reshape(-1, 2).T
        curve = (levels, limits_kw) if len(levels) else None
        self.modes = np.flatnonzero(np.isin(MODES, values["modes"]))
        self.can_discharge = bool(self._max_kw("discharge").any())
        self.switch_cost = switch_cost(values, reader)
        self.running_loss_kwh = kwh_per_kw * values["running_loss_kw"] if values["running_loss_kw"] else None
        self.charge = self._flow("charge", DRAWS, kwh_per_kw * self.into, self.high, curve)
        self.discharge = self._flow("discharge", SUPPLIES, -kwh_per_kw / self.out_of, self.low, None)
        self.ways = (self.charge, self.discharge)
        fading = timeline.share_left if values["charge_cost_fades"] else 1.0
        self.costs: tuple[Floats, Floats] = (values["charge_cost"] * fading, values["discharge_cost"])
        self.wishes = [
            LevelConstraint(field, values[field], side, breach_over_time(prices, values[field].periods, timeline.hours))
            for field, side, prices in (
                ("minima_kwh", AT_LEAST, values["minima_breach_price"]),
                ("maxima_kwh", AT_MOST, values["maxima_breach_price"]),
                ("targets_kwh", AT_LEAST, None),
                ("targets_kwh", AT_MOST, None),
            )
        ]
        self._automatic_values: dict[Network, float] = {}
        self.hedges: list[tuple[int, float, float]] = []  # a period, and the levels to be between at its end
        self.can_discharge &= bool(self.discharge.switching.max_kw.any())
        self.may_sell = bool(values["discharge_to_grid"]) and self.discharge.dispatchability is Dispatchability.FREE
        sells_only_sun = values["discharge_to_grid"] == SOLAR
        self.solar_kwh = min(values["initial_solar_kwh"], self.physics.initial) if sells_only_sun else None
        self.counts_sales = sells_only_sun or bool(self.may_sell and values["export_cost"].any())
        self.avoids: list[str] = values["no_discharge_while"]
        self.uses = Uses(name, values, self.charge.switching)
        as_load = Turn.SHARING_STORES if values["uses"] else Turn.LOADS
        self.turn = Turn.LAST if self.avoids else Turn.STORES if self.can_discharge else as_load

    def _series(self, field: str, otherwise: Floats | float = np.inf) -> Floats:
        series = self.values[field]
        return filled(otherwise, self.timeline.count) if series is None else series

    def _may_pass_own_limit(self, direction: str) -> bool:
        return self.values["soft_power_limits"] or self.values[f"{direction}_breach_price"] is not None

    def _max_kw(self, direction: str) -> Floats:
        """The most that the fields and the modes let one direction do."""
        either_kw, how = self._series("max_power_kw"), steering(self.values["modes"], direction)
        both_kw = np.minimum(either_kw, self._series(f"max_{direction}_kw"))
        is_off = np.isinf(both_kw) | (not how)
        if direction == "discharge":
            is_off |= self.timeline.edges[:-1] < self.values["no_discharge_minutes"] / 60 - INSTANT_HOURS
        return np.where(is_off, 0.0, either_kw if self._may_pass_own_limit(direction) else both_kw)

    def _flow(
        self, direction: str, factor: float, gain: Floats, stop: float, curve: tuple[Floats, Floats] | None
    ) -> StorageFlow:
        """The flow of one direction. A battery that can discharge switches by its modes, and any other by starting."""
        start_cost, has_state = self.switch_cost * (not self.can_discharge), direction == self.values["on_direction"]
        switching = Switching(
            self.values, f"min_{direction}_kw", self._max_kw(direction), self.timeline, start_cost, has_state
        )
        how = steering(self.values["modes"], direction) or Dispatchability.FREE
        return StorageFlow(direction, factor, gain, switching, stop, curve, how, self.running_loss_kwh)

    def resolve_references(self, devices: Mapping[str, Device]) -> None:
        """Check that `no_discharge_while` names other devices whose draw is known, and `uses` resources."""
        self.uses.resolve(devices)
        known = [other.name for other in devices.values() if other.tells_its_draw and other is not self]
        for name in (name for name in self.avoids if name not in known):
            cause = Message("not_battery_or_load", "{name} is no other battery or load", name=quote(name))
            raise ScenarioError(with_suggestion(cause, name, known), field="no_discharge_while")

    def band(self) -> list[LevelConstraint]:
        """The band as constraints. A store that starts outside it must only go no further out."""
        initial = self.physics.initial
        return [
            LevelConstraint("min_kwh", Levels.throughout(min(self.low, initial), self.timeline), AT_LEAST),
            LevelConstraint("max_kwh", Levels.throughout(max(self.high, initial), self.timeline), AT_MOST),
        ]

    def final_value(self, network: Network) -> float:
        """The worth of each kWh gained over the horizon: as given, or else automatic."""
        given = self.values["final_value"]
        return self._automatic_value(network) if given == "auto" else float(given)

    def _store(self, network: Network) -> EnergyStore:
        premiums = [(each["up_to_kwh"], each["value"]) for each in self.values["final_premiums"]]
        return EnergyStore(self.physics, self.wishes, self.final_value(network), self.band(), premiums=premiums)

    def worth_left(self, result: Result, network: Network) -> float:
        per_kwh = (
            self._automatic_value(network) if self.can_discharge else network.cheapest_price(self.node) / self.into[-1]
        )
        return float(per_kwh * result["energy_kwh"][-1])

    def is_quiet(self, result: Result) -> Mask:
        """The periods in which a home battery only follows the meter."""
        has_no_needs = self.can_discharge and not any(len(each.levels.values) for each in self.wishes)
        return np.asarray((np.array(result["mode"]) == "self_consumption") & has_no_needs)

    def _automatic_value(self, network: Network) -> float:
        if not self.can_discharge:
            return 0.0
        if network in self._automatic_values:
            return self._automatic_values[network]
        terms = StoreTerms(
            self.node,
            self.high - self.low,
            np.minimum(self.charge.switching.max_kw, self._series("max_charge_kw")),
            self.into,
            self.out_of,
            *self.costs,
            self.values["export_cost"],
            float(np.minimum(self.discharge.switching.max_kw, self._series("max_discharge_kw")).max()),
            self.values["running_loss_kw"],
            may_buy=self.values["charge_from_grid"] and self.charge.dispatchability is Dispatchability.FREE,
            may_sell=self.may_sell,
        )
        return self._automatic_values.setdefault(network, automatic_value(terms, network))

    def build(self, model: Model) -> Callable[[Floats], Decision]:
        """Add the two flows and their stock.

        energy[t+1] = retention · energy[t] + drift + k · Δ · (ηc · charge[t] − discharge[t] / ηd − loss · running[t])
        charge[t] = 0 or discharge[t] = 0

        k is the inflow's retention, and ηc and ηd are the efficiencies `into` and `out_of`.
        """
        reach_kwh = self.values["capacity_kwh"] + np.abs(self.physics.drift)
        if self.running_loss_kwh is not None:
            reach_kwh += self.running_loss_kwh
        feeds = [
            flow.build(model, self.name, self.node, Role.STORAGE, reach_kwh / np.abs(flow.gain)) for flow in self.ways
        ]
        stock = add_stock(model, (self.name, "energy"), self.node, self.physics, feeds)
        if self.running_loss_kwh is not None:
            add_running_loss(model, stock, self.running_loss_kwh)
        for direction, feed, cost, side in zip(DIRECTIONS, feeds, self.costs, (AT_MOST, AT_LEAST), strict=True):
            price(model, feed.flow, cost)
            keep_band(model, stock, feed, side)
            if feed.dispatchability is not Dispatchability.FREE:
                model.closings.append(partial(follow_net_load, model, stock, feed, self._series(f"max_{direction}_kw")))
            if self._may_pass_own_limit(direction):
                prices = self.values[f"{direction}_breach_price"]
                limit_power(model, feed.flow, self._series(f"max_{direction}_kw"), Objective.SOFT_POWER_LIMITS, prices)
        if self.charge.taper:
            taper(model, stock, *self.charge.taper)
        self._build_levels(model, stock)
        charge, discharge = (feed.flow for feed in feeds)
        self.uses.build(model, charge)
        one_way(model, charge.power, discharge.power, model.network.rewards_waste(self.node))
        if self.can_discharge:
            discourage_losses(model, charge, self.into * self.out_of)
            turn = sum(
                flow is not discharge and bool(flow.max_kw.any()) for flow in model.flows(Role.STORAGE, SUPPLIES)
            )
            for flow in (charge, discharge):
                wait_for_turn(model, flow, turn)
        model.couplings.append(partial(never_while_drawing, model, discharge, self.avoids))
        if not self.values["charge_from_grid"]:
            model.couplings.append(partial(only_from_the_sun, model, charge))
        discharge.may_export = self.may_sell
        if not self.values["discharge_to_grid"]:
            model.closings.append(partial(never_while_exporting, model, discharge))
        choice = self._build_modes(model, stock) if self.switch_cost and self.can_discharge else None
        sales = add_sales(model, stock, self.values["export_cost"], self.solar_kwh) if self.counts_sales else None
        claims = [part.index for part in (sales.sold, sales.solar_charge) if part] if sales else []
        return lambda x: Decision(
            (x[charge.power.index], x[discharge.power.index]),
            parts=tuple(Decision((x[columns],)) for columns in claims),
            modes=choice.modes_in(x) if choice else None,
        )

    def _build_modes(self, model: Model, stock: Stock) -> ModeChoice:
        """Make the modes part of the decision. One in force that the battery does not have is left at a cost."""
        initial = self._in_force
        if (mode := initial.mode) is not None:
            initial = replace(initial, mode=int(np.argmax(self.modes == mode)) if mode in self.modes else -1)
        limits_kw = [np.minimum(flow.switching.max_kw, self._series(f"max_{flow.name}_kw")) for flow in self.ways]
        return add_modes(
            model,
            stock,
            RULES[self.modes],
            self.switch_cost,
            initial,
            self._stay_costs[self.modes],
            np.array(limits_kw),
        )

    @property
    def _stay_costs(self) -> Floats:
        """For each mode and period, the cost of being in it. Only the battery's most preferred mode is free."""
        return np.outer(np.arange(len(MODES)) != self.modes[0], self.values["mode_cost_per_hour"] * self.timeline.hours)

    @property
    def _in_force(self) -> InForce:
        mode = self.values["initial_mode"]
        return InForce(MODES.index(mode) if mode else None, self.values["initial_setpoint_kw"])

    def _build_levels(self, model: Model, stock: Stock) -> None:
        """Add the hedges, the required levels, the final value and the preference for sooner."""
        for period, low, high in self.hedges:
            stock.level.lower[period] = max(stock.level.lower[period], low)
            stock.level.upper[period] = min(stock.level.upper[period], high)
        self._store(model.network).build(model, stock)
        if self.values["prefer_charging_sooner"]:
            model.add_cost(Objective.EARLY_CHARGING, stock.level.index, -self.timeline.hours)

    def reserve(self, balance: Balance) -> None:
        self.uses.reserve(balance)

    def by_rule(self, balance: Balance) -> Callable[[], Decision]:
        """Follow the net load and meet the required levels. With no planner, do only what the baseline does."""
        requests, constraints = [], self.wishes + self.band()
        # With no planner a home battery only follows the net load, and a car or a tank only meets its needs.
        baseline = balance.baselines.get(self.name) or self._likely_baseline()
        is_home_battery = self.can_discharge and baseline is Baseline.SELF_CONSUMPTION
        timer = balance.timers.get(self.name)
        for flow in self.ways:
            room_kw, wanted_kw = balance.room_kw(self.node, flow.factor), balance.wanted_kw(self.node, flow.factor)
            room_kw = self._allowed_kw(flow, room_kw, wanted_kw, balance)
            if balance.is_unplanned:
                wanted_kw, constraints = wanted_kw * is_home_battery, self.band() if is_home_battery else constraints
            if is_home_battery and timer is not None:
                wanted_kw = np.where(timer, room_kw * (flow is self.charge), wanted_kw)
            requests.append(DispatchRequest(flow, room_kw, wanted_kw))
        due = next_due(constraints, self.physics)
        due = due if is_home_battery else due_on_timer(due, constraints, self.physics, requests[0], timer)
        return self._act(requests, due, balance)

    def follow(self, guide: Guide, balance: Balance) -> Callable[[], Decision]:
        """Keep to the planned modes as an inverter would, and leave them for a required level or a grid's limit."""
        requests, rules = [], RULES[list(map(MODES.index, guide.result["mode"]))][guide.source]
        for flow, rule, planned_kw in zip(self.ways, rules.T, guide.powers_kw, strict=True):
            room_kw, net_kw = balance.room_kw(self.node, flow.factor), balance.wanted_kw(self.node, flow.factor)
            request = DispatchRequest.as_planned(flow, room_kw, planned_kw)
            is_free = flow.dispatchability is Dispatchability.FREE
            if self.can_discharge or not is_free:
                wanted_kw = np.where(rule == FlowRule.FOLLOWS, net_kw, request.wanted_kw)
                request = DispatchRequest(
                    flow, room_kw, np.maximum(wanted_kw, is_free * balance.lack_kw(self.node, flow.factor))
                )
            spare_kw = np.maximum(net_kw, planned_kw) if flow is self.charge else net_kw
            requests.append(replace(request, room_kw=self._allowed_kw(flow, request.room_kw, spare_kw, balance)))
        return self._act(requests, just_in_time(self.wishes + self.band(), self.physics, requests), balance)

    def _allowed_kw(self, flow: StorageFlow, room_kw: Floats, own_kw: Floats, balance: Balance) -> Floats:
        """The site's room for a flow, within the battery's limits. One that must not use the grid gets `own_kw`."""
        if flow is self.charge and not self.values["charge_from_grid"]:
            room_kw = np.minimum(own_kw, balance.sun_left_kw)
        if flow is self.charge:
            room_kw = np.minimum(room_kw, self.uses.room_kw(balance))
        if flow is self.discharge and self.values["discharge_to_grid"] is not True:
            room_kw = np.where(balance.export_kw() > 0, 0.0, own_kw)
        for name in self.avoids if flow is self.discharge and not balance.is_unplanned else ():
            room_kw = np.where(balance.draws_kw.get(name, 0.0) > 0, 0.0, room_kw)
        return np.minimum(room_kw, self._series(f"max_{flow.name}_kw"))

    def _act(
        self, requests: list[DispatchRequest], band: tuple[Floats, Floats], balance: Balance
    ) -> Callable[[], Decision]:
        charge_kw, discharge_kw = dispatch(self.physics, requests, *band)
        balance.feed(self.node, discharge_kw - charge_kw, SUPPLIES)
        balance.draws_kw[self.name] = charge_kw
        self.uses.take(balance, charge_kw)
        if not self.values["charge_from_grid"]:
            balance.sun_left_kw -= charge_kw
        return lambda: Decision((charge_kw, discharge_kw))

    def _likely_baseline(self) -> Baseline:
        """The baseline that the fields suggest. A car goes away, and needs more before it does than by its return."""
        minima: Levels = self.values["minima_kwh"]
        is_away = self.discharge.switching.max_kw <= 0
        returns = is_away & ~np.append(is_away[1:], False)
        held_kwh = minima.values[returns[minima.periods]].max(initial=-np.inf)
        is_car = is_away.any() and (minima.values > held_kwh).any()
        return Baseline.AT_ONCE if is_car else Baseline.SELF_CONSUMPTION

    def inflow_kwh(self, charge_kw: Floats, discharge_kw: Floats) -> Floats:
        """What these powers add to the store in each period."""
        return self.charge.inflow(charge_kw) + self.discharge.inflow(discharge_kw)

    def linear_around(self, result: Result, net_kw: Floats) -> Battery:
        """A battery with no running loss that acts like this one near a plan.

        Where the plan runs, the loss is drift. Where it rests, the loss lowers the efficiency of meeting the net load.
        """
        if (loss_kwh := self.running_loss_kwh) is None:
            return self
        linear, runs = copy(self), result["charge_kw"] + result["discharge_kw"] > SLACK
        linear.running_loss_kwh, linear.physics = (
            None,
            replace(self.physics, drift=self.physics.drift - loss_kwh * runs),
        )
        shares = []
        for flow in self.ways:
            wanted_kw = np.where(flow.factor * net_kw > SLACK, np.abs(net_kw), np.inf)
            moved_kwh = flow.gain * np.maximum(np.minimum(wanted_kw, flow.switching.max_kw), SLACK)
            shares.append(np.maximum(1 - ~runs * loss_kwh / moved_kwh, 0.01))
        linear.into, linear.out_of = self.into * shares[0], self.out_of / shares[1]
        linear.charge, linear.discharge = (
            replace(flow, gain=flow.gain * share, running_loss=None)
            for flow, share in zip(self.ways, shares, strict=True)
        )
        linear.ways = (linear.charge, linear.discharge)
        return linear

    def replay(self, decision: Decision, ledger: Ledger) -> Result:
        """Follow the energy from the powers, book costs and misses, and name each period's mode."""
        name, (charge_kw, discharge_kw) = self.name, decision.powers_kw
        energy_kwh, passed_kwh = self.physics.run(self.inflow_kwh(charge_kw, discharge_kw))
        ledger.check_one_way(name, charge_kw, discharge_kw)
        self.uses.replay(charge_kw, ledger)
        for flow, power_kw, cost in zip(self.ways, decision.powers_kw, self.costs, strict=True):
            flow.replay(name, self.node, power_kw, energy_kwh, ledger)
            ledger.other_costs += self.timeline.energy_kwh(cost * power_kw)
            own_limit = f"max_{flow.name}_kw"
            ledger.miss_power(
                name, own_limit, power_kw - self._series(own_limit), self.values[f"{flow.name}_breach_price"]
            )
        store = self._store(ledger.network)
        store.replay(name, (energy_kwh, passed_kwh), ("usage_kw", "gain_kw"), "passes full or empty", ledger)
        if not self.values["charge_from_grid"]:
            ledger.sun_left_kw -= charge_kw
        if not self.values["discharge_to_grid"]:
            ledger.last_checks.append(lambda: ledger.check_one_way(name, discharge_kw, ledger.total_export_kw()))
        result = {
            "charge_kw": charge_kw,
            "discharge_kw": discharge_kw,
            "energy_kwh": energy_kwh,
            "final_value": store.final_value,
        }
        ledger.discharged_kw += discharge_kw
        if self.counts_sales:
            self._replay_sales(decision, result, ledger)
        efforts = [
            Effort(
                power_kw,
                flow.is_utmost(power_kw, energy_kwh, self._series(f"max_{flow.name}_kw")),
                flow.standby.wake_kw if flow.standby else 0.0,
            )
            for flow, power_kw in zip(self.ways, decision.powers_kw, strict=True)
        ]

        modes = None if decision.modes is None else self.modes[decision.modes]
        per_switch, initial = self.switch_cost * self.can_discharge, self._in_force
        inverter = Inverter(
            name,
            self.node,
            self.modes,
            efforts,
            self.avoids,
            per_switch,
            initial,
            self._stay_costs,
            self.can_discharge,
            modes,
        )
        if not (inverters := ledger.shared.setdefault(self.TYPE, [])):
            ledger.last_checks.append(lambda: name_modes(inverters, ledger))
        inverters.append(inverter)

        def finish() -> None:
            avoided_kw = ledger.draw_kw(self.avoids)
            ledger.check(name, np.minimum(discharge_kw, avoided_kw) <= SLACK, "discharges into a device that it avoids")
            result["mode"] = np.array(MODES, dtype=object)[inverter.modes].tolist()

        ledger.last_checks.append(finish)
        return result

    def _replay_sales(self, decision: Decision, result: Result, ledger: Ledger) -> None:
        """Join the batteries whose sales are booked once the whole site's flows are known."""
        if not (sellers := ledger.shared.setdefault(SHARED_KEY, [])):
            ledger.last_checks.append(lambda: book_sales(sellers, ledger))
        gains, claims_kw = (self.charge.gain, self.discharge.gain), [part.powers_kw[0] for part in decision.parts]
        cost = self.values["export_cost"]
        sellers.append(Seller(self.name, result, cost, self.solar_kwh, self.physics, gains, claims_kw))

    def reasons(self, decision: Decision, result: Result, context: ReasonContext) -> list[Reason]:
        """Why the battery charges, discharges or holds. One that cannot discharge is explained as a load."""
        (charge_kw, discharge_kw), energy_kwh = decision.powers_kw, result["energy_kwh"]
        if not self.can_discharge:
            constraints, taken = self.wishes + self.band(), self.uses.taken(context)
            return consumer_reasons(self.charge, constraints, charge_kw, energy_kwh, context, taken)
        is_away = (self.charge.switching.max_kw <= 0) & (self.discharge.switching.max_kw <= 0)
        selling = result.get("sold_kw", discharge_kw), self.solar_kwh is not None
        empty_kwh = np.full(len(is_away), self.low) + (0.0 if self.running_loss_kwh is None else self.running_loss_kwh)
        terms = LossTerms(self.values["running_loss_kw"], self.into, self.out_of, *self.costs, result["final_value"])
        avoided = {name: context.draws_kw[name] > NOTICEABLE_KW for name in self.avoids}
        store = PlannedStore(
            charge_kw, discharge_kw, energy_kwh, empty_kwh, self.high, is_away, self.wishes, *selling, terms, avoided
        )
        return store_reasons(store, context)
