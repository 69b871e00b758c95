"""Whether an appliance's hours leave room for its run."""

from __future__ import annotations

from itertools import takewhile
from math import inf

from ....errors import ScenarioError
from ....messages import Amount, FieldName, Message
from ....schema.quantities import Unit
from ....schema.spans import Span
from ...base.contradictions import coming_week, refuse_no_power, typed_values
from ...base.kind import DeviceSettings, SiteState
from .fields import duration_seconds, is_breakable, number
from .windows import windows


def check_room(device: DeviceSettings, state: SiteState) -> None:
    """Refuse a run that draws nothing, or that fits on no day of the week."""
    week, values = coming_week(state), device.values
    typed = typed_values(device, week, "power_kw", "forbidden", "preferred")
    refuse_no_power(typed, "power_kw")
    if steps := values.get("profile"):
        refuse_no_power({"profile": [number(step, "power_kw", Unit.POWER, inf) for step in steps]}, "profile")
    seconds = duration_seconds(values)
    ahead = takewhile(lambda each: each.opens < week.boundaries[-1], windows(values, week.now, week.settings.zone))
    spans = [(each.opens, each.last_start(seconds) + seconds) for each in ahead if each.opens >= week.now]
    if not spans or values.keys().isdisjoint({"earliest_start", "latest_start", "finish_by", "forbidden"}):
        return
    if (longest := max(end - start for start, end in spans)) < seconds:
        cause = Message(
            "run_too_long",
            "the run takes {run}, but there is only {window} from {opens} to {closes}",
            run=_hours(seconds),
            window=_hours(longest),
            opens=FieldName("earliest_start"),
            closes=FieldName("finish_by"),
        )
        raise ScenarioError(cause, field="profile" if steps else "duration_hours")
    quiet, preferred = (
        [(week.now + round(3600 * start), week.now + round(3600 * end)) for start, end in typed.get(name, ())]
        for name in ("forbidden", "preferred")
    )
    free = [_without(span, quiet) for span in spans if span[1] <= week.boundaries[-1]]
    lengths = ([0.0, *(end - start for start, end in pieces)] for pieces in free)
    if max(map(sum if is_breakable(values) else max, lengths), default=inf) < seconds:
        cause = Message("no_room_left", "leave no room for a run of {run} on any day", run=_hours(seconds))
        raise ScenarioError(cause, field="forbidden")
    if free and preferred and all(_without(piece, preferred) == [piece] for pieces in free for piece in pieces):
        raise ScenarioError(Message("never_preferred", "lie outside the hours in which it may run"), field="preferred")


def _without(span: Span, others: list[Span]) -> list[Span]:
    """What is left of a span outside the others."""
    pieces = [span]
    for opens, closes in others:
        halves = (half for start, end in pieces for half in ((start, min(end, opens)), (max(start, closes), end)))
        pieces = [(start, end) for start, end in halves if end > start]
    return pieces


def _hours(seconds: float) -> Amount:
    return Amount(round(seconds / 3600, 2), "h")
