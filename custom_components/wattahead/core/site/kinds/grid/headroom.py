"""How much more a grid can give just now, within its limit and without raising a peak."""

from __future__ import annotations

from collections.abc import Mapping
from math import inf
from typing import Any

from ...base.metering import Stretch
from ...base.options import DeviceSettings
from ...control.context import ControlContext
from ...control.schedule import Part
from .peaks import BilledPeak, Tally, charges

MIN_SECONDS = 60  # what is left of an interval is spread over this at least, or it would swing wildly at its end
LOOK_SECONDS = 30  # the clock alone changes it


def has_bound(grid: DeviceSettings) -> bool:
    """Whether the grid has a limit on its import, or a charge on its peak."""
    keys = ("import_limit_kw", "limit_kw", "peak_import_price", "peak_squared_price")
    listed = grid.values.get("peaks") or []
    ways = (each.get("direction", "import") for each in listed if isinstance(each, Mapping))
    return any(grid.values.get(key) for key in keys) or any(str(way).strip().lower() == "import" for way in ways)


class Headroom:
    """Counts on from the site's memory, which is brought up to date only now and then."""

    def __init__(self, grid: DeviceSettings) -> None:
        self.grid = grid
        self._counted: Mapping[str, Any] | None = None
        self._tallies: list[tuple[BilledPeak, Tally]] = []
        self._at = self._import_kw = 0.0

    def measure_kw(self, moment: ControlContext) -> float:
        """Negative while the site draws too much; infinite while nothing bounds it."""
        if moment.briefing is None or (part := moment.part(self.grid)) is None:
            self._counted = None
            return inf
        import_kw = moment.import_kw(self.grid, part)
        self._count(part, import_kw, moment)
        allowed_kw = part.limit_kw(moment.period, "import_limit_kw", "limit_kw")
        if part.fields["import_breach_price"] is not None:  # the plan may choose to pay for more
            allowed_kw = max(allowed_kw, part.kw("import_kw", moment.period))
        for (charge, tally), peak in zip(self._tallies, moment.briefing.peaks[self.grid.id], strict=False):
            if peak.counts[moment.period]:
                level_kw, gone_seconds = max(peak.level_kw, tally.peak_kw), moment.now - tally.interval
                saved_kws = level_kw * gone_seconds - 3600 * tally.drawn_kwh if level_kw < inf else 0.0
                allowed_kw = min(allowed_kw, level_kw + saved_kws / max(charge.seconds - gone_seconds, MIN_SECONDS))
                moment.has_reached(
                    min(tally.interval + charge.seconds, (moment.now // LOOK_SECONDS + 1) * LOOK_SECONDS)
                )
        return allowed_kw - import_kw

    def _count(self, part: Part, import_kw: float, moment: ControlContext) -> None:
        memory = moment.situation.memory.get(self.grid.id, {})
        if memory is not self._counted:
            found = (each for each in charges(part.outcome.values, moment.situation) if each.direction == "import")
            self._tallies = [(charge, charge.tally(memory, moment.now)) for charge in found]
            self._at = memory.get("counts", {}).get("import", {}).get("at", moment.now)
            self._counted, self._import_kw = memory, import_kw
        for charge, tally in self._tallies:
            charge.add(tally, Stretch(self._at, moment.now, self._import_kw))
            charge.move_on(tally, moment.now)
        self._at, self._import_kw = moment.now, import_kw
