"""A plan as a table that fits the terminal: many periods share a row, and many devices take several tables."""

from __future__ import annotations

import io
import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import TextIO

import numpy as np
from numpy.typing import ArrayLike, NDArray
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from .plan_json import DeviceJson, PlanJson, shown_devices
from .summary import period_hours
from .text import encodable, label, number

MAX_ROWS = 60
ROW_MINUTES = (5, 10, 15, 30, 60, 120, 180, 240, 360, 720, 1440)
WIDEST_HEADING = 12
GAP = 2
# Signs are those of Home Assistant's Energy dashboard: (the positive flow, the negative flow, the legend).
_NET_FLOWS = (
    ("import_kw", "export_kw", "grid + imports, - exports"),
    ("discharge_kw", "charge_kw", "battery + discharges, - charges"),
    ("forward_kw", "reverse_kw", "connection + forward, - reverse"),
)
_LEVELS = {"energy_kwh": "kWh", "temperature_c": "°C"}
_RULE_UNDER_HEADINGS = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)


@dataclass(frozen=True)
class _Column:
    name: str
    unit: str
    cells: list[str]

    @property
    def width(self) -> int:
        longest_word = max(map(cell_len, self.name.split()), default=0)
        return max(min(longest_word, WIDEST_HEADING), len(self.unit), *map(len, self.cells))


class _Rows:
    """Which periods each row covers: one each if they are few, else those that start in one stretch of the clock."""

    def __init__(self, plan: PlanJson) -> None:
        self._hours = period_hours(plan)
        starts = [datetime.fromisoformat(boundary) for boundary in plan["boundaries"][:-1]]
        self._firsts, self.minutes = list(range(len(starts))), 0
        for minutes in ROW_MINUTES:
            if len(self._firsts) <= MAX_ROWS:
                break
            # The offset keeps apart the two passes through the hour in which the clocks go back.
            slots = [(t.date(), (t.hour * 60 + t.minute) // minutes, t.utcoffset()) for t in starts]
            self._firsts = [index for index, slot in enumerate(slots) if index == 0 or slot != slots[index - 1]]
            self.minutes = minutes
        self.starts = [starts[index] for index in self._firsts]

    def means(self, per_period: ArrayLike) -> NDArray[np.float64]:
        sums = np.add.reduceat(self._hours * np.asarray(per_period, dtype=float), self._firsts)
        return np.asarray(sums / np.add.reduceat(self._hours, self._firsts))

    def ends(self, per_boundary: list[float]) -> list[float]:
        return [per_boundary[index] for index in (*self._firsts[1:], -1)]

    def labels(self) -> list[str]:
        days = [f"{start:%a} {start.day:2}" for start in self.starts]
        return [
            f"{day if index == 0 or day != days[index - 1] else '':6} {start:%H:%M}"
            for index, (day, start) in enumerate(zip(days, self.starts, strict=True))
        ]


def table(plan: PlanJson, width: int, stream: TextIO) -> str:
    """The plan's prices, powers and levels in lines of at most `width`, in characters that `stream` can show."""
    rows = _Rows(plan)
    times = _Column("", "", rows.labels())
    groups = [_price_columns(plan["marginal_price"], rows)]
    groups += [list(_device_columns(label(name), result, rows)) for name, result in shown_devices(plan).items()]
    groups = [[_Column(encodable(c.name, stream), encodable(c.unit, stream), c.cells) for c in g] for g in groups]
    tables = [_render([times, *columns], width) for columns in _share_out(groups, width - times.width)]
    return "\n\n".join([*tables, textwrap.fill(_legend(plan, rows), width)])


def _price_columns(prices: dict[str, list[float]], rows: _Rows) -> list[_Column]:
    columns = []
    for node, per_period in prices.items():
        means = rows.means(per_period)
        cells = [number(price, 3 if np.abs(means).max() < 10 else 1) for price in means]
        columns.append(_Column("price" if len(prices) == 1 else f"{label(node)} price", "/kWh", cells))
    return columns


def _device_columns(name: str, result: DeviceJson, rows: _Rows) -> Iterator[_Column]:
    def power(unit: str, kw: ArrayLike) -> _Column:
        return _Column(name, unit, [number(mean) if abs(mean) >= 0.005 else "." for mean in rows.means(kw)])

    for positive, negative, _ in _NET_FLOWS:
        if positive in result:
            yield power("kW", np.subtract(result[positive], result[negative]))
    if "power_kw" in result:
        yield power("kW", result["power_kw"])
    if any(result.get("curtailed_kw", ())):
        yield power("kW cut", result["curtailed_kw"])
    for key, unit in _LEVELS.items():
        if key in result:
            yield _Column(name, unit, [number(level, 1) for level in rows.ends(result[key])])


def _share_out(groups: list[list[_Column]], room: int) -> list[list[_Column]]:
    """The columns in as few tables as fit, of about equal width. A group stays together if it fits in one."""

    def span(columns: list[_Column]) -> int:
        return sum(column.width + GAP for column in columns)

    def pack(most: int) -> list[list[_Column]]:
        tables: list[list[_Column]] = []
        for piece in pieces:
            if not tables or span(tables[-1]) + span(piece) > most:
                tables.append([])
            tables[-1] += piece
        return tables

    pieces = [piece for g in groups if g for piece in ([g] if span(g) <= room else [[column] for column in g])]
    fewest = len(pack(room))
    even = min(room, math.ceil(sum(map(span, pieces)) / max(fewest, 1)))
    return next(tables for most in range(even, room + 1) if len(tables := pack(most)) == fewest)


def _render(columns: list[_Column], width: int) -> str:
    # The box's own rule between columns is one of the GAP spaces.
    grid = Table(box=_RULE_UNDER_HEADINGS, show_edge=False, pad_edge=False, padding=(0, 0, 0, GAP - 1))
    for column in columns:
        # A Text is never read as markup or as an emoji code.
        grid.add_column(Text(f"{column.name}\n{column.unit}"), justify="right", width=column.width, overflow="fold")
    grid.add_row(*(Text("\n".join(column.cells)) for column in columns))
    output = io.StringIO()
    Console(file=output, width=width, height=MAX_ROWS, color_system=None, legacy_windows=False).print(grid)
    return "\n".join(line.rstrip() for line in output.getvalue().splitlines())


def _legend(plan: PlanJson, rows: _Rows) -> str:
    keys = {key for result in plan["devices"].values() for key in result}
    length = f"{rows.minutes // 60} h" if rows.minutes >= 60 else f"{rows.minutes} min"
    signs = "; ".join(legend for key, _, legend in _NET_FLOWS if key in keys)
    sentences = (
        f"Each row is the mean of {length}; --json has every period." if rows.minutes else "",
        "The price is what one more kWh would cost.",
        "Levels are those at the row's end." if keys & _LEVELS.keys() else "",
        f"Signs: {signs}." if signs else "",
    )
    return " ".join(filter(None, sentences))
