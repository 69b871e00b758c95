"""How much more a grid can give just now, within its limit, and without raising a peak or losing a credit."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from math import inf

import numpy as np

from ....devices.grid.bill import Tariff
from ....devices.grid.peaks import read_peaks
from ....model.peak_charge import ON_THE_STEP_KW, PeakCharge
from ....schema.quantities import Currency
from ....schema.reader import Reader
from ...base.device_plan import DevicePlan, PeakLimit
from ...base.kind import DeviceSettings
from ...base.metering import Mark, PowerSpan
from ...control.context import ControlContext
from ...control.phases import PhaseLoad, PhaseRoom
from .fuse import RATING, Fuse
from .peaks import BilledPeak, PeakMemory, Tally, charges

MIN_SECONDS = 60  # what is left of an interval is spread over this at least, or it would swing wildly at its end
UPDATE_SECONDS = 30  # the clock alone changes the headroom


def has_bound(grid: DeviceSettings) -> bool:
    """Whether the grid has a limit on its import, a fuse, a charge on its peak, or a credit."""
    keys = ("import_limit_kw", "limit_kw", RATING.name, "peak_import_price", "peak_squared_price", "credits")
    listed = grid.values.get("peaks") or []
    ways = (each.get("direction", "import") for each in listed if isinstance(each, Mapping))
    return any(grid.values.get(key) for key in keys) or any(str(way).strip().lower() == "import" for way in ways)


class Headroom:
    """Tracks a grid's headroom. It counts on from the site's memory, which is updated only now and then."""

    def __init__(self, grid: DeviceSettings) -> None:
        self.grid, self._fuse = grid, Fuse.of(grid.values)
        self._counted: PeakMemory | None = None
        self._tallies: list[tuple[BilledPeak, Tally]] = []
        self._at = self._import_kw = 0.0

    def measure_kw(self, context: ControlContext) -> float:
        """The grid's headroom: negative while the site draws too much, and infinite while nothing bounds it."""
        if (plan := context.plan_of(self.grid)) is None:
            self._counted = None
            return inf
        import_kw = context.import_kw(self.grid, plan)
        self._count(plan, import_kw, context)
        allowed_kw = plan.limit_kw(context.period, "import_limit_kw", "limit_kw")
        if plan.fields["import_breach_price"] is not None:  # the plan may choose to pay for more
            allowed_kw = max(allowed_kw, plan.kw("import_kw", context.period))
        for (charge, tally), peak in zip(self._tallies, plan.peak_limits, strict=False):
            if peak.counts[context.period]:
                level_kw, gone_seconds = max(peak.level_kw, tally.peak_kw), context.now - tally.interval
                saved_kws = level_kw * gone_seconds - 3600 * tally.drawn_kwh if level_kw < inf else 0.0
                allowed_kw = min(allowed_kw, level_kw + saved_kws / max(charge.seconds - gone_seconds, MIN_SECONDS))
                context.has_reached(
                    min(tally.interval + charge.seconds, (context.now // UPDATE_SECONDS + 1) * UPDATE_SECONDS)
                )
        return min(allowed_kw, plan.credit_limit_kw(context.period)) - import_kw

    def by_phase(self, total_kw: float, loads: Iterable[PhaseLoad], context: ControlContext) -> PhaseRoom | None:
        """The room on each phase of the grid's fuse, if it has one: as measured, or else by the uneven loads."""
        if (fuse := self._fuse) is None or (plan := context.plan_of(self.grid)) is None:
            return None
        # Without the whole import, devices go by their planned draw, which the phases' sensors would not match.
        import_kw = context.measured_kw(self.grid)
        drawn_kw = None if import_kw is None else fuse.measured_kw(self.grid, import_kw, context.state)
        drawn_kw = drawn_kw or fuse.estimated_kw(context.import_kw(self.grid, plan), list(loads))
        return PhaseRoom([fuse.phase_kw - kw for kw in drawn_kw], total_kw)

    def _count(self, plan: DevicePlan, import_kw: float, context: ControlContext) -> None:
        memory: PeakMemory = self.grid.kind.recall(self.grid, context.state.memory)
        if memory is not self._counted:
            found = (each for each in charges(plan.settings, context.state) if each.direction == "import")
            self._tallies = [(charge, charge.tally(memory, context.now)) for charge in found]
            self._at = memory.counts.get("import", Mark(context.now)).at
            self._counted, self._import_kw = memory, import_kw
        for charge, tally in self._tallies:
            charge.add(tally, PowerSpan(self._at, context.now, self._import_kw))
            charge.advance(tally, context.now)
        self._at, self._import_kw = context.now, import_kw


def peak_limits(grid: DevicePlan) -> list[PeakLimit]:
    """The limit that the plan sets itself for each of the grid's import charges."""
    found, reader = [], Reader(grid.device.timeline, Currency(), 1.0)
    for record in (each for each in grid.fields["peaks"] if each["direction"] == "import"):
        read = read_peaks({**grid.fields, "peaks": [record]}, reader)["import"]
        weighed = read[0].expected(grid.fields["import_price"]) if read else ()
        level_kw = min((_level_kw(charge, grid) for charge in weighed), default=inf)
        found.append(PeakLimit(level_kw, (record["window"] > 0).tolist()))
    return found


def credit_limits_kw(grid: DevicePlan, tariff: Tariff) -> list[float]:
    """For each period, the import that keeps the credits which the plan earns: its own, and what it leaves unused.

    The margin is not in that, since it is for what is drawn before control has answered.
    """
    import_kw, limits_kw = np.asarray(grid.result["import_kw"]), np.full(len(tariff.hours), inf)
    for credit in (each for each in tariff.credits if each.is_kept(tariff.hours * import_kw)):
        spare_kw = max(credit.left_after_kwh(tariff.hours * import_kw), 0.0) / tariff.hours[credit.periods].sum()
        limits_kw[credit.periods] = np.minimum(limits_kw, import_kw + spare_kw)[credit.periods]
    return list(limits_kw.tolist()) if tariff.credits else []


def _level_kw(charge: PeakCharge, grid: DevicePlan) -> float:
    means_kw = charge.intervals.means_kw(np.asarray(grid.result["import_kw"]))
    if days := charge.mean_of_days:  # today is free up to the lowest of the days that are billed
        billed_kw = sorted([*charge.earlier_days_kw, *[0.0] * days])[-days:]
        today_kw = max(means_kw[charge.intervals.days == 0].max(initial=charge.so_far_kw), billed_kw[0])
    else:
        days, billed_kw, today_kw = 1, [0.0], charge.peak_kw(means_kw)
    free_kw = charge.free_kw
    if not charge.price and not charge.squared_price:  # nothing more is paid before the next step
        reached_kw = max(free_kw, charge.peak_kw(means_kw))
        free_kw = min((above for above, _ in charge.steps if above >= reached_kw - ON_THE_STEP_KW), default=np.inf)
    # Today may not use up all that a mean of days leaves free, or later days would have nothing.
    return float(max(today_kw, min(free_kw, days * free_kw - sum(billed_kw[1:]))))
