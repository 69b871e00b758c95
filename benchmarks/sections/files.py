"""Cold plans of the case files, against bare solves and their best known cost."""

from __future__ import annotations

from collections.abc import Iterator

from ..chart import BARE, COLD
from ..checks import switches
from ..options import Options
from ..report import Table, milliseconds
from ..timing import time_cold


def run(options: Options) -> Iterator[Table]:
    """One row for each home."""
    table = Table(
        "Cold plans",
        ("Home", "Plan, ms", "Bare, ms", "Bare solves", "Over best known", "Switches", "Over bound", "Status"),
    )
    for home in options.homes:
        cold = time_cold(home.scenario(), options)
        plan = cold.plans[0]
        table.add(
            home.name,
            milliseconds(cold.seconds),
            milliseconds(cold.bare_seconds),
            table.at_most(cold.ratio, home.target.cold),
            table.at_most(plan["objective"] - home.best_known(), home.target.cost, ".4f"),
            str(switches(home.scenario(), plan)),
            "none" if plan["bound"] is None else f"{plan['objective'] - plan['bound']:z.4f}",
            plan["status"],
        )
        table.faults += cold.faults(home.name)
        table.chart_seconds |= {(home.name, COLD): cold.seconds, (home.name, BARE): cold.bare_seconds}
    yield table
