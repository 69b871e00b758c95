"""A meter to the public grid, with its prices and limits."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...arrays import Floats, Mask
from ...model.allowance import tier_costs_per_kwh
from ...model.builder import Model
from ...model.flow import DRAWS, SUPPLIES, add_flow, prefer_little_and_late, price
from ...model.matrix import Objective
from ...model.network import GridMeter, Network
from ...model.peak import charge_peak
from ...model.peak_charge import PeakCharge
from ...model.records import Role
from ...model.requirement import limit_power
from ...model.tier import charge_tier, earn_credit
from ...schema.fields import Field, Gaps, Shape, Tier
from ...schema.quantities import Unit
from ...schema.reader import Reader, Values
from ..base.balance import Balance, MeritOrder
from ..base.device import NODE, Decision, Device, Result, Turn
from ..base.fields import breach_price, power_limit
from ..base.ledger import SLACK, Ledger, MeteredFlow
from ..base.reasons import NOTICEABLE_KW, Reason, ReasonContext
from .allowances import CREDITS, STANDING_CHARGE, TIERS, read_credits, read_tiers, standing_per_hour
from .bill import PeakRise, Tariff, price_flows
from .dimming import DIMMED_DEVICES, DIMMED_LIMIT, Dimming
from .peaks import PEAK_FIELDS, read_peaks


@dataclass(frozen=True)
class _Direction:
    """A grid's import or its export, with its prices, limits and peak charges. Earnings are negative prices."""

    name: str
    factor: float
    billed_per_kwh: Floats
    carbon_per_kwh: Floats | float
    own_limit_kw: Floats
    breach_prices: Floats | None
    firm_limit_kw: Floats  # the limits that have no price, together
    billed_peaks: list[PeakCharge]

    @cached_property
    def peaks(self) -> list[PeakCharge]:
        """The peak charges that a plan weighs."""
        return [each for charge in self.billed_peaks for each in charge.expected(self.cost_per_kwh)]

    @property
    def cost_per_kwh(self) -> Floats:
        return self.billed_per_kwh + self.carbon_per_kwh


class Grid(Device):
    """A connection to the public grid, which imports and exports at its prices."""

    TYPE = "grid"
    FIELDS = (
        Field(
            "import_price",
            Shape.SERIES,
            Unit.PRICE,
            required=True,
            low=None,
            gaps=Gaps.REFUSE,
            worst_turns_with="direction",
            tier=Tier.ESSENTIAL,
        ),
        Field(
            "export_price",
            Shape.SERIES,
            Unit.PRICE,
            0.0,
            low=None,
            gaps=Gaps.REFUSE_DATED,
            worst_is_low=True,
            worst_turns_with="direction",
            tier=Tier.ESSENTIAL,
        ),
        power_limit("import_limit_kw", Tier.MORE),
        power_limit("export_limit_kw", Tier.MORE),
        power_limit("limit_kw", Tier.MORE),
        breach_price("import_breach_price"),
        breach_price("export_breach_price"),
        DIMMED_DEVICES,
        DIMMED_LIMIT,
        STANDING_CHARGE,
        TIERS,
        CREDITS,
        *PEAK_FIELDS,
        Field("carbon_g_per_kwh", Shape.SERIES, Unit.CARBON, 0.0),
        Field("carbon_price", Shape.QUANTITY, Unit.CARBON_PRICE, 0.0),
        NODE,
    )
    turn = Turn.WIRING

    def __init__(self, name: str, values: Values, reader: Reader) -> None:
        super().__init__(name, values, reader)
        self.limit_kw = self._limit_kw("limit_kw")
        self.dimming = Dimming(name, values[DIMMED_DEVICES.name], self._limit_kw(DIMMED_LIMIT.name))
        peaks = read_peaks(values, reader)
        carbon_per_kwh = values["carbon_g_per_kwh"] * values["carbon_price"] / 1000
        self.directions = []
        for direction, factor, carbon in (("import", SUPPLIES, carbon_per_kwh), ("export", DRAWS, 0.0)):
            own_kw, breach_prices = self._limit_kw(f"{direction}_limit_kw"), values[f"{direction}_breach_price"]
            firm_kw = np.minimum(self.limit_kw, own_kw) if breach_prices is None else self.limit_kw
            billed = reader.price_sign * factor * values[f"{direction}_price"]
            self.directions.append(
                _Direction(direction, factor, billed, carbon, own_kw, breach_prices, firm_kw, peaks[direction])
            )
        tiers = read_tiers(values["tiers"], reader)
        self.tariff = Tariff(
            self.timeline.hours,
            self.directions[0].billed_per_kwh,
            -self.directions[1].billed_per_kwh,
            standing_per_hour(values["standing_charge"], self.timeline),
            tiers["import"],
            tiers["export"],
            read_credits(values["credits"], reader),
        )
        self._expected = self.tariff.expected()
        self.counts_quantities = bool(any(peaks.values()) or values["tiers"] or values["credits"])

    def _limit_kw(self, field: str) -> Floats:
        return np.full(self.timeline.count, np.inf) if self.values[field] is None else self.values[field]

    def resolve_references(self, devices: Mapping[str, Device]) -> None:
        self.dimming.check_names(devices)

    def add_to_network(self, network: Network) -> None:
        (buy, sell), terms, none_kwh = self.directions, self._expected, np.zeros(self.timeline.count)
        prices = (
            buy.cost_per_kwh + tier_costs_per_kwh(terms.import_tiers, none_kwh),
            -sell.cost_per_kwh - tier_costs_per_kwh(terms.export_tiers, none_kwh),
        )
        limits_kw = buy.firm_limit_kw, sell.firm_limit_kw
        priced_limit = None if buy.breach_prices is None else (buy.own_limit_kw, buy.breach_prices)
        network.meters.append(GridMeter(self.node, *prices, *limits_kw, priced_limit, buy.peaks, terms.credits))

    def build(self, model: Model) -> Callable[[Floats], Decision]:
        """Add both flows, with their limits and charges: money += Σ Δ · (buy · import[t] − sell · export[t])."""
        flows, terms = [], self._expected
        for direction, tiers in zip(self.directions, (terms.import_tiers, terms.export_tiers), strict=True):
            flow = add_flow(model, (self.name, direction.name), Role.GRID, {self.node: direction.factor}, np.inf)
            flows.append(flow)
            price(model, flow, direction.cost_per_kwh)
            prefer_little_and_late(model, flow)
            limit_power(model, flow, direction.firm_limit_kw, Objective.GRID_LIMITS)
            if direction.breach_prices is not None:
                limit_power(model, flow, direction.own_limit_kw, Objective.MONEY, direction.breach_prices)
            errors_kw = model.network.errors_kw if direction.name == "import" else None
            for number, charge in enumerate(direction.peaks):
                key = (self.name, f"{direction.name} peak {number}")
                model.closings.append(partial(charge_peak, model, key, flow, charge, errors_kw))
            for number, tier in enumerate(tiers):
                key = (self.name, f"{direction.name} tier {number}")
                model.closings.append(partial(charge_tier, model, key, flow, tier))
        for number, credit in enumerate(terms.credits):
            model.closings.append(partial(earn_credit, model, (self.name, f"credit {number}"), flows[0], credit))
        model.couplings.append(partial(self.dimming.build, model))
        model.money_offset += float(terms.standing_per_hour @ terms.hours)
        return lambda x: Decision(tuple(x[flow.power.index] for flow in flows))

    def by_rule(self, balance: Balance) -> Callable[[], Decision]:
        """Balance the site: within the limits first, and past them before any load goes unserved."""
        buy_kw, sell_kw = (np.minimum(self.limit_kw, direction.own_limit_kw) for direction in self.directions)
        within = balance.add_flexibility(self.node, MeritOrder.GRID, -buy_kw, sell_kw)
        beyond = balance.add_flexibility(self.node, MeritOrder.BREACH, -np.inf, np.inf)

        def decision() -> Decision:
            taken_kw = balance.state_kw(within) + balance.state_kw(beyond)
            return Decision((np.maximum(-taken_kw, 0.0), np.maximum(taken_kw, 0.0)))

        return decision

    def replay(self, decision: Decision, ledger: Ledger) -> Result:
        """Book the bill, what it is expected to cost later, the carbon and the limits that are passed."""
        result, billed_rises, expected_rises = {}, [], []
        for direction, power_kw in zip(self.directions, decision.powers_kw, strict=True):
            ledger.check_range(self.name, power_kw, np.inf)
            ledger.feed(self.node, power_kw, direction.factor)
            billed_rises += [_rise(charge, power_kw) for charge in direction.billed_peaks]
            expected_rises += [_rise(charge, power_kw) for charge in direction.peaks]
            ledger.other_costs += self.timeline.energy_kwh(direction.carbon_per_kwh * power_kw)
            ledger.miss_power(self.name, "limit_kw", power_kw - self.limit_kw)
            ledger.miss_power(
                self.name, f"{direction.name}_limit_kw", power_kw - direction.own_limit_kw, direction.breach_prices
            )
            result[f"{direction.name}_kw"] = power_kw
        billed, expected = (
            price_flows(tariff, self.timeline.hours, result["import_kw"], result["export_kw"], rises).total
            for tariff, rises in ((self.tariff, billed_rises), (self._expected, expected_rises))
        )
        ledger.last_checks.append(partial(self.dimming.replay, ledger))
        ledger.bill += billed
        ledger.other_costs += expected - billed
        ledger.import_kw[self.node] += result["import_kw"]
        ledger.export_kw[self.node] += result["export_kw"]
        ledger.bought[self.node].append(self._metered(self.directions[0], result["import_kw"], 1.0))
        ledger.sold[self.node].append(self._metered(self.directions[1], result["export_kw"], -1.0))
        return result

    def paid_prices(self, result: Result) -> tuple[Floats, Floats]:
        """The prices to buy and to sell in each period of a plan, with the tiers that it is in."""
        buy, sell = (
            tier_costs_per_kwh(tiers, self.timeline.hours * np.asarray(result[key]))
            for tiers, key in ((self._expected.import_tiers, "import_kw"), (self._expected.export_tiers, "export_kw"))
        )
        return self.tariff.import_price + buy, self.tariff.export_price - sell

    @property
    def rations_power(self) -> bool:
        """Whether more than its prices makes one time better than another: a quantity, or a limit that varies."""
        limits_kw = np.minimum(self.limit_kw, self.directions[0].own_limit_kw)
        return self.counts_quantities or bool((limits_kw != limits_kw[0]).any())

    def is_quiet(self, result: Result) -> Mask:
        """The periods of the dearest price, if a kWh always sells for the same, which is no more than that."""
        buy, sell = (each.billed_per_kwh for each in self.directions)
        is_plain = not self.rations_power and np.ptp(sell) == 0 and 0 <= -sell[0] <= buy.max()
        return np.asarray((buy == buy.max()) & is_plain)

    def _metered(self, direction: _Direction, power_kw: Floats, sign: float) -> MeteredFlow:
        is_open = (direction.firm_limit_kw > 0) | (power_kw > SLACK)
        prices, terms = np.where(is_open, sign * direction.billed_per_kwh, np.nan), self._expected
        tiers, earned = (terms.import_tiers, terms.credits) if sign > 0 else (terms.export_tiers, ())
        return MeteredFlow(power_kw, self.timeline.hours * power_kw, prices, sign, tiers, earned)

    def reasons(self, decision: Decision, result: Result, context: ReasonContext) -> list[Reason]:
        """When the grid imports or exports, and whether a limit, a peak charge or a credit holds it back."""
        buy, sell = self.directions
        import_kw, export_kw = result["import_kw"], result["export_kw"]
        imports, exports = import_kw > NOTICEABLE_KW, export_kw > NOTICEABLE_KW
        cases = {
            "import_at_limit": imports & (import_kw >= np.minimum(self.limit_kw, buy.own_limit_kw) - SLACK),
            "import_for_credit": imports & context.allowances.at_a_credits_limit() & bool(self.tariff.credits),
            "import_at_peak": imports & context.is_capped & bool(buy.peaks),
            "import": imports,
            "export_at_limit": exports & (export_kw >= np.minimum(self.limit_kw, sell.own_limit_kw) - SLACK),
            "export": exports,
        }
        reasons, power_kw = [], import_kw + export_kw
        paid, earned = self.paid_prices(result)
        for stretch in context.stretches(np.select(list(cases.values()), list(cases), "self_sufficient")):
            prices = paid if stretch.kind.startswith("import") else earned
            price = None if stretch.kind == "self_sufficient" else context.price(prices, stretch.periods, power_kw)
            reasons.append(Reason(stretch.kind, *context.span(stretch), {"price": price}))
        return reasons


def _rise(charge: PeakCharge, power_kw: Floats) -> PeakRise:
    """A peak's rise from what is paid for already to the plan's, booked on the last period."""
    peak_kw = charge.peak_kw(charge.intervals.means_kw(power_kw))
    return PeakRise(len(power_kw) - 1, charge.paid_kw, peak_kw, charge.prices)
