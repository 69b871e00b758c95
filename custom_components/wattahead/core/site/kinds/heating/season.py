"""Whether a device that can do both is to heat or to cool. One plan does one of the two."""

from __future__ import annotations

import numpy as np

from ....arrays import Floats
from ....model.stock import leaky_physics
from ....schema.levels import Levels
from ....schema.reader import Values
from ....schema.timeline import Timeline
from ..thermostat import COOL, HEAT

FADES_HOURS = 6.0  # discomfort counts for less the later it comes, since there is time to change over
CLEARLY_FACTOR, CLEARLY_DEGREE_HOURS = 2.0, 0.2  # a changeover needs this much more than staying does


def needed_mode(values: Values, building: Values, gain_kw: Floats, last: str | None, timeline: Timeline) -> str:
    """The mode for the limit that the building would pass if it were left alone. In doubt it stays as it was."""
    conductance, capacity = building["conductance_kw_per_c"], building["capacity_kwh_per_c"]
    free_kw, hours = conductance * values["outdoor_c"] + gain_kw, timeline.hours
    physics, _ = leaky_physics(values["temperature_c"], -conductance * hours / capacity, hours, free_kw, capacity)
    alone_c, _ = physics.run(np.zeros(timeline.count))

    def degree_hours(limit: Levels, side: float) -> float:
        beyond_c = np.maximum(side * (limit.values - limit.reached(alone_c)), 0.0)
        return float((beyond_c * limit.weights * np.exp(-limit.times / FADES_HOURS)).sum())

    needs = {HEAT: degree_hours(values["min_c"], 1.0), COOL: degree_hours(values["max_c"], -1.0)}
    if last not in needs:
        return max(needs, key=needs.__getitem__) if any(needs.values()) else COOL if alone_c[-1] > alone_c[0] else HEAT
    other = COOL if last == HEAT else HEAT
    return other if needs[other] > CLEARLY_FACTOR * needs[last] + CLEARLY_DEGREE_HOURS else last
