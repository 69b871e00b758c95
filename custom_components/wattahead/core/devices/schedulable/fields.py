"""A schedulable load's fields, and the checks that they agree."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...errors import ScenarioError
from ...messages import Amount, FieldName, Message
from ...model.run import Profile, RunGap
from ...schema.fields import Field, Shape, Tier
from ...schema.quantities import Unit
from ...schema.reader import Values
from ...schema.timeline import INSTANT_HOURS, SECOND, Timeline
from ..base.device import NODE
from .window import CYCLE_HOURS

MAX_PROFILE_ENTRIES = 2_000_000  # each phase adds a candidate start in every period, with an entry for every phase
OWN_TIMES = ("earliest_start", "latest_start", "finish_by", "started_at", "planned_start")

_PHASE = (
    Field("minutes", Shape.QUANTITY, Unit.MINUTES, required=True, low=1 / 60),
    Field("power_kw", Shape.QUANTITY, Unit.POWER, required=True),
)
_WINDOW = (
    *(Field(name, Shape.INSTANT) for name in OWN_TIMES),
    Field("duration_hours", Shape.QUANTITY, Unit.HOURS, low=SECOND),
)
_NO_GAP = {"min_gap_hours": 0.0, "max_gap_hours": None, "on_later_day": False}
_HELD = (Field("resource", Shape.NODE, required=True), Field("unit", Shape.NODE, required=True))
RUN_FIELDS = (
    Field("power_kw", Shape.QUANTITY, Unit.POWER, tier=Tier.ESSENTIAL),
    Field("duration_hours", Shape.QUANTITY, Unit.HOURS, low=SECOND, tier=Tier.ESSENTIAL),
    Field("earliest_start", Shape.INSTANT, tier=Tier.ESSENTIAL),
    Field("finish_by", Shape.INSTANT, tier=Tier.ESSENTIAL),
    Field("latest_start", Shape.INSTANT, tier=Tier.MORE),
    Field("mode", Shape.CHOICE, default="shiftable", choices=("shiftable", "inflexible", "breakable"), tier=Tier.MORE),
    Field("after", Shape.NAMES, tier=Tier.MORE),
    Field("min_gap_hours", Shape.QUANTITY, Unit.HOURS, 0.0, tier=Tier.MORE),
    Field("max_gap_hours", Shape.QUANTITY, Unit.HOURS, tier=Tier.MORE),
    Field("on_later_day", Shape.FLAG, default=False),
    Field("uses", Shape.COUNTS, tier=Tier.MORE),
    Field("forbidden", Shape.SPANS, tier=Tier.MORE),
    Field("preferred", Shape.SPANS, tier=Tier.MORE),
    Field("outside_cost", Shape.QUANTITY, Unit.MONEY, tier=Tier.MORE),
    Field("profile", Shape.RECORDS, parts=_PHASE, tier=Tier.MORE),
    Field("value", Shape.QUANTITY, Unit.MONEY, low=None),
    Field("start_on", Shape.CHOICE, default="any", choices=("any", "boundary")),
    Field("move_saving", Shape.QUANTITY, Unit.MONEY, 0.02),
    Field("repeat_every", Shape.CHOICE, choices=tuple(CYCLE_HOURS), tier=Tier.HIDDEN),
    Field("repeat_times", Shape.QUANTITY, low=1, high=32, is_whole=True, tier=Tier.HIDDEN),
    Field("started_at", Shape.INSTANT, is_state=True, tier=Tier.HIDDEN),
    Field("held_units", Shape.RECORDS, parts=_HELD, tier=Tier.HIDDEN),
    Field("planned_start", Shape.INSTANT, tier=Tier.HIDDEN),
    Field("windows", Shape.RECORDS, parts=_WINDOW, tier=Tier.HIDDEN),
    NODE,
)


def check_given(raw: Mapping[str, object], values: Values) -> None:
    """Refuse a field that means nothing without another, or with another."""
    for field, needed in (("preferred", "outside_cost"), ("outside_cost", "preferred")):
        if field in raw and needed not in raw:
            raise ScenarioError(Message("needs_field", "needs {field}", field=FieldName(needed)), field=field)
    for field in _NO_GAP:
        if values[field] != _NO_GAP[field] and not values["after"]:
            raise ScenarioError(
                Message("needs_predecessor", "needs {field}, the runs that it follows", field=FieldName("after")),
                field=field,
            )
    if "repeat_every" in raw and (other := next((name for name in ("windows", "started_at") if raw.get(name)), None)):
        raise ScenarioError(
            Message("not_with_field", "cannot be given with {field.name}", field=FieldName(other)), field="repeat_every"
        )


def read_gap(values: Values) -> RunGap:
    """The gap that a run keeps after those that it follows."""
    least, most = values["min_gap_hours"], values["max_gap_hours"]
    if most is not None and most < least:
        raise ScenarioError(
            Message(
                "under_field",
                "is under {field.name}, {limit}",
                field=FieldName("min_gap_hours"),
                limit=Amount(least, "h"),
            ),
            field="max_gap_hours",
        )
    return RunGap(least, np.inf if most is None else most, values["on_later_day"])


def read_profile(values: Values, timeline: Timeline) -> Profile:
    """A run's profile, from its phases or from its power and duration."""
    if values["repeat_every"] and values["mode"] == "breakable":
        raise ScenarioError(
            Message("not_for_breakable", "cannot be given for a breakable run, which has no one time"),
            field="repeat_every",
        )
    phases = [(phase["minutes"] / 60, phase["power_kw"]) for phase in values["profile"]]
    for field in ("power_kw", "duration_hours"):
        if phases and values[field] is not None:
            raise ScenarioError(
                Message("one_or_other", "cannot be given with {field.name}; leave one out", field=FieldName(field)),
                field="profile",
            )
        if not phases and values[field] is None:
            raise ScenarioError(
                Message(
                    "required_unless_profile", "is required, unless there is a {field.name}", field=FieldName("profile")
                ),
                field=field,
            )
    if phases and values["mode"] == "breakable":
        raise ScenarioError(
            Message(
                "profile_not_breakable",
                "cannot be broken up; give {field.name} and {other.name} for a breakable run",
                field=FieldName("power_kw"),
                other=FieldName("duration_hours"),
            ),
            field="profile",
        )
    if len(phases) ** 2 * timeline.count > MAX_PROFILE_ENTRIES and values["start_on"] == "any":
        most = int(np.sqrt(MAX_PROFILE_ENTRIES / timeline.count))
        raise ScenarioError(
            Message(
                "too_many_phases",
                "has {count} phases; over {periods:,} periods the limit is {limit}",
                count=len(phases),
                periods=timeline.count,
                limit=most,
            ),
            field="profile",
        )
    hours, powers_kw = np.array(phases or [(values["duration_hours"], values["power_kw"])]).T
    if hours.sum() > timeline.end + INSTANT_HOURS and values["started_at"] is None:
        cause = Message(
            "longer_than_horizon",
            "lasts {duration}, which is longer than the horizon of {limit}",
            duration=Amount(hours.sum(), "h"),
            limit=Amount(timeline.end, "h"),
            hours=round(timeline.end),
        )
        raise ScenarioError(cause, field="profile" if phases else "duration_hours")
    return Profile(np.append(0.0, np.cumsum(hours)), powers_kw)
