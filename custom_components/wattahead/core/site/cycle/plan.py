"""A plan, shared out among the devices of a site."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

import numpy as np

from ...devices import DEVICE_TYPES
from ...devices.grid.peaks import read_peaks
from ...model.peak_charge import ON_THE_STEP_KW, PeakCharge
from ...schema.quantities import Currency, Unit
from ...schema.reader import Reader
from ...schema.timeline import Timeline
from ..base.device_plan import DevicePlan
from ..base.kind import MAIN
from ..base.metering import Stretch
from ..control.schedule import ControlSchedule, Part, Peak
from ..kinds.appliance.appliance import spans_of_run
from ..kinds.appliance.fields import number
from .scenario import DevicePlans, SiteScenario

_READ = ("grid", "solar", "battery", "thermal_load", "deferrable_load")


def brief(site: SiteScenario, plan: Mapping[str, Any], outcomes: DevicePlans) -> ControlSchedule:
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
    return ControlSchedule(boundaries, due_at, frozenset(outcomes), parts, peaks, prices, site.situation.memory)


def _phases(outcome: DevicePlan) -> Iterator[Stretch]:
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
