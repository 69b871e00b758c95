"""Temperatures that fall back while nobody is at home, and are as usual again on return."""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby
from math import inf

import numpy as np

from ...arrays import Floats
from ...devices.thermal import ThermalLoad
from ...schema.fields import Field, Shape, Tier
from ...schema.levels import Levels
from ...schema.quantities import Unit
from ...schema.reader import Values
from ..base.clock import to_text
from ..base.kind import SiteState
from ..base.presets import DECIMALS

AWAY_MIN = Field("away_min_c", Shape.QUANTITY, Unit.TEMPERATURE, 15, low=-50, high=100, tier=Tier.MORE)
AWAY_MAX = Field("away_max_c", Shape.QUANTITY, Unit.TEMPERATURE, 30, low=-50, high=100, tier=Tier.MORE)

# The way back counts on this share of the full rate: the building is a guess, and the heat may be shared.
RECOVERY_SHARE = 0.6
SLOWEST_C_PER_HOUR = 0.05  # a heater that can hardly keep up starts days ahead, but not weeks
_LEVELS = {
    1: Field("min_c", Shape.MINIMA, Unit.TEMPERATURE, low=None),
    -1: Field("max_c", Shape.MAXIMA, Unit.TEMPERATURE, low=None),
}
_PHYSICS = ("max_power_kw", "efficiency", "outdoor_c", "capacity_kwh_per_c", "conductance_kw_per_c", "gain_kw")


def fallen_back(usual: object, away: float, per_hour: float, state: SiteState, sign: int = 1) -> object:
    """A scenario's lowest levels or, with a `sign` of -1, its highest, let go as far as `away` during absences.

    They come back in a straight line, at a share of `per_hour`, the fastest that the level can move. So a return
    beyond the horizon is prepared for too.
    """
    returns = state.away.returns(state.boundaries)
    if np.isnan(returns).all():
        return usual
    field, timeline = _LEVELS[sign], state.timeline
    levels: Levels = state.reader().device((field,), {field.name: usual})[field.name]
    if not len(levels):
        return usual
    levels = replace(levels, values=sign * levels.values)
    # A boundary is let go if the periods on both sides are, so that a return within a period finds all as usual.
    ends = np.array(state.boundaries[1:], dtype=float)
    is_away = (returns > ends) & np.append(~np.isnan(returns[1:]), True)
    hours_left = (returns - ends)[is_away] / 3600
    first_due = np.searchsorted(levels.times, timeline.edges[1:][is_away] + hours_left - 1e-6)
    on_return = np.append(levels.values, levels.values.max())[first_due]
    wanted = np.full(timeline.count, np.nan)
    lowest = min(sign * away, levels.values.min())
    wanted[is_away] = np.maximum(on_return - RECOVERY_SHARE * per_hour * hours_left, lowest)
    # Nothing is asked that is not usually, such as a day's warmth in the night before the return.
    wanted = np.minimum(wanted, levels.upcoming(timeline.count, inf))
    is_instant = (levels.shares < 1) | (levels.weights != timeline.hours[levels.periods])
    at_home = np.where(levels.shares < 1, np.isnan(returns[levels.periods]), ~is_away[levels.periods])
    wanted[levels.periods[at_home & ~is_instant]] = levels.values[at_home & ~is_instant]
    instants = zip(levels.times[at_home & is_instant], sign * levels.values[at_home & is_instant], strict=True)
    return [*_rows(sign * wanted, state), *({"datetime": timeline.text(at), "value": float(c)} for at, c in instants)]


def room_away(room: Values, state: SiteState, min_c: float | None, max_c: float | None) -> Values:
    """A scenario's thermal load whose limits fall back to these during absences. A limit of None stays as usual."""
    if not state.away.periods(state.boundaries).any():
        return room
    fields = tuple(each for each in ThermalLoad.FIELDS if each.name in (*_PHYSICS, "min_c", "max_c"))
    read = state.reader().device(fields, {each.name: room[each.name] for each in fields if each.name in room})
    limits = {}
    for sign, away_c in ((1, min_c), (-1, max_c)):
        if away_c is not None and len(usual := read[name := _LEVELS[sign].name]):
            lost_kw = read["conductance_kw_per_c"] * (usual.values.mean() - read["outdoor_c"]) - read["gain_kw"]
            spare_kw = np.mean(read["max_power_kw"] * np.abs(read["efficiency"]) - np.maximum(sign * lost_kw, 0.0))
            c_per_hour = max(float(spare_kw) / read["capacity_kwh_per_c"], SLOWEST_C_PER_HOUR)
            limits[name] = fallen_back(room[name], away_c, c_per_hour, state, sign)
    return room | limits


def _rows(levels: Floats, state: SiteState) -> list[Values]:
    """Segments for a level at the end of each period. NaN asks for nothing."""
    rows, zone = [], state.settings.zone
    due = zip(state.boundaries[1:], np.round(levels, DECIMALS).tolist(), strict=True)
    for level, alike in groupby(due, key=lambda each: each[1]):
        times = [at for at, _ in alike]
        if not np.isnan(level):
            rows.append({"start": to_text(times[0], zone), "end": to_text(times[-1], zone), "value": level})
    return rows
