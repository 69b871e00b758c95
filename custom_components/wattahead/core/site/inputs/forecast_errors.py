"""How wrong a site's forecasts may be, on its way from the readings into the scenario.

Beside a load's or a solar forecast's reading, the readings may hold an `Errors` at `errors_place(place)`: differences
from that reading for each of the plan's periods, as whole outcomes or as the two percentiles.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...arrays import Floats
from ...schema.fields import Field
from ...schema.uncertainty import Errors, net_load_errors
from ..base.kind import SiteState
from .sources import Place, Readings

_ERRORS = "errors"
DECIMALS = 3


def errors_place(place: Place) -> Place:
    """Where the errors of a source are found, or those of a whole sum."""
    return (*place, _ERRORS)


def errors_of(device_id: str, field: Field, readings: Readings) -> list[Errors]:
    """The forecast errors of a field, or of the terms of its sum."""
    return [each for place, each in readings.items() if place[-1] == _ERRORS and place[:2] == (device_id, field.name)]


def with_errors(
    series: object, field: Field, errors: list[Errors], state: SiteState, write: Callable[[Floats], Any]
) -> Mapping[str, Any]:
    """The series as an uncertain one. The percentiles of a sum's terms add up, since its roofs share one sky."""
    if isinstance(series, list) and isinstance(series[0], float):
        central = np.array(series)
    else:
        central = state.reader().device((field,), {field.name: series})[field.name]
    if all(each.are_percentiles for each in errors):
        low, high = np.maximum(central + sum(each.rows for each in errors), 0.0).round(DECIMALS)
        return {"central": series, "low": write(low), "high": write(high)}
    rows = (
        errors[0].rows if len(errors) == 1 else net_load_errors([(central, each, 1.0) for each in errors], len(central))
    )
    return {"central": series, "outcomes": write(np.maximum(central + rows, 0.0).round(DECIMALS))}
