"""A grid's peak charges: their fields, and the intervals and billing periods that these stand for."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Floats, Mask
from ...errors import ScenarioError
from ...messages import FieldName, Message
from ...model.peak_charge import Intervals, PeakCharge
from ...schema.fields import Field, Shape, Tier
from ...schema.parser import each
from ...schema.quantities import Unit
from ...schema.reader import Reader, Values
from ...schema.timeline import INSTANT_HOURS, Timeline

_PEAK_CHARGES = Message("peak_charges", "peak charges")
DIRECTION = Field("direction", Shape.CHOICE, default="import", choices=("import", "export"))
WINDOW = Field("window", Shape.FLOOR, Unit.NUMBER, 1.0, high=1, between_segments=0.0)
_MINUTES = Field("minutes", Shape.QUANTITY, Unit.MINUTES, low=1, high=1440)
_STEP = (
    Field("above_kw", Shape.QUANTITY, Unit.POWER, required=True),
    Field("price", Shape.QUANTITY, Unit.MONEY, required=True),
)
_PEAK = (
    DIRECTION,
    Field("price", Shape.QUANTITY, Unit.POWER_PRICE, 0.0, tier=Tier.ESSENTIAL),
    Field("squared_price", Shape.QUANTITY, Unit.SQUARED_PRICE, 0.0),
    Field("steps", Shape.RECORDS, parts=_STEP),
    WINDOW,
    replace(_MINUTES, tier=Tier.ESSENTIAL),
    Field("free_kw", Shape.QUANTITY, Unit.POWER, 0.0, tier=Tier.MORE),
    Field("so_far_kw", Shape.QUANTITY, Unit.POWER, 0.0, is_state=True, tier=Tier.MORE),
    Field("drawn_kwh", Shape.QUANTITY, Unit.ENERGY, 0.0, is_state=True),
    Field("resets_at", Shape.INSTANT),
    Field("mean_of_days", Shape.QUANTITY, Unit.NUMBER, low=1, high=31, is_whole=True),
    Field("earlier_days_kw", Shape.QUANTITIES, Unit.POWER),
    Field("later_days", Shape.QUANTITY, Unit.NUMBER, 0.0, high=366, is_whole=True),
)
PEAK_FIELDS = (
    Field("peak_import_price", Shape.QUANTITY, Unit.POWER_PRICE, 0.0, tier=Tier.MORE),
    Field("peak_import_so_far_kw", Shape.QUANTITY, Unit.POWER, 0.0, is_state=True, tier=Tier.MORE),
    replace(_MINUTES, name="peak_minutes", tier=Tier.MORE),
    replace(WINDOW, name="peak_window"),
    Field("peak_export_price", Shape.QUANTITY, Unit.POWER_PRICE, 0.0),
    Field("peak_export_so_far_kw", Shape.QUANTITY, Unit.POWER, 0.0, is_state=True),
    Field("peak_squared_price", Shape.QUANTITY, Unit.SQUARED_PRICE, 0.0),
    Field("peaks", Shape.RECORDS, parts=_PEAK),
)
MAX_PEAKS = 100  # in a scenario


def read_peaks(grid: Values, reader: Reader) -> dict[str, list[PeakCharge]]:
    """By direction, a charge for each peak and each of its billing periods."""
    found: dict[str, list[PeakCharge]] = {"import": [], "export": []}
    timeline = reader.timeline
    reader.tally(_PEAK_CHARGES, len(grid["peaks"]), MAX_PEAKS, "peaks")
    check_window(grid["peak_window"], "peak_window")
    for direction, charges in found.items():
        price, squared_price = grid[f"peak_{direction}_price"], grid["peak_squared_price"] * (direction == "import")
        if price or squared_price:
            reader.tally(_PEAK_CHARGES, 1, MAX_PEAKS, f"peak_{direction}_price")
            intervals, _ = _intervals(grid["peak_window"] > 0, grid["peak_minutes"], 0.0, timeline)
            charges.append(PeakCharge(intervals, price, squared_price, [], 0.0, grid[f"peak_{direction}_so_far_kw"]))
    try:
        each(grid["peaks"], lambda peak: found[peak["direction"]].extend(_billing_periods(peak, timeline)))
    except ScenarioError as error:
        raise ScenarioError(error.cause, field="peaks") from None
    return found


def check_window(window: Floats, field: str) -> None:
    """Refuse a window that is neither open nor shut."""
    if (window % 1).any():
        raise ScenarioError(
            Message("not_zero_or_one", "must be 0 or 1, not {value:g}", value=window[window % 1 > 0][0]),
            field=field,
        )


def _billing_periods(peak: Values, timeline: Timeline) -> list[PeakCharge]:
    """One peak's charges: for the billing period under way, and for the next if it begins in the horizon."""
    check_window(peak["window"], "window")
    if peak["drawn_kwh"] and peak["minutes"] is None:
        raise ScenarioError(
            Message(
                "needs_interval_length",
                "needs {field}, the length of the interval under way",
                field=FieldName("minutes"),
            ),
            field="drawn_kwh",
        )
    if peak["earlier_days_kw"] and peak["mean_of_days"] is None:
        raise ScenarioError(
            Message("needs_field", "needs {field}", field=FieldName("mean_of_days")), field="earlier_days_kw"
        )
    intervals, starts = _intervals(peak["window"] > 0, peak["minutes"], peak["drawn_kwh"], timeline)
    is_later = starts >= (np.inf if peak["resets_at"] is None else peak["resets_at"] - INSTANT_HOURS)
    current = PeakCharge(
        intervals.only(~is_later),
        peak["price"],
        peak["squared_price"],
        [(step["above_kw"], step["price"]) for step in peak["steps"]],
        peak["free_kw"],
        peak["so_far_kw"],
        peak["mean_of_days"] and int(peak["mean_of_days"]),
        tuple(peak["earlier_days_kw"]),
    )
    later = replace(current, intervals=intervals.only(is_later), so_far_kw=0.0, earlier_days_kw=())
    turns = peak["resets_at"] is not None and peak["resets_at"] < timeline.end - INSTANT_HOURS
    current, later = (
        replace(charge, later_days=int(peak["later_days"]) * is_last)
        for charge, is_last in ((current, not turns), (later, turns))
    )
    return [charge for charge in (current, later) if len(charge.intervals.drawn_kw)]


def _intervals(counts: Mask, minutes: float | None, drawn_kwh: float, timeline: Timeline) -> tuple[Intervals, Floats]:
    """The intervals in which some period counts, and when each starts."""
    if minutes is None:
        starts, entries, periods = timeline.edges[:-1], timeline.periods, timeline.periods
        weights, drawn_kw = np.ones(timeline.count), np.zeros(timeline.count)
    else:
        length, now = minutes / 60, timeline.clock(0)
        since_midnight = now.hour + now.minute / 60 + (now.second + now.microsecond / 1e6) / 3600
        first = INSTANT_HOURS - (since_midnight + INSTANT_HOURS) % length
        starts = first + length * np.arange(np.ceil((timeline.end - first - INSTANT_HOURS) / length))
        edges, periods = timeline.pieces(starts)
        entries = np.searchsorted(starts, (edges[:-1] + edges[1:]) / 2) - 1
        weights, drawn_kw = np.diff(edges) / length, np.zeros(len(starts))
        drawn_kw[0] = drawn_kwh / length
    wall_days = np.floor(timeline.to_wall(np.append(0.0, starts)) / 24 + INSTANT_HOURS).astype(np.intp)
    days, counted = np.maximum(wall_days[1:] - wall_days[0], 0), counts[periods]
    used = np.bincount(entries[counted], minlength=len(starts)) > 0
    return Intervals(entries[counted], periods[counted], weights[counted], drawn_kw, days).only(used), starts[used]
