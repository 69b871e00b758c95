"""How soon and how late an appliance may start, after runs that have begun or ended."""

from __future__ import annotations

from math import inf

from ....devices.schedulable.fields import RUN_FIELDS
from ....schema.quantities import Unit
from ...base.clock import DAY, MIDNIGHT, day_of, on_day
from .appliance import Appliance
from .fields import number
from .windows import ApplianceWindow

_FORBIDDEN = tuple(field for field in RUN_FIELDS if field.name == "forbidden")


def ready_after(appliance: Appliance, other: Appliance) -> float:
    """The earliest start that the last run of `other` allows."""
    if not other.has_run:
        return -inf
    values, zone = appliance.device.values, appliance.state.settings.zone
    ready = other.free_at + 3600 * number(values, "min_gap_hours", Unit.HOURS)
    if values.get("on_later_day"):
        ready = max(ready, on_day(day_of(other.memory.began, zone) + DAY, MIDNIGHT, zone))
    return ready


def ready_at(appliance: Appliance) -> float:
    """The earliest start that the last runs of all the appliance's predecessors allow."""
    return max((ready_after(appliance, other) for other in appliance.followed()), default=-inf)


def due_at(appliance: Appliance, window: ApplianceWindow) -> float:
    """The latest start in a window, given the earlier runs that the appliance has not followed yet.

    One that was a day overdue when the window opened has been seen to in some other way.
    """
    seconds = 3600 * number(appliance.device.values, "max_gap_hours", Unit.HOURS, inf)
    began = appliance.memory.began if appliance.has_run else -inf
    done = (other for other in appliance.followed() if other.has_run and not other.comes_before(window))
    dues = (other.free_at + seconds for other in done if other.memory.began > began)
    return min((due for due in dues if due > window.opens - DAY.total_seconds()), default=inf)


def first_allowed(appliance: Appliance, start: float) -> float:
    """The first start from `start` on that is clear of the appliance's forbidden times."""
    state, values = appliance.state, appliance.device.values
    given = {field.name: values[field.name] for field in _FORBIDDEN if field.name in values}
    for span in state.reader().device(_FORBIDDEN, given)["forbidden"]:
        opens, closes = (state.boundaries[0] + round(3600 * hours) for hours in span)
        if opens < start + appliance.duration_seconds and start < closes:
            start = closes
    return start
