"""A battery's backtests: their CPU time and share of the foresight saving, against version 0.1's in the same run."""

from __future__ import annotations

import json
from collections.abc import Iterator

from ..backtests import HOME_YEAR
from ..options import Options
from ..release import Span, against_release
from ..report import Table
from ..shared import SHARED

LEAST_TIMES_AS_FAST = 3


def run(options: Options) -> Iterator[Table]:
    """The solar home's year on its own half hours, and on a site's default periods."""
    solar_home = json.loads((SHARED / "data" / "solar_home.json").read_text(encoding="utf-8"))
    by_default = {key: value for key, value in solar_home.items() if key not in ("period_minutes", "horizon_hours")}
    spans = Span("Half hours", solar_home, *HOME_YEAR), Span("Five minutes", by_default, *HOME_YEAR)
    yield against_release("Backtests of a battery", spans, LEAST_TIMES_AS_FAST)
