"""One history from a column's parts in several files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from ...devices.solar import Solar
from ...errors import quote
from ...forecast.history import DAY_SECONDS, HOUR_SECONDS, History
from ...forecast.meters import without_faults
from ...forecast.resample import UnevenSeries, common_steps
from ...schema.quantities import Currency, Unit
from .column import Column
from .intervals import as_readings, in_order, of_rows, of_totals
from .nights import with_dark_nights
from .options import ColumnOptions, Note, settle
from .stamps import LONGEST_YEARS
from .units import meaning_of

MIN_HOME_KW = 0.025
SOLAR_OUTPUT = next(field.name for field in Solar.FIELDS if field.unit is Unit.POWER)
AGREEMENT = 0.02  # between two files' values for the same time, which may be rounded differently


def join(columns: Sequence[Column], wanted: ColumnOptions, currency: Currency, note: Note) -> History:
    """One history in the field's unit, scaled. Where files overlap they must agree, and the finer one counts."""
    filled = [in_order(column) for column in columns if _has_values(column, wanted)]
    if not filled:
        raise columns[0].refuse(None, "has no numbers")
    if np.ptp([column.seconds[end] for column in filled for end in (0, -1)]) > 366 * LONGEST_YEARS * DAY_SECONDS:
        raise filled[-1].refuse(None, f"covers, with the other files, more than the limit of {LONGEST_YEARS} years")
    parts: list[tuple[Column, UnevenSeries]] = []
    meter: Column | None = None
    for column in sorted(filled, key=lambda column: column.seconds[0]):
        is_idle = np.isin(column.lines, column.idle_lines) & (wanted.field.unit is Unit.POWER)
        if not np.isfinite(column.values).any():
            column = replace(column, values=np.where(is_idle, 0.0, np.nan))
        meaning = meaning_of(column, wanted, currency, note)
        column = replace(column, values=meaning.zero + meaning.factor * column.values)
        if meaning.is_total:
            meter = _continued(as_readings(column, wanted.clock.stamp), meter)
            intervals = of_totals(meter)
        else:
            intervals = of_rows(replace(column, values=np.where(is_idle, 0.0, column.values)))
            if meaning.is_energy:
                intervals = replace(
                    intervals, values=intervals.values * HOUR_SECONDS / (intervals.ends - intervals.starts)
                )
        _check(column, intervals, wanted, note)
        parts.append((column, intervals))
    history = _overlaid(sorted(parts, key=lambda part: _usual_length(part[1])), wanted)
    history = history.holding(history.values * wanted.scale)
    if wanted.field.name == SOLAR_OUTPUT:
        history = with_dark_nights(history, wanted.clock.zone)
    _note_gaps(history, [column for column, _ in parts], wanted, note)
    return history


def _has_values(column: Column, wanted: ColumnOptions) -> bool:
    return bool(np.isfinite(column.values).any() or (column.idle_lines and wanted.field.unit is Unit.POWER))


def _note_gaps(history: History, columns: Sequence[Column], wanted: ColumnOptions, note: Note) -> None:
    if len(gaps := np.flatnonzero(np.isnan(history.values))):
        second = history.start + int(gaps[0]) * history.step_seconds
        column = next((each for each in reversed(columns) if each.seconds[0] <= second), columns[0])
        hours, when = len(gaps) * history.step_seconds / HOUR_SECONDS, datetime.fromtimestamp(second, wanted.clock.zone)
        cause = f"has no value at {when:%Y-%m-%d %H:%M}; its gaps are {hours:.4g} h in all"
        note(str(column.refuse(_row_at(column, second), cause)))


def _continued(column: Column, earlier: Column | None) -> Column:
    """A running total with the previous file's last reading, so that the step between two files is not lost."""
    if earlier is None or earlier.seconds[-1] >= column.seconds[0]:
        return column
    lines, seconds = np.append(column.lines[0], column.lines), np.append(earlier.seconds[-1], column.seconds)
    return replace(column, lines=lines, seconds=seconds, values=np.append(earlier.values[-1], column.values))


def _usual_length(intervals: UnevenSeries) -> float:
    return float(np.median(intervals.ends - intervals.starts))


def _check(column: Column, intervals: UnevenSeries, wanted: ColumnOptions, note: Note) -> None:
    field, values = wanted.field, np.nan_to_num(intervals.values * wanted.scale)
    if (
        field.unit is Unit.POWER
        and column.states_until is None
        and _usual_length(intervals) >= DAY_SECONDS - HOUR_SECONDS
    ):
        cause = "has a day or more between its values, which hides when power was used; export hours or less"
        raise column.refuse(None, f"{cause} (the Energy dashboard does for up to three days at a time)")
    if abs(values[worst := int(np.abs(values).argmax())]) > field.unit.largest:
        raise column.refuse(_row_at(column, intervals.starts[worst]), "is too large to be real; mend the cell")
    if field.unit is Unit.POWER and wanted.unit is None:
        if (odd := np.isnan(without_faults(values))).any():
            cause = "is far from all its other values; mend the cell or empty it or, if it is real,"
            row = _row_at(column, intervals.starts[odd.argmax()])
            raise column.refuse(row, f"{cause} {settle('unit', column.unit or 'kW')}")
        if 0 < np.abs(values).max() < MIN_HOME_KW and (column.unit or "").lower() in ("w", "wh"):
            cause = f"is never above {MIN_HOME_KW * 1000:g} W, so it may not be in {column.unit}"
            raise column.refuse(None, f"{cause}; {settle('unit', 'W', 'kW', 'Wh', 'kWh')}")
    if field.low == 0 and values.max() <= 0 and values.min() < -0.1:
        row = _row_at(column, intervals.starts[values.argmin()])
        if not wanted.is_term:
            advice = 'if its sign is the other way round, give the column "scale": -1'
            if wanted.scale < 0:
                advice = 'remove its "scale" or, to subtract it from another column, put both in a "sum"'
            raise column.refuse(row, f"is never above zero; {advice}")
        if wanted.scale > 0:
            note(str(column.refuse(row, 'is never above zero, so the sum subtracts it; to add it, give "scale": -1')))


def _row_at(column: Column, second: float) -> int:
    side = np.searchsorted(column.seconds, second, side="right") - (column.stamp != "end")
    return int(np.clip(side, 0, len(column.seconds) - 1))


def _overlaid(parts: Sequence[tuple[Column, UnevenSeries]], wanted: ColumnOptions) -> History:
    start, step, count = common_steps([intervals for _, intervals in parts])
    values, owners = np.full(count, np.nan), np.zeros(count, dtype=np.intp)
    for index, (column, intervals) in enumerate(parts):
        first, last = int((intervals.starts[0] - start) // step), int(np.ceil((intervals.ends[-1] - start) / step))
        own, known = intervals.on_steps(start + first * step, step, last - first).values, values[first:last]
        if len(both := np.flatnonzero(np.isfinite(own) & np.isfinite(known))):
            apart = own[both] - known[both]
            worst = first + int(both[np.abs(apart).argmax()])
            other, theirs = parts[owners[worst]]
            if other.path == column.path and other.name != column.name:
                cause = f"and {quote(other.name)} are both in this file, but a list names one column in several files"
                raise column.refuse(None, f'{cause}; name one, or add them up as {{"sum": [{{"column": …}}, …]}}')
            # A coarser file has the finer one's means, so only their sums can be held against each other.
            is_alike = _usual_length(intervals) == _usual_length(theirs) and column.states_until is None
            is_long = len(both) * step >= (0 if is_alike else DAY_SECONDS / 4)
            error = np.abs(apart).sum() if is_alike else abs(apart.sum())
            if is_long and error > AGREEMENT * (1 if is_alike else 5) * np.abs(known[both]).sum() + 1e-6:
                when = datetime.fromtimestamp(start + worst * step, wanted.clock.zone)
                cause = f"differs from {quote(other.name)} in {other.path} at {when:%Y-%m-%d %H:%M}"
                raise column.refuse(_row_at(column, when.timestamp()), f"{cause}; {settle('file', 'the right one')}")
        owners[first:last][np.isnan(known)] = index
        values[first:last] = np.where(np.isnan(known), own, known)
    return History(start, step, values)
