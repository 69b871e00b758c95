"""The bill for flows that have happened, by the contract's own terms, with the peaks counted as they go."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ....arrays import Floats
from ....devices.grid.allowances import read_credits, read_tiers
from ....devices.grid.bill import Bill, PeakRise, Tariff, price_flows
from ....devices.grid.device import Grid
from ....model.peak_charge import PeakPrices
from ....schema.quantities import Currency, Unit, read_quantity
from ....schema.reader import Reader, Values
from ...base.metering import PowerSpan
from .counters import Counter
from .peaks import BilledPeak, Tally


def metered_bill(
    grid: Grid,
    counted: Sequence[tuple[BilledPeak, Tally]],
    so_far: Sequence[tuple[Counter, float]],
    edges: Floats,
    import_kw: Floats,
    export_kw: Floats,
) -> Bill:
    """The bill for a plan's first periods, which lie between `edges`. It brings each charge's tally up to date.

    `so_far` has the kWh counted before them, for each tier and then each credit.
    """
    rises = [
        rise
        for (charge, tally), record in zip(counted, grid.values["peaks"], strict=True)
        for rise in _rises(charge, tally, record, edges, export_kw if charge.direction == "export" else import_kw)
    ]
    return price_flows(_billed_tariff(grid, so_far), np.diff(edges) / 3600, import_kw, export_kw, rises)


def _billed_tariff(grid: Grid, so_far: Sequence[tuple[Counter, float]]) -> Tariff:
    """The grid's tariff with these counts, and without the margins that plans keep."""
    if not so_far:
        return grid.tariff
    reader, split = Reader(grid.timeline, Currency(), 1.0), len(grid.values["tiers"])
    tiers = [row | {"so_far_kwh": kwh} for row, (_, kwh) in zip(grid.values["tiers"], so_far[:split], strict=True)]
    earned = [
        row | {"so_far_kwh": kwh, "up_to_kwh": counter.allowed_kwh}
        for row, (counter, kwh) in zip(grid.values["credits"], so_far[split:], strict=True)
    ]
    by_way = read_tiers(tiers, reader)
    return replace(
        grid.tariff, import_tiers=by_way["import"], export_tiers=by_way["export"], credits=read_credits(earned, reader)
    )


def _rises(charge: BilledPeak, tally: Tally, record: Values, edges: Floats, power_kw: Floats) -> Iterator[PeakRise]:
    steps = [(step["above_kw"], step["price"]) for step in record["steps"]]
    prices = PeakPrices(record["price"], record["squared_price"], steps)
    # The scenario's `free_kw` also holds the peak that plans expect, which is paid for like any other.
    free_kw = read_quantity(charge.record.get("free_kw", 0), Unit.POWER)
    for period, ((start, end), mean_kw) in enumerate(zip(pairwise(edges.tolist()), power_kw.tolist(), strict=True)):
        charge.advance(tally, start)
        before_kw = charge.billed_kw(tally)
        charge.add(tally, PowerSpan(start, end, mean_kw))
        charge.advance(tally, end)
        yield PeakRise(period, max(before_kw, free_kw), max(charge.billed_kw(tally), free_kw), prices)
