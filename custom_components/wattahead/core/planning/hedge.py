"""The level that a battery should soon reach, on average over the forecast's outcomes.

The rest of the site is taken as planned. For one store with convex costs the future is then summed up by one curve:
the level up to which a kWh is worth at least λ, for each λ. Working back a period only shifts and clips that curve, so
all outcomes together cost less than one solve.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, count_until, filled
from ..devices.base.allowances import PlannedAllowances
from ..devices.base.ledger import SLACK
from ..devices.battery.device import Battery
from ..devices.grid.device import Grid
from ..model.builder import Model
from ..model.choices import AT_LEAST
from ..model.peak_charge import PeakCharge
from ..model.records import Dispatchability
from ..solve.solver import Solution
from ..solve.tuning import Tuning
from .replay import Replay

NEEDY_SHARE = 0.2  # of the outcomes: those that full caution plans for
PEAKS_TRIED, MONTH_DAYS = 16, 31


@dataclass(frozen=True)
class _Home:
    """The rest of the site as the battery sees it, for each period."""

    net_kw: Floats  # before curtailing
    buy: Floats
    sell: Floats
    import_kw: Floats  # limits
    export_kw: Floats
    past_import: Floats  # the price of a kWh beyond the import limit


@dataclass(frozen=True)
class _Band:
    """The levels between which to hold a battery at the end of a period."""

    period: int
    low: float
    high: float
    is_lower: bool  # than the central plan's level
    gain: float  # how much more the move to the nearer is worth over the outcomes than on the central forecast


@dataclass(frozen=True)
class LevelHedge:
    """What a battery's hedged levels mean for the rest of the site."""

    bands: list[_Band]
    central: Solution

    def adjust(self, model: Model) -> None:
        """Where it stores less, let no tank or building store more than planned, which would undo that at a loss."""
        for period in (each.period for each in self.bands if each.is_lower):
            for stock, planned in zip(model.stocks, self.central.problem.stocks, strict=True):
                level = self.central.x[planned.level.index[period]]
                if (
                    sum(feed.factor * feed.gain.sum() for feed in stock.feeds) <= 0
                ):  # unless power lowers it, as in cooling
                    stock.level.upper[period] = min(stock.level.upper[period], level + SLACK)
                else:
                    stock.level.lower[period] = max(stock.level.lower[period], level - SLACK)

    def gain(self, hedged: Replay) -> float:
        """How much more the hedged plan is worth over the outcomes than on the central forecast."""
        return max(each.gain for each in self.bands)


def hedge_level(plan: Replay, solution: Solution, tuning: Tuning) -> LevelHedge | None:
    """Give a battery the levels to keep to; None if the plan's own first period is as good as any.

    Where switches have a cost, the end of the present prices is hedged too, so that one stretch is planned for it all.
    """
    errors_kw, battery = plan.ledger.network.errors_kw, _hedged_battery(plan)
    if errors_kw is None or battery is None or plan.scenario.timeline.count < 2:
        return None
    if battery.counts_sales and _adds_to_export(plan, battery):
        return None
    if (home := _home(plan, battery, tuning.hedge_past_limit_factor)) is None:
        return None
    hedged, battery = battery, battery.linear_around(plan.results[battery.name], home.net_kw)
    levels = plan.results[battery.name]["energy_kwh"]
    worths = _worths(home, battery, plan.results[battery.name]["final_value"], tuning.hedge_prices)
    floor, ceiling = _band(battery, levels)
    outcomes_kw = np.vstack([home.net_kw + errors_kw, home.net_kw]).astype(np.float32)  # twice as fast, and fine enough
    flows_kw = _flows_kw(home, battery, worths)
    last = np.where(worths < plan.results[battery.name]["final_value"], ceiling[-1], floor[-1])
    # Neighbouring worths often lead to the same moves throughout.
    differs = np.append(True, (flows_kw[..., 1:] != flows_kw[..., :-1]).any(axis=(0, 1)) | (last[1:] != last[:-1]))
    later = _changes(battery, flows_kw[..., differs], outcomes_kw, slice(1, None))
    ends = {0, _end_of_stretch(home, battery, tuning) if battery.switch_cost else 0}
    curves = _work_back(last[differs], later, battery, (floor, ceiling), ends)
    reached, bands = np.full(len(worths), levels[0]), []
    step = (battery.high - battery.low) / (tuning.hedge_levels - 1)
    for period, changes in enumerate(_changes(battery, flows_kw, home.net_kw[None], slice(max(ends) + 1))):
        reached = battery.physics.retention[period] * reached + battery.physics.drift[period] + changes.ravel()
        if period in ends:
            outcomes, planned = curves[period][differs.cumsum() - 1], levels[period + 1]
            curve = _average(outcomes[:, :-1], worths, plan.scenario.caution, tuning.hedge_levels)
            best = _nearest_best(reached, curve, planned)
            if battery.discharge.dispatchability is not Dispatchability.FREE and best < planned:
                best = max(best, min(battery.physics.idle(period, levels[period]), planned))
            # Within a stretch of one price, the first period is hedged only for a gain that the others cannot make.
            is_needless = period < max(ends) and _gain(curve, reached, worths, planned, best) < battery.switch_cost
            if abs(best - planned) > step + SLACK and not is_needless:
                gain = _gain(curve, outcomes[:, -1], worths, planned, best)
                # A charge can be set exactly, but the coarse powers by which its modes are chosen would overshoot.
                leeway = step if best > levels[0] else np.inf
                beyond = best + np.sign(best - planned) * leeway
                bands.append(_Band(period, min(best, beyond), max(best, beyond), best < planned, gain))
        reached = reached.clip(floor[period], ceiling[period])
    hedged.hedges = [(each.period, each.low, each.high) for each in bands]
    return LevelHedge(bands, solution) if bands else None


def _end_of_stretch(home: _Home, battery: Battery, tuning: Tuning) -> int:
    """The last period with the present prices, or a near one if today's outcomes cannot speak of their end."""
    count, edges = count_until((home.buy != home.buy[0]) | (home.sell != home.sell[0])), battery.timeline.edges
    if count == len(home.buy) or edges[count] > tuning.hedge_stretch_hours:
        count = count_until(edges[1:-1] > tuning.hedge_near_hours + SLACK)
    return max(count - 1, 0)


def _nearest_best(reached: Floats, curve: Floats, planned: float) -> float:
    """Of the levels at which what a kWh costs meets what it is worth, the one nearest to the plan's."""
    least, most = np.clip([np.minimum(reached, curve).max(), np.maximum(reached, curve).min()], reached[0], reached[-1])
    return float(least if planned < least else min(planned, most))


def _gain(curve: Floats, other: Floats, worths: Floats, planned: float, level: float) -> float:
    """How much more a move from the planned level is worth by one curve than by another: the area between them."""
    low, high = sorted([planned, level])
    between = curve.clip(low, high) - other.clip(low, high)
    return float(np.sign(level - planned) * (between[1:] + between[:-1]) @ np.diff(worths)) / 2


def _adds_to_export(plan: Replay, battery: Battery) -> bool:
    """Whether the battery discharges while the site exports. The hedge cannot tell its sales from the sun's."""
    return bool((np.minimum(plan.results[battery.name]["discharge_kw"], plan.ledger.total_export_kw()) > SLACK).any())


def _hedged_battery(plan: Replay) -> Battery | None:
    """The largest battery that is always there, and whose charging a plan can set freely."""
    batteries = (device for device in plan.scenario.devices if isinstance(device, Battery))
    free = [
        battery
        for battery in batteries
        if battery.charge.dispatchability is Dispatchability.FREE
        and all(flow.switching.max_kw.all() and not flow.switching.min_kw.any() for flow in battery.ways)
    ]
    return max(free, key=lambda battery: battery.high - battery.low, default=None)


def _home(plan: Replay, battery: Battery, past_limit_factor: float) -> _Home | None:
    """The planned site around a battery; None if no grid reaches it.

    The planned flow counts as a limit where more would raise a peak, pass a tier's threshold or lose a credit.
    """
    ledger, result = plan.ledger, plan.results[battery.name]
    node = ledger.uplink(battery.node)[0]
    if not (grids := [device for device in plan.scenario.devices if isinstance(device, Grid) and device.node == node]):
        return None
    allowances = PlannedAllowances(ledger, node)
    buy, sell = np.add(ledger.network.prices(node), allowances.price_changes())
    more_to_buy, more_to_sell = allowances.at_thresholds()
    buy, sell = buy - more_to_buy, sell + more_to_sell
    dearest = np.abs(buy[np.isfinite(buy)]).max(initial=0.0) or ledger.network.typical_price()
    import_kw, export_kw = (
        np.sum([np.minimum(grid.limit_kw, grid.directions[side].own_limit_kw) for grid in grids], axis=0)
        for side in (0, 1)
    )
    past_import = np.full(len(buy), past_limit_factor * dearest)
    net_kw = ledger.import_kw[node] - ledger.export_kw[node] + result["discharge_kw"] - result["charge_kw"]
    for charge in (charge for grid in grids for charge in grid.directions[0].peaks):
        peak_kw = _peak_to_hold_kw(plan, battery, charge, ledger.import_kw[node], net_kw)
        counts = np.isin(ledger.timeline.periods, charge.intervals.periods) & (peak_kw < import_kw)
        import_kw = np.where(counts, peak_kw, import_kw)
        past_import[counts] = charge.price + 2 * charge.squared_price * peak_kw or dearest
    has_credit, has_tier = allowances.in_kept_credits(), more_to_buy > 0
    past_import = np.select([has_credit, has_tier], [past_limit_factor * dearest, more_to_buy], past_import)
    import_kw = np.where(has_credit | has_tier, np.minimum(import_kw, ledger.import_kw[node]), import_kw)
    export_kw = np.where(more_to_sell > 0, np.minimum(export_kw, ledger.export_kw[node]), export_kw)
    sell = np.where(np.isfinite(sell), sell, 0.0)
    if ledger.curtailed_kw.any():
        sell = np.where(buy < 0, sell, np.maximum(sell, 0.0))
        net_kw = net_kw - ledger.curtailed_kw * (buy >= 0)
    return _Home(
        net_kw, np.where(np.isfinite(buy), buy, 0.0), sell, np.asarray(import_kw), np.asarray(export_kw), past_import
    )


def _peak_to_hold_kw(plan: Replay, battery: Battery, charge: PeakCharge, grid_kw: Floats, net_kw: Floats) -> float:
    """The planned peak; but where it is raised now to spare the battery, only as far as that pays over the outcomes.

    Where the battery would have lasted, a rise is lost, unless a later day needs it. Elsewhere, what it spares is
    spread over the hours to come.
    """
    result, errors_kw, hours = plan.results[battery.name], plan.ledger.network.errors_kw, battery.timeline.hours
    means_kw, counts = charge.intervals.means_kw(grid_kw), np.isin(battery.timeline.periods, charge.intervals.periods)
    planned_kw = max(charge.paid_kw, charge.peak_kw(means_kw))
    is_priced = (charge.price or charge.squared_price) and not charge.mean_of_days  # up to a step, a rise is free
    is_raised_now = counts[0] and means_kw[0] > charge.paid_kw + SLACK and result["discharge_kw"][0] > SLACK
    if errors_kw is None or not (is_priced and is_raised_now):
        return planned_kw
    outcomes_kw, max_in_kw = net_kw + errors_kw, battery.charge.switching.max_kw
    if not battery.values["charge_from_grid"]:
        max_in_kw = np.clip(-outcomes_kw, 0.0, max_in_kw)
    interval_hours = hours[0] / charge.intervals.weights[0]
    lost_share = max(MONTH_DAYS - charge.later_days, 1) / MONTH_DAYS  # the chance that the highest day is behind
    for peak_kw in np.linspace(charge.paid_kw, planned_kw, PEAKS_TRIED).tolist():
        over_kw = np.maximum(outcomes_kw - np.where(counts, peak_kw, np.inf), -max_in_kw)
        drained_kwh = np.cumsum(over_kw * np.where(over_kw > 0, -battery.discharge.gain, battery.charge.gain), axis=1)
        is_short = drained_kwh.max(axis=1) > result["energy_kwh"][0] - battery.low
        later_hours = battery.timeline.edges[drained_kwh.argmax(axis=1) + 1] - interval_hours
        if (interval_hours / np.maximum(later_hours, interval_hours))[is_short].sum() <= lost_share * (~is_short).sum():
            return float(peak_kw)
    return planned_kw


def _worths(home: _Home, battery: Battery, final_value: float, count: int) -> Floats:
    """Worths of a stored kWh to try: either side of those at which a best move changes, the first period's all."""
    prices = np.array([home.buy, home.sell, 0 * home.buy, home.buy + home.past_import])
    turns = np.round([(prices + battery.costs[0]) / battery.into, (prices - battery.costs[1]) * battery.out_of], 9)
    others = sorted(set(turns[:, :2].ravel().tolist()))
    if len(others) > count:
        others = [others[n * (len(others) - 1) // (count - 1)] for n in range(count)]
    turns = np.array(list({*turns[:, :, 0].ravel().tolist(), *others, final_value, float(turns.max())}))
    nudge = 1e-7 * (1 + np.abs(turns))
    return np.sort(np.concatenate([turns - nudge, turns + nudge]))


def _band(battery: Battery, levels: Floats) -> tuple[Floats, Floats]:
    """The floor and ceiling at each period's end: the band and the required levels, as far as the plan keeps them."""
    floor, ceiling = np.full(len(levels) - 1, battery.low), np.full(len(levels) - 1, battery.high)
    for constraint in battery.wishes:
        tighten, bound = (np.maximum, floor) if constraint.side == AT_LEAST else (np.minimum, ceiling)
        tighten.at(bound, constraint.levels.periods, constraint.levels.values)
    return np.minimum(floor, levels[1:]), np.maximum(ceiling, levels[1:])


def _flows_kw(home: _Home, battery: Battery, worths: Floats) -> Floats:
    """By period and worth: the grid's flow up to which charging pays, and that down to which discharging does."""
    # As the grid's flow rises, its price steps up at each of these flows: from spilling to selling, and so on.
    never, sell = filled(np.inf, len(home.buy)), np.minimum(home.sell, home.buy)
    steps_kw = np.array([-never, -home.export_kw, 0 * home.buy, home.import_kw, never])
    prices = np.array([np.minimum(sell, 0.0), sell, home.buy, home.buy + home.past_import])[:, None, :, None]
    into, out_of = (abs(flow.gain / battery.timeline.hours) for flow in battery.ways)
    charge_cost, discharge_cost = battery.costs
    bids = [worths * into[:, None] - charge_cost[:, None], worths * out_of[:, None] + discharge_cost[:, None]]
    return np.asarray(steps_kw[(prices < np.array(bids)).sum(axis=0), battery.timeline.periods[:, None]])


def _changes(battery: Battery, flows_kw: Floats, net_kw: NDArray[np.floating], periods: slice) -> Floats:
    """By period, worth and outcome: the change of level that is best if a stored kWh has that worth."""

    def column(values: Floats) -> Floats:
        return values[periods, None, None].astype(net_kw.dtype)

    net = np.ascontiguousarray(net_kw.T[periods, None, :])
    up_to_kw, down_to_kw = flows_kw[:, periods, :, None].astype(net_kw.dtype)
    max_in_kw, max_out_kw = (column(np.minimum(flow.switching.max_kw, 1e6)) for flow in battery.ways)
    if not battery.values["charge_from_grid"]:
        max_in_kw = np.minimum(-net, max_in_kw)
    if not battery.may_sell or battery.counts_sales:
        max_out_kw = np.minimum(net, max_out_kw)
    charged, discharged = up_to_kw - net, net - down_to_kw
    for power_kw, max_kw, flow in zip((charged, discharged), (max_in_kw, max_out_kw), battery.ways, strict=True):
        np.minimum(power_kw, max_kw, out=power_kw).clip(0.0, np.inf, out=power_kw)
        power_kw *= column(flow.gain)
    return np.asarray(charged + discharged)


def _work_back(
    last: Floats, changes: Floats, battery: Battery, band: tuple[Floats, Floats], ends: set[int]
) -> dict[int, Floats]:
    """Each outcome's curve at the ends of some periods, worked back from the curve at the horizon's end."""
    drift, retention = battery.physics.drift.tolist(), np.maximum(battery.physics.retention, 1e-6).tolist()
    (lows, highs), found = (bound.tolist() for bound in band), {}
    curves = np.repeat(last[:, None].astype(changes.dtype), changes.shape[2], axis=1)
    for period in range(len(changes), 0, -1):
        curves -= changes[period - 1]
        if drift[period] or retention[period] != 1:
            curves = (curves - drift[period]) / retention[period]
        curves.clip(lows[period - 1], highs[period - 1], out=curves)
        if period - 1 in ends:
            found[period - 1] = curves.copy()
    return found


def _average(curves: Floats, worths: Floats, caution: float, count: int) -> Floats:
    """The curve of the mean worth of a kWh at each level. Caution gives the neediest outcomes more of a say."""
    levels, outcomes = np.linspace(float(curves.min()), float(curves.max()), count), curves.shape[1]
    cells = np.rint((curves - levels[0]) / max(levels[1] - levels[0], 1e-12)).astype(np.intp)
    reaching = np.bincount((cells + count * np.arange(len(worths))[:, None]).ravel(), None, count * len(worths))
    keeping = outcomes - reaching.reshape(-1, count).cumsum(axis=1)[:, :-1]  # by worth, the kWh above each level
    needy = max(round(NEEDY_SHARE * outcomes), 1)
    share = (1 - caution) * keeping / outcomes + caution * np.minimum(keeping / needy, 1.0)
    # A kWh is worth the turn between the last worth at which it is kept and the next.
    turns = np.concatenate([worths[:1], (worths[1:] + worths[:-1]) / 2, worths[-1:]])
    mean = turns[0] + ((turns[1:] - turns[:-1])[:, None] * share).sum(axis=0)
    return np.asarray(levels[(mean > worths[:, None]).sum(axis=1)])
