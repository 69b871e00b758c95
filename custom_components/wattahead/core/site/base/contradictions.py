"""What the kinds share to find settings that could be planned, but cannot be meant."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...errors import ScenarioError
from ...messages import FieldName, Message, When
from ...schema.fields import Field
from ...schema.levels import Levels
from ...schema.reader import Values
from .clock import DAY, MIDNIGHT, day_of, on_day
from .kind import DeviceSettings, SiteState

WEEK_HOURS = 169  # seven days, of which one may have 25 hours
_SOURCE_FREE = (str, int, float, list)


def coming_week(state: SiteState) -> SiteState:
    """The site at the next midnight, with a horizon of a week in short periods."""
    zone = state.settings.zone
    options = replace(state.settings.options, horizon_hours=WEEK_HOURS, period_minutes=5, longer_periods_ahead=False)
    midnight = int(on_day(day_of(state.now, zone) + DAY, MIDNIGHT, zone))
    return replace(state, settings=replace(state.settings, options=options), now=midnight)


def typed_values(device: DeviceSettings, week: SiteState, *names: str) -> Values:
    """Those of these settings that are given as numbers or rows, over the week. What a source gives may change."""
    fields: list[Field] = []
    values: Values = {}
    for field in device.kind.fields:
        if field.name in names and isinstance(device.values.get(field.name), _SOURCE_FREE):
            if field.share_of and field.share_of not in values:
                continue
            try:
                values = week.reader().device(
                    (*fields, field), {f.name: device.values[f.name] for f in (*fields, field)}
                )
            except ScenarioError:
                continue  # it is dated, or has a value for each of the plan's own periods
            fields.append(field)
    return values


def required_with(field: str, other: str) -> ScenarioError:
    """The error for a setting that is missing, though another that is given means nothing without it."""
    return ScenarioError(Message("required_with", "is required with {field}", field=FieldName(other)), field=field)


def refuse_no_power(values: Values, *names: str) -> None:
    """Refuse power limits that are all 0 at all times."""
    if all(name in values and not np.any(values[name]) for name in names):
        raise ScenarioError(Message("no_power", "must be above 0, or the device can do nothing"), field=names[0])


def refuse_crossing(values: Values, low: str, high: str, week: SiteState, blame_high: bool = False) -> None:
    """Refuse a lower level that is at any time above an upper one. Each is one number, or levels."""
    if low not in values or high not in values:
        return
    lows, highs = (
        each if isinstance(each, Levels) else Levels.throughout(each, week.timeline)
        for each in (values[low], values[high])
    )
    times, in_lows, in_highs = np.intersect1d(lows.times, highs.times, return_indices=True)
    if not len(crossed := times[lows.values[in_lows] > highs.values[in_highs] + 1e-9]):
        return
    if blame_high:
        cause = Message("under_other", "is under {other}", other=FieldName(low))
    else:
        cause = Message("over_other", "is above {other}", other=FieldName(high))
    if len(crossed) < week.timeline.count:
        cause = Message("fault_at", "{cause} at {when}", cause=cause, when=When(week.timeline.clock(crossed[0])))
    raise ScenarioError(cause, field=high if blame_high else low)
