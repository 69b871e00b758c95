"""The reasons that only a site knows of, such as an override or a car's absence."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import groupby
from zoneinfo import ZoneInfo

from ...devices.base.sentences import SENTENCES as SCENARIO_SENTENCES
from ...devices.base.sentences import in_english
from .away import Away
from .device_plan import PlannedReason

CHARGING = "charging_"
"""Put before the key of a reason for drawing power, it names the sentence for a device that charges."""

SENTENCES: dict[str, str] = {
    **SCENARIO_SENTENCES,
    **{
        CHARGING + key: sentence.replace("Running", "Charging")
        for key, sentence in SCENARIO_SENTENCES.items()
        if key.startswith(("draw_", "in_bursts")) and sentence.startswith("Running")
    },
    "override_hold": "Holding, since Hold is on until {until}",
    "override_charging": "Charging, since Charge now is on until {until}",
    "override_charged": "Charged, and Charge now is on until {until}",
    "override_cannot_charge": "Cannot charge just now, though Charge now is on until {until}",
    "override_reserve_charging": "Charging for the storm reserve, which is kept until {until}",
    "override_reserve_holding": "Holding for the storm reserve, which is kept until {until}",
    "car_guard": "Not discharging while a car charges",
    "wait_for_heat_pump": "Waiting its turn: the heat pump serves {others}",
    "hot_cycle": "Heating for the hot cycle, which is due by {due}",
    "hot_cycle_element": "Heating with the element for the hot cycle, which is due by {due}",
    "hot_cycle_late": "Heating for the hot cycle, which is overdue",
    "above_maximum": "Resting while the water is above its maximum",
    "unplugged": "Not plugged in",
    "away": "Away",
    "nobody_home": "Resting while nobody is at home",
    "no_departure": "Under its target, but it has no departure to charge for",
    "departs_later": "Under its target, with time to charge later for {due}",
    "charging_draw_grid_ahead": "Charging from the grid at {price}, for later trips",
    "charging_draw_sun_ahead": "Charging on spare sun, for later trips",
    "charging_draw_mixed_ahead": "Charging for later trips",
    "charging_on_one_phase": "Charging on spare sun, on one phase",
    "charging_to_least": "Charging at once, since it is under its least level",
    "has_enough": "Has enough to leave at {due}; more is not worth charging yet",
}

_IDLE = ("needs_nothing", "no_run_due", "no_departure")


def site_reason(key: str, start: float, end: float, zone: ZoneInfo, **instants: float) -> PlannedReason:
    """A reason with no figures. The instants fill in its sentence."""
    times = {name: datetime.fromtimestamp(at, zone) for name, at in instants.items()}
    return PlannedReason(key, start, end, {}, times)


def text_of(reason: PlannedReason, zone: ZoneInfo) -> str:
    """A reason in English. A stored plan can be from a version with other reasons, and has their text."""
    if (sentence := SENTENCES.get(reason.sentence or reason.key)) is None:
        return reason.text
    today = datetime.fromtimestamp(reason.start, zone).date()
    return in_english(sentence, reason.figures, reason.means, reason.times, reason.names, today)


def by_period(reasons: Sequence[PlannedReason], boundaries: Sequence[float]) -> list[PlannedReason]:
    """For each period its reason, of reasons that cover the horizon in whole periods."""
    found, index = [], 0
    for start in boundaries[:-1]:
        while reasons[index].end <= start:
            index += 1
        found.append(reasons[index])
    return found


def joined(reasons: Sequence[PlannedReason], boundaries: Sequence[float]) -> list[PlannedReason]:
    """The stretches of a reason for each period."""
    stretches, first = [], 0
    for reason, periods in groupby(reasons):
        stop = first + len(list(periods))
        stretches.append(replace(reason, start=boundaries[first], end=boundaries[stop]))
        first = stop
    return stretches


def resting(reasons: Sequence[PlannedReason], away: Away) -> list[PlannedReason]:
    """A device's reasons, in which it rests wherever it has nothing to do during an absence."""
    told = []
    for reason in reasons:
        start = reason.start
        for absence in away.during(start, reason.end) if reason.key in _IDLE else ():
            leaves, returns = max(absence.start, start), min(absence.until, reason.end)
            told += [replace(reason, start=start, end=leaves), PlannedReason("nobody_home", leaves, returns, {}, {})]
            start = returns
        told.append(replace(reason, start=start))
    return [each for each in told if each.end > each.start]
