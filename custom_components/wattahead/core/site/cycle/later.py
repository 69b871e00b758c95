"""The week after the horizon: from the tariff and the sources as far as they tell, and otherwise as in the horizon."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import ScenarioError
from ...schema.fields import Shape
from ...schema.series import Segments
from ..base.kind import DeviceSettings, Settings, SiteState
from ..base.roles import SiteRole
from ..base.supply import LaterSupply
from ..inputs.source_history import completed
from ..inputs.sources import Readings, Source, fill_sources, later_place

WEEK_HOURS = 168


class _NotKnownError(Exception):
    """A source has a value for each of the plan's periods, and no more."""


def later_supply(given: Settings, readings: Readings, state: SiteState) -> LaterSupply | None:
    """The supply after the horizon of `state`, whose settings were made from `given`. None for a site with no grid."""
    options = replace(given.options, horizon_hours=WEEK_HOURS, period_minutes=60, longer_periods_ahead=False)
    later = SiteState(replace(given, options=options), state.memory, state.boundaries[-1])

    def total(role: SiteRole) -> Floats:
        found = (
            _series(each, (str(each.kind.forecast_field),), readings, state, later) for each in given.in_role(role)
        )
        return sum((series for (series,) in found), np.zeros(later.timeline.count))

    if not (grids := given.in_role(SiteRole.GRID)):
        return None
    buy, sell = _series(grids[0], ("import_price", "export_price"), readings, state, later)
    return LaterSupply(np.array(later.boundaries, dtype=float), buy, sell, total(SiteRole.SOLAR) - total(SiteRole.LOAD))


def _series(
    device: DeviceSettings, names: tuple[str, ...], readings: Readings, state: SiteState, later: SiteState
) -> list[Floats]:
    def read(source: Source) -> Any:
        if isinstance(reading := readings[source.place], list):
            onward: Callable[[Floats], Floats] | None = readings.get(later_place(source.place))
            if onward is None:
                raise _NotKnownError
            return onward(np.array(later.boundaries, dtype=float)).tolist()
        return completed(source, reading, state.memory, state.boundaries, state.settings.zone)

    with suppress(ScenarioError, _NotKnownError):  # what is wrong within the horizon is reported by the plan
        filled = replace(device, values=fill_sources(device.values, device.kind.fields, (device.id,), read))
        return _parsed(replace(device, values=device.kind.resolved_values(filled, later)), names, later)
    edges, ahead = state.timeline.edges - state.timeline.end, later.timeline
    middles = (ahead.edges[:-1] + ahead.edges[1:]) / 2
    known = _parsed(state.settings.with_id(device.id), names, state)
    return [Segments(edges[:-1], edges[1:], each).usual_at(middles, ahead, Shape.SERIES) for each in known]


def _parsed(device: DeviceSettings, names: tuple[str, ...], state: SiteState) -> list[Floats]:
    fields = tuple(field for field in device.kind.fields if field.name in names)
    values = state.reader().device(fields, {name: device.values[name] for name in names if name in device.values})
    return [values[name] for name in names]
