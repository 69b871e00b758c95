"""Both homes' bills, added up for the day and for good."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, astuple, dataclass, field, replace
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np

from ...arrays import Floats
from ...devices.battery.device import Battery
from ...devices.grid.device import Grid
from ...schema.quantities import Unit, read_quantity
from ..base.clock import day_of
from ..base.metering import Stretch
from ..kinds.grid.peaks import BilledPeak, Tally
from .baseline import BaselineHome, BaselineOffset
from .interval import PlanSnapshot, SettlementInterval
from .real import Metered, RealHome

Tallies = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Sums:
    """Money, but for the hours that it covers. The extras are the real home's less the unplanned one's."""

    cost: float = 0.0
    unplanned_cost: float = 0.0
    extra_running_costs: float = 0.0
    extra_left_in_stores: float = 0.0
    hours: float = 0.0

    @property
    def saving(self) -> float:
        """A loss is negative."""
        return self.unplanned_cost - self.cost - self.extra_running_costs + self.extra_left_in_stores

    def __add__(self, other: Sums) -> Sums:
        return Sums(*(mine + theirs for mine, theirs in zip(astuple(self), astuple(other), strict=True)))


@dataclass(frozen=True)
class Savings:
    """`dataclasses.asdict` gives plain JSON, which `read` takes back."""

    day: str = ""  # the local date that `today` is for
    today: Sums = Sums()
    total: Sums = Sums()
    leads: Mapping[str, BaselineOffset] = field(default_factory=dict)
    peaks: Tallies = field(default_factory=dict)
    assumed: tuple[str, ...] = ()  # the devices that on the last page were taken to follow the plan

    @classmethod
    def read(cls, stored: Mapping[str, Any]) -> Savings:
        """Raises on anything that could not be counted on from."""
        today, total = (Sums(**{k: float(v) for k, v in stored[name].items()}) for name in ("today", "total"))
        leads = {
            device_id: BaselineOffset(float(lead["amount"]), float(lead["worth"]), lead["paid"] and float(lead["paid"]))
            for device_id, lead in stored["leads"].items()
        }
        peaks = {key: asdict(Tally(**tally)) for key, tally in stored["peaks"].items()}
        if not all(np.isfinite(figures).all() for tally in peaks.values() for figures in tally.values()):
            raise ValueError("a peak is no number")
        return cls(date.fromisoformat(stored["day"]).isoformat(), today, total, leads, peaks, tuple(stored["assumed"]))


def turned(books: Savings, day: str) -> Savings:
    """The books on that date. A clock that is set back turns nothing."""
    return replace(books, day=day, today=Sums()) if day > books.day else books


def settle(books: Savings, opening: PlanSnapshot, closing: PlanSnapshot, metered: Metered) -> Savings:
    """The books with the time from one plan to the next. Time that is never settled counts for neither home."""
    page = SettlementInterval(opening, closing)
    real = RealHome(page, metered)
    unplanned = BaselineHome(real, books.leads)
    cost, unplanned_cost, extra_running_costs, peaks = 0.0, -unplanned.refund, 0.0, dict(books.peaks)
    for device_id, device in opening.devices.items():
        result = unplanned.results.get(device_id)
        if isinstance(device, Grid) and result:
            real_kw = real.grid_kw[device_id]
            both_ways_kw = np.minimum(*real_kw)  # clouds and kettles, which the unplanned home would have had too
            unplanned_kw = page.cut(result["import_kw"]) + both_ways_kw, page.cut(result["export_kw"]) + both_ways_kw
            cost += _bill(page, device_id, device, real_kw, peaks, "real")
            unplanned_cost += _bill(page, device_id, device, unplanned_kw, peaks, "unplanned")
        elif isinstance(device, Battery) and result and "charge_kw" in result:
            unplanned_wear = _wear(page, device, page.cut(result["charge_kw"] - result["discharge_kw"]))
            extra_running_costs += _wear(page, device, real.drawn_kw[device_id]) - unplanned_wear
    worth_before, worth = (sum(lead.worth for lead in leads.values()) for leads in (books.leads, unplanned.leads))
    sums = Sums(cost, unplanned_cost, extra_running_costs, worth_before - worth, float(page.hours.sum()))
    books = turned(books, day_of(opening.start, opening.zone).isoformat())
    leads = {device_id: lead for device_id, lead in unplanned.leads.items() if lead.amount}
    return Savings(books.day, books.today + sums, books.total + sums, leads, peaks, tuple(real.assumed))


def _wear(page: SettlementInterval, battery: Battery, drawn_kw: Floats) -> float:
    charge_cost, discharge_cost = map(page.cut, battery.costs)
    return page.total(np.where(drawn_kw > 0, charge_cost, -discharge_cost) * drawn_kw)


def _bill(
    page: SettlementInterval, grid_id: str, grid: Grid, flows_kw: tuple[Floats, Floats], peaks: Tallies, home: str
) -> float:
    """Energy, and what the peak charges have grown by. Brings that home's `peaks` up to date."""
    bill = sum(page.total(page.cut(way.billed_per_kwh) * kw) for way, kw in zip(grid.directions, flows_kw, strict=True))
    for stored, tariff in zip(page.opening.peak_charges[grid_id], grid.values["peaks"], strict=True):
        charge = BilledPeak(**stored, zone=page.opening.zone)
        key = f"{home} {grid_id} {charge.key}"
        so_far = {"peak_kw": tariff["so_far_kw"], "days_kw": list(tariff["earlier_days_kw"])}
        tally = Tally(**peaks[key]) if key in peaks else replace(charge.tally({}, page.edges[0]), **so_far)
        bill += peak_growth(charge, tariff, tally, page.edges, flows_kw[charge.direction == "export"]).sum()
        peaks[key] = asdict(tally)
    return float(bill)


def peak_growth(charge: BilledPeak, tariff: Mapping[str, Any], tally: Tally, edges: Floats, power_kw: Floats) -> Floats:
    """What each period adds to the charge. Brings the tally up to date."""
    growth = []
    for (start, end), mean_kw in zip(pairwise(edges.tolist()), power_kw.tolist(), strict=True):
        charge.move_on(tally, start)
        before = _peak_charge(charge, tariff, tally)
        charge.add(tally, Stretch(start, end, mean_kw))
        charge.move_on(tally, end)
        growth.append(max(_peak_charge(charge, tariff, tally) - before, 0.0))  # it falls only as a billing period ends
    return np.array(growth)


def _peak_charge(charge: BilledPeak, tariff: Mapping[str, Any], tally: Tally) -> float:
    """The scenario's `free_kw` also holds the peak that plans expect, which is paid for like any other."""
    peak_kw = max(charge.billed_kw(tally), read_quantity(charge.record.get("free_kw", 0), Unit.POWER))
    steps = sum(step["price"] for step in tariff["steps"] if peak_kw > step["above_kw"])
    return float(tariff["price"] * peak_kw + tariff["squared_price"] * peak_kw**2 + steps)
