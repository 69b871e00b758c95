"""What a section finds, as a Markdown table that also reads well in a terminal."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass
class Table:
    """Figures, the targets that they miss, and the faults of the plans behind them."""

    title: str
    headings: tuple[str, ...]
    note: str = ""
    rows: list[tuple[str, ...]] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    misses: int = 0
    chart_seconds: dict[tuple[str, str], float] = field(default_factory=dict)
    """Times for the chart, by home and kind of solve."""

    def add(self, *cells: str) -> None:
        """Add a row."""
        self.rows.append(cells)

    def at_most(self, value: float, most: float | None, spec: str = ".2f") -> str:
        """A cell with a figure and its target, if it has one."""
        return f"{value:z{spec}}" if most is None else self._held(value <= most, f"{value:z{spec}}", f"≤ {most:g}")

    def at_least(self, value: float, least: float, spec: str = ".0f") -> str:
        """A cell with a figure and its target."""
        return self._held(value >= least, f"{value:z{spec}}", f"≥ {least:g}")

    def _held(self, holds: bool, figure: str, target: str) -> str:
        self.misses += not holds
        return f"{figure} ({target})" if holds else f"{figure} (MISSES {target})"

    def markdown(self) -> str:
        """The table with its title, note and faults."""
        widths = [max(3, *map(len, column)) for column in zip(self.headings, *self.rows, strict=True)]
        rule = ("-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:]))
        lines = [
            "| " + " | ".join([first.ljust(widths[0]), *map(str.rjust, others, widths[1:])]) + " |"
            for first, *others in (self.headings, rule, *self.rows)
        ]
        parts = (f"## {self.title}", "\n".join(lines), self.note, "\n".join(f"- FAULT {f}" for f in self.faults))
        return "\n\n".join(filter(None, parts))


def milliseconds(seconds: float) -> str:
    """A time with about three digits."""
    return f"{1000 * seconds:,.{1 if seconds < 0.1 else 0}f}"
