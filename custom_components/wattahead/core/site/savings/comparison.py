"""Names what a site's savings are measured against."""

from __future__ import annotations

from collections import defaultdict

from ...devices.base.balance import Baseline
from ...errors import ScenarioError
from ...messages import ChoiceName, Listed, Message
from ...schema.spans import DAYS, MONTHS, Item, chosen_of, read_clock_time, read_items
from ..base.kind import DeviceSettings, Settings
from ..base.timer import TIMER


def comparison(settings: Settings) -> Message:
    """One sentence that says what each flexible device does in the home with no planner."""
    names: dict[tuple[Baseline, Listed | None], list[str]] = defaultdict(list)
    for device in settings.devices:
        if device.kind.baseline:
            names[device.kind.baseline, _hours(device)].append(device.name)
    if not names:
        return Message("compared_with_same", "Compared with the same home with no planner")
    habits = tuple(_habit(baseline, hours, Listed(tuple(each))) for (baseline, hours), each in names.items())
    return Message("compared_with", "Compared with no planner: {habits}", habits=Listed(habits, "; "))


def _habit(baseline: Baseline, hours: Listed | None, names: Listed) -> Message:
    if baseline is Baseline.AT_ONCE and hours:
        return Message("habit_timer", "{names} on a timer ({hours})", names=names, hours=hours)
    if baseline is Baseline.AT_ONCE:
        return Message("habit_at_once", "{names} at once", names=names)
    if hours:
        english = "{names} on self-consumption, with charging on a timer ({hours})"
        return Message("habit_charging_timer", english, names=names, hours=hours)
    return Message("habit_self_consumption", "{names} on self-consumption", names=names)


def _hours(device: DeviceSettings) -> Listed | None:
    try:
        rows = tuple(hours_in_words(row) for row in read_items(device.values.get(TIMER.name) or []))
    except ScenarioError:
        return None  # building the scenario says what is wrong
    return Listed(rows) if rows else None


def hours_in_words(row: Item) -> Message:
    """A row of clock hours, with its weekdays and months if it does not hold on all."""
    opens, closes = (f"{read_clock_time(row.get(key)):%H:%M}" for key in ("from", "to"))
    told = Message("clock_hours", "{opens}–{closes}", opens=opens, closes=closes)
    for key, names in (("days", DAYS), ("months", MONTHS)):
        if 0 < len(chosen := sorted(chosen_of(row, key, names))) < len(names):
            named = [ChoiceName(key, names[each][:3], names[each][:3].title()) for each in chosen]
            when: object = Listed(tuple(named))
            if len(chosen) > 2 and chosen[-1] - chosen[0] == len(chosen) - 1:
                when = Message("first_to_last", "{first}–{last}", first=named[0], last=named[-1])
            told = Message("hours_when", "{hours} {when}", hours=told, when=when)
    return told
