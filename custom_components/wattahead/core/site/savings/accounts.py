"""The real and the baseline home's bills, added up for the day and in total."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import date

import numpy as np

from ...arrays import Floats
from ...devices.battery.device import Battery
from ...devices.grid.device import Grid
from ...devices.thermal import ThermalLoad
from ..base.clock import day_of
from ..base.metering import PowerSpan
from ..base.stored import from_json
from ..kinds.grid.counters import Count, Counter
from ..kinds.grid.metered import metered_bill
from ..kinds.grid.peaks import BilledPeak, Tally
from .baseline import BaselineHome, BaselineOffset
from .interval import PlanSnapshot, SettlementInterval
from .real import Metered, RealHome
from .shares import Flows, energy_shares

NO_MONEY = 1e-9


@dataclass(frozen=True)
class Sums:
    """Amounts of money, and the hours that they cover. The extras are the real home's less the unplanned one's."""

    cost: float = 0.0
    unplanned_cost: float = 0.0
    extra_running_costs: float = 0.0
    extra_left_in_stores: float = 0.0
    hours: float = 0.0
    shares: Mapping[str, float] = field(default_factory=dict)
    """The saving by device id. A grid has what is no device's own: peak charges, tiers, credits and losses."""

    @property
    def saving(self) -> float:
        """The saving, which is negative for a loss."""
        return self.unplanned_cost - self.cost - self.extra_running_costs + self.extra_left_in_stores

    def __add__(self, other: Sums) -> Sums:
        return self._combined(other, lambda mine, theirs: mine + theirs)

    def __sub__(self, other: Sums) -> Sums:
        return self._combined(other, lambda mine, theirs: mine - theirs)

    def rounded(self, decimals: int) -> Sums:
        """The sums to a number of decimals."""
        return self._combined(self, lambda mine, _: round(mine, decimals) + 0.0)

    def _combined(self, other: Sums, combine: Callable[[float, float], float]) -> Sums:
        names = (each.name for each in fields(self) if each.name != "shares")
        amounts = {name: combine(getattr(self, name), getattr(other, name)) for name in names}
        ids = {**self.shares, **other.shares}
        shares = {each: combine(self.shares.get(each, 0.0), other.shares.get(each, 0.0)) for each in ids}
        return Sums(**amounts, shares={each: share for each, share in shares.items() if abs(share) > NO_MONEY})


@dataclass(frozen=True)
class Savings:
    """The sums so far, and all that the next interval starts from. Field names are the stored keys."""

    day: str = ""  # the local date that `today` is for
    today: Sums = Sums()
    total: Sums = Sums()
    leads: Mapping[str, BaselineOffset] = field(default_factory=dict)  # by device id
    peaks: Mapping[str, Tally] = field(default_factory=dict)
    assumed: tuple[str, ...] = ()  # the devices that in the last interval were taken to follow the plan
    counted_more_kwh: Mapping[str, float] = field(default_factory=dict)  # by home and counter, than the site has

    @classmethod
    def read(cls, stored: object) -> Savings:
        """The stored savings. Raises on anything that could not be counted on from."""
        savings = from_json(cls, stored)
        return replace(savings, day=date.fromisoformat(savings.day).isoformat())


def turned(savings: Savings, day: str) -> Savings:
    """The savings moved on to a date. A clock that is set back starts no new day."""
    return replace(savings, day=day, today=Sums()) if day > savings.day else savings


def settle(savings: Savings, opening: PlanSnapshot, closing: PlanSnapshot, metered: Metered) -> Savings:
    """The savings with one more settlement interval. Time that is never settled counts for neither home."""
    interval = SettlementInterval(opening, closing)
    real = RealHome(interval, metered)
    unplanned = BaselineHome(real, savings.leads)
    cost, unplanned_cost, peaks = 0.0, -sum(unplanned.refunds.values()), dict(savings.peaks)
    extra_costs: dict[str, float] = {}
    unplanned_flows: dict[str, Flows] = {}
    counts = _Counts(interval, savings.counted_more_kwh)
    for device_id, device in opening.devices.items():
        result = unplanned.results.get(device_id)
        if isinstance(device, Grid) and result:
            real_kw = real.grid_kw[device_id]
            both_ways_kw = np.minimum(*real_kw)  # clouds and kettles, which the unplanned home would have had too
            unplanned_kw = unplanned_flows[device_id] = (
                interval.cut(result["import_kw"]) + both_ways_kw,
                interval.cut(result["export_kw"]) + both_ways_kw,
            )
            cost += _bill(interval, device_id, device, real_kw, peaks, counts, "real")
            unplanned_cost += _bill(interval, device_id, device, unplanned_kw, peaks, counts, "unplanned")
        elif isinstance(device, Battery) and result and "charge_kw" in result:
            unplanned_wear = _wear(interval, device, interval.cut(result["charge_kw"] - result["discharge_kw"]))
            extra_costs[device_id] = _wear(interval, device, real.drawn_kw[device_id]) - unplanned_wear
            if "sold_kw" in result:
                more_sold_kw = real.sold_kw(device_id) - interval.cut(result["sold_kw"])
                extra_costs[device_id] += interval.total(interval.cut(device.values["export_cost"]) * more_sold_kw)
        elif isinstance(device, ThermalLoad) and result:
            more = device.backup_costs(unplanned.real_backup(device_id)) - device.backup_costs(result)
            extra_costs[device_id] = interval.total(interval.cut(more / device.timeline.hours))
    worth_before, worth = (
        sum(offset.worth for offset in offsets.values()) for offsets in (savings.leads, unplanned.offsets)
    )
    sums = Sums(cost, unplanned_cost, sum(extra_costs.values()), worth_before - worth, float(interval.hours.sum()))
    shares = defaultdict(float, energy_shares(real, unplanned.results, unplanned_flows))
    for device_id, offset in unplanned.offsets.items():
        gained = savings.leads.get(device_id, BaselineOffset()).worth - offset.worth
        shares[device_id] += gained - extra_costs.get(device_id, 0.0) - unplanned.refunds.get(device_id, 0.0)
    if grid_id := next(iter(real.grid_kw), None):
        shares[grid_id] = sums.saving - sum(shares.values())
    sums = replace(sums, shares=shares)
    savings = turned(savings, day_of(opening.start, opening.zone).isoformat())
    offsets = {device_id: offset for device_id, offset in unplanned.offsets.items() if offset.amount or offset.timed}
    today, total = savings.today + sums, savings.total + sums
    return Savings(savings.day, today, total, offsets, peaks, tuple(real.assumed), counts.more_kwh)


class _Counts:
    """Each home's counts toward the tiers and credits, kept as the difference from the site's own.

    So a home goes by its own flows, and still takes over what the site counts in a gap, and a count that is typed in.
    """

    def __init__(self, interval: SettlementInterval, more_kwh: Mapping[str, float]) -> None:
        self._interval, self._before_kwh = interval, more_kwh
        self.more_kwh: dict[str, float] = {}

    def follow(self, home: str, grid_id: str, flows_kw: tuple[Floats, Floats]) -> list[tuple[Counter, float]]:
        """A home's counts as the interval opens. Those at its end are noted."""
        opening, closing, edges = self._interval.opening, self._interval.closing, self._interval.edges.tolist()

        def key(counter: Counter, instant: float) -> str:
            return f"{home} {grid_id} {counter.key} {counter.told_kwh} {counter.period(instant, opening.zone)[0]:.0f}"

        sites_kwh, so_far = {key(each, closing.start): kwh for each, kwh in closing.so_far(grid_id)}, []
        for counter, kwh in opening.so_far(grid_id):
            count = Count(edges[0], edges[0], kwh + self._before_kwh.get(key(counter, edges[0]), 0.0), counter.told_kwh)
            so_far.append((counter, max(count.kwh, 0.0)))
            if (name := key(counter, closing.start)) in sites_kwh:
                flowed = map(PowerSpan, edges, edges[1:], flows_kw[counter.direction == "export"].tolist())
                self.more_kwh[name] = counter.counted(count, flowed, edges[-1], opening.zone).kwh - sites_kwh[name]
        return so_far


def _wear(interval: SettlementInterval, battery: Battery, drawn_kw: Floats) -> float:
    charge_cost, discharge_cost = map(interval.cut, battery.costs)
    return interval.total(np.where(drawn_kw > 0, charge_cost, -discharge_cost) * drawn_kw)


def _bill(
    interval: SettlementInterval,
    grid_id: str,
    grid: Grid,
    flows_kw: tuple[Floats, Floats],
    peaks: dict[str, Tally],
    counts: _Counts,
    home: str,
) -> float:
    """One home's bill at one grid. Brings that home's `peaks` and `counts` up to date."""
    counted = []
    for stored, tariff in zip(interval.opening.peak_charges[grid_id], grid.values["peaks"], strict=True):
        charge = BilledPeak(**stored, zone=interval.opening.zone)
        key = f"{home} {grid_id} {charge.key}"
        so_far = {"peak_kw": tariff["so_far_kw"], "days_kw": list(tariff["earlier_days_kw"])}
        peaks[key] = replace(peaks[key]) if key in peaks else replace(charge.new_tally(interval.edges[0]), **so_far)
        counted.append((charge, peaks[key]))
    return metered_bill(grid, counted, counts.follow(home, grid_id, flows_kw), interval.edges, *flows_kw).total
