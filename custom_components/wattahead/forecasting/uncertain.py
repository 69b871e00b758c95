"""A learned forecast with the spread of the home's own history."""

from __future__ import annotations

from collections.abc import Callable

from ..core.arrays import Floats
from ..core.forecast.history import DAY_SECONDS, History, NoHistoryError
from ..core.forecast.outcomes import Nature, Scale, learn_outcomes
from ..core.site.inputs.forecast_errors import errors_place
from ..core.site.inputs.sources import Readings
from ..sources.records import ids_in
from .forecaster import ForecastContext, Read, SourceForecaster, as_reading


def with_outcomes(
    lesson: SourceForecaster,
    history: History,
    nature: Nature,
    forecast_kw: Callable[[ForecastContext], Floats],
    blend: Callable[[ForecastContext, Floats], Floats],
    may_move: Callable[[ForecastContext], bool],
    scale: Scale | None = None,
) -> Read:
    """The latest hours move the forecast if it `may_move`, and `blend` starts it from the live reading."""
    try:
        outcomes = learn_outcomes(history, nature, scale)
    except NoHistoryError:
        return lesson.giving(lambda present: blend(present, forecast_kw(present)))
    recent_kw = history.between(history.end - DAY_SECONDS, history.end)

    def read(present: ForecastContext, _given: Readings) -> Readings:
        usual_kw = forecast_kw(present)
        moved_kw, errors = outcomes.ahead(usual_kw, present.boundaries, recent_kw)
        readings = {lesson.place: as_reading(blend(present, moved_kw if may_move(present) else usual_kw))}
        if errors is None:
            return readings
        if present.power_kw(ids_in(lesson.options, "live")) is not None:
            errors.rows[:, 0] = 0.0
        return {**readings, errors_place(lesson.place): errors}

    return read
