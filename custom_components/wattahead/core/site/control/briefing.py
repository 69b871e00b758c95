"""What steering needs from a plan. It is made once, with the plan, since it reads whole series."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from ...devices import DEVICE_TYPES
from ...devices.peaks import read_peaks
from ...model.peak import ON_THE_STEP_KW, PeakCharge
from ...quantities import Currency, Unit
from ...reader import Reader, Values
from ...timeline import Timeline
from ..home import Outcomes, SiteScenario
from ..kind import MAIN, Memory
from ..metering import Stretch
from ..outcome import Outcome
from ..runs.appliance import spans_of_run
from ..runs.fields import number

_READ = ("grid", "solar", "battery", "thermal_load", "deferrable_load")


@dataclass(frozen=True)
class Part:
    """A device's chief scenario device: its outcome, and its fields as the planner read them."""

    outcome: Outcome
    fields: Values
    phases: Sequence[Stretch] = ()  # of its runs, which do not keep to the periods

    def kw(self, key: str, period: int) -> float:
        """One of its planned powers."""
        return float(self.outcome.result[key][period])

    def limit_kw(self, period: int, *names: str) -> float:
        """The lowest of these limits; infinite with none."""
        return min(
            (float(self.fields[name][period]) for name in names if self.fields[name] is not None), default=np.inf
        )


@dataclass(frozen=True)
class Peak:
    """The mean power up to which an interval adds nothing to one charge, beyond what the plan pays."""

    level_kw: float
    counts: Sequence[bool]  # for each period


@dataclass(frozen=True)
class Briefing:
    """One plan. A device that it holds, but that has nothing to do, has no part."""

    boundaries: Sequence[float]
    due_at: float  # when the next plan should take its place
    devices: frozenset[str]
    parts: Mapping[str, Part]
    peaks: Mapping[str, Sequence[Peak]]  # by grid, for each of its import charges
    marginal_price: Mapping[str, Sequence[float]]  # by node
    memory: Memory  # from which the plan was made


def brief(site: SiteScenario, plan: Mapping[str, Any], outcomes: Outcomes) -> Briefing:
    """The briefing for a site's plan."""
    boundaries = [datetime.fromisoformat(boundary).timestamp() for boundary in plan["boundaries"]]
    zone = site.situation.settings.zone
    timeline = Timeline(datetime.fromtimestamp(boundaries[0], zone), zone, np.diff(boundaries) / 60)
    reader, parts, peaks = Reader(timeline, Currency(), 1.0), {}, {}
    for device_id, outcome in ((key, roles[MAIN]) for key, roles in outcomes.items() if MAIN in roles):
        kind = outcome.asked["type"]
        fields = reader.device(DEVICE_TYPES[kind].FIELDS, outcome.asked) if kind in _READ else {}
        parts[device_id] = Part(outcome, fields, tuple(_phases(outcome)) if kind == "schedulable_load" else ())
        if kind == "grid":
            peaks[device_id] = _peaks(parts[device_id], reader)
    due_at = boundaries[min(site.situation.settings.options.plan_every_periods, len(boundaries) - 1)]
    prices = plan["marginal_price"] or {}
    return Briefing(boundaries, due_at, frozenset(outcomes), parts, peaks, prices, site.situation.memory)


def _phases(outcome: Outcome) -> Iterator[Stretch]:
    for start, end in (span for run in outcome.result["runs"] for span in spans_of_run(outcome, run)):
        at = start
        for step in outcome.asked.get("profile") or [outcome.asked]:
            until = min(at + 60 * number(step, "minutes", Unit.MINUTES, np.inf), end)
            yield Stretch(at, until, number(step, "power_kw", Unit.POWER))
            at = until


def _peaks(grid: Part, reader: Reader) -> list[Peak]:
    found = []
    for record in (each for each in grid.fields["peaks"] if each["direction"] == "import"):
        charges = read_peaks({**grid.fields, "peaks": [record]}, reader)["import"]
        found.append(Peak(_level_kw(charges[0], grid) if charges else np.inf, (record["window"] > 0).tolist()))
    return found


def _level_kw(charge: PeakCharge, grid: Part) -> float:
    means_kw = charge.intervals.means_kw(np.asarray(grid.outcome.result["import_kw"]))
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
