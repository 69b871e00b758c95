"""A learned forecast with the spread of the home's own history."""

from __future__ import annotations

from collections.abc import Callable

from ..core.arrays import Floats
from ..core.forecast.history import DAY, History, NoHistoryError
from ..core.forecast.outcomes import Nature, Scale, learn_outcomes
from ..core.site.errors import errors_place
from ..core.site.sources import Readings
from .lesson import Lesson, Present, Read, as_reading
from .records import ids_in


def with_outcomes(
    lesson: Lesson,
    history: History,
    nature: Nature,
    forecast_kw: Callable[[Present], Floats],
    blend: Callable[[Present, Floats], Floats],
    may_move: Callable[[Present], bool],
    scale: Scale | None = None,
) -> Read:
    """The latest hours move the forecast if it `may_move`, and `blend` starts it from the live reading."""
    try:
        outcomes = learn_outcomes(history, nature, scale)
    except NoHistoryError:
        return lesson.giving(lambda present: blend(present, forecast_kw(present)))
    recent_kw = history.between(history.end - DAY, history.end)

    def read(present: Present, _given: Readings) -> Readings:
        usual_kw = forecast_kw(present)
        moved_kw, errors = outcomes.ahead(usual_kw, present.boundaries, recent_kw)
        readings = {lesson.place: as_reading(blend(present, moved_kw if may_move(present) else usual_kw))}
        if errors is None:
            return readings
        if present.power_kw(ids_in(lesson.options, "live")) is not None:
            errors.rows[:, 0] = 0.0
        return {**readings, errors_place(lesson.place): errors}

    return read
