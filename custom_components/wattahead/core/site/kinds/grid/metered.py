"""The bill for flows that have happened, with the peaks counted as they go."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ....arrays import Floats
from ....devices.grid.bill import Bill, PeakRise, price_flows
from ....devices.grid.device import Grid
from ....model.peak_charge import PeakPrices
from ....schema.quantities import Unit, read_quantity
from ....schema.reader import Values
from ...base.metering import PowerSpan
from .peaks import BilledPeak, Tally


def metered_bill(
    grid: Grid, counted: Sequence[tuple[BilledPeak, Tally]], edges: Floats, import_kw: Floats, export_kw: Floats
) -> Bill:
    """The bill for a plan's first periods, which lie between `edges`. It brings each charge's tally up to date."""
    rises = [
        rise
        for (charge, tally), record in zip(counted, grid.values["peaks"], strict=True)
        for rise in _rises(charge, tally, record, edges, export_kw if charge.direction == "export" else import_kw)
    ]
    return price_flows(grid.tariff, np.diff(edges) / 3600, import_kw, export_kw, rises)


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
