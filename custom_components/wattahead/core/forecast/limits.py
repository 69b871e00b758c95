"""Finds when solar output was curtailed or clipped, and so says nothing of the weather."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Mask
from .history import HOUR_SECONDS, History

FLAT_TOP_HOURS, FLAT_TOP_SHARE = 3, 0.98  # the sun's own curve bends more than that
NEAR_LIMIT = 0.85  # a mean this near to the limit has touched it for much of the step
NO_EXPORT_KW = 0.1
NEARLY_FULL = 0.93  # of the highest level seen, whatever its unit


def held_back(solar_kw: History, curtailed: Mask | None) -> tuple[Mask, float]:
    """The steps that were curtailed or clipped, and the power at which the inverter clips, if it was seen to."""
    curtailed = np.zeros(len(solar_kw.values), bool) if curtailed is None else curtailed
    free_kw = np.where(curtailed, 0.0, np.nan_to_num(solar_kw.values))
    length = max(FLAT_TOP_HOURS * HOUR_SECONDS // solar_kw.step_seconds, 2)
    if len(free_kw) >= length:
        top_kw = float(np.lib.stride_tricks.sliding_window_view(free_kw, length).min(axis=1).max())
        reaches, passes = free_kw >= FLAT_TOP_SHARE * top_kw, free_kw * FLAT_TOP_SHARE > top_kw
        # One flat top may be chance. A rare reading above it is the meter's fault; more show that it is no limit.
        if top_kw > 0 and reaches.sum() >= 2 * length and passes.sum() <= reaches.sum() // 10:
            return curtailed | reaches, top_kw
    return curtailed, np.inf


def at_export_limit(export_kw: History, limit_kw: float, battery_levels: Sequence[History]) -> Mask:
    """The steps in which the grid took no more. Where it takes nothing, those in which no battery had room."""
    if limit_kw >= NO_EXPORT_KW:
        return export_kw.values >= NEAR_LIMIT * limit_kw
    has_room = np.zeros(len(export_kw.values), bool)
    for level in battery_levels:
        has_room |= level.values < NEARLY_FULL * np.nan_to_num(level.values).max()
    return ~has_room
