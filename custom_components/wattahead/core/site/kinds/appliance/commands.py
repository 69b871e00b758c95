"""What an appliance's owner can say: loaded, start now, skip."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import time

from ....errors import ScenarioError
from ....messages import Message
from ...base.clock import DAY, day_of, on_day, read_clock_time, read_instant
from .activity import window_at_hand
from .appliance import OF_A_WAIT, Appliance, RunState
from .fields import DAYS
from .windows import WINDOW_FIELDS, windows

USUAL_FINISH = time(7)
FURTHEST_SECONDS = 31 * DAY.total_seconds()


def usual_finish(values: Mapping[str, object]) -> time:
    """The time of day by which a requested run is to end, unless the request says."""
    try:
        at = read_clock_time(values.get("finish_by"))
    except ScenarioError:
        at = None
    return USUAL_FINISH if at is None else at


def requested(appliance: Appliance, usual: str, finish_by: object = None, earliest_start: object = None) -> Appliance:
    """The appliance with a requested run, in place of any earlier request. One that no longer fits starts at once.

    Each limit is a time of day or an instant. With none, the appliance's own hours hold, up to the `usual` time.
    """
    now, zone = int(appliance.now), appliance.state.settings.zone
    if appliance.is_under_way and appliance.memory.undo is None:
        raise ScenarioError(Message("running_already", "is running already"), appliance.device.name)
    if finish_by is None and earliest_start is None:
        own = {name: value for name, value in appliance.device.values.items() if name in (*WINDOW_FIELDS, DAYS.name)}
        is_daily = all(read_clock_time(own[name]) is not None for name in WINDOW_FIELDS if name in own)
        limits = dict(next(windows((own if is_daily else {}) | {"finish_by": usual}, now, zone)).limits)
        opens = max(now, min(limits["earliest_start"], limits["finish_by"] - appliance.duration_seconds))
        limits = {name: max(instant, opens) for name, instant in limits.items()} | {"earliest_start": int(opens)}
    else:
        deadline = usual if finish_by is None else finish_by
        opens = now if earliest_start is None else max(now, _opening(appliance, earliest_start, deadline))
        closes = _instant(appliance, "finish_by", deadline, opens)
        if closes <= opens:
            cause = (
                Message("in_the_past", "is in the past")
                if closes <= now
                else Message("not_after_earliest_start", "is not after the earliest start")
            )
            raise ScenarioError(cause, appliance.device.name, "finish_by")
        limits = {"earliest_start": opens, "finish_by": closes}
    if undo := appliance.memory.undo:  # whatever stirs in it may be no more than its loading
        return appliance.changed(undo={**undo, "request": limits})
    if appliance.request:  # what a run in pieces has had still counts
        return appliance.changed(
            "waiting_since", "planned_start", "held_until", request=limits, waiting_in=limits["earliest_start"]
        )
    return appliance.changed(*OF_A_WAIT, request=limits)


def is_requested(appliance: Appliance) -> bool:
    """Whether a run that was asked for is still to end."""
    if undo := appliance.memory.undo:
        return bool(undo.get("request"))
    return appliance.request is not None or (appliance.is_under_way and not appliance.memory.by_hand)


def started_now(appliance: Appliance) -> Appliance:
    """The appliance started now. This counts as the waiting run or, once that is done, as an extra one."""
    if appliance.memory.undo is not None:
        return appliance.changed("undo", "by_hand", called_at=appliance.now)
    if appliance.is_under_way or appliance.is_busy:
        return appliance
    if appliance.is_paused:
        raise ScenarioError(
            Message("start_in_pause", "cannot be started while control is paused"), appliance.device.name
        )
    is_waiting = appliance.run_state() is RunState.WAITING
    return appliance.started(appliance.next_window if is_waiting else window_at_hand(appliance))


def skipped(appliance: Appliance) -> Appliance:
    """The appliance with its current run called off, or else its next. Skipping twice skips no second run."""
    result = RunState.SKIPPED.value
    if appliance.is_under_way:
        return appliance.changed("awaited", "undo", ends=appliance.now, result=result)
    if (window := appliance.next_window) is None or appliance.run_state() is RunState.SKIPPED:
        return appliance
    return appliance.using_up(window).changed(result=result)


def _opening(appliance: Appliance, earliest_start: object, finish_by: object) -> float:
    """When a request's window opens. A time of day that has passed counts as passed, if the run then still fits."""
    now, zone = int(appliance.now), appliance.state.settings.zone
    ahead = _instant(appliance, "earliest_start", earliest_start, now)
    if read_clock_time(earliest_start) is None:
        return ahead
    has_passed = day_of(ahead, zone) > day_of(now, zone) or ahead - now > DAY.total_seconds() / 2
    fits = now + appliance.duration_seconds <= _instant(appliance, "finish_by", finish_by, now) <= ahead
    return now if has_passed and fits else ahead


def _instant(appliance: Appliance, name: str, value: object, after: float) -> int:
    zone = appliance.state.settings.zone
    try:
        if (at := read_clock_time(value)) is None:
            instant = read_instant(value, zone)
        else:
            instants = (on_day(day_of(after, zone) + ahead * DAY, at, zone) for ahead in range(3))
            instant = next(each for each in instants if each > after - 60 * (name == "earliest_start"))
        if instant > appliance.now + FURTHEST_SECONDS:
            raise ScenarioError(
                Message(
                    "too_many_days_ahead",
                    "is more than {limit:g} days ahead",
                    limit=FURTHEST_SECONDS / DAY.total_seconds(),
                )
            )
    except ScenarioError as error:
        raise ScenarioError(error.cause, appliance.device.name, name) from None
    return int(instant)
