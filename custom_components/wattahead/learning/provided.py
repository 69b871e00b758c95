"""Correcting a forecast that another integration gives."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..core.arrays import Floats
from ..core.site.home import kind_of
from ..core.site.missing import completed, is_forecast, known_until
from ..core.site.sources import Source
from .lesson import Lesson, Present, as_reading


def corrected(lesson: Lesson, correct: Callable[[Present, Floats, float], Floats]) -> Callable[[Present, Any], Any]:
    """`correct` gets the forecast for each period, and the instant at which the provider's own values end.

    The correction is a term of its own, so that the scenario still shows what the provider said.
    """
    field = next(field for field in kind_of(lesson.device).fields if field.name == lesson.place[1])

    def reading(present: Present, given: Any) -> Any:
        if not is_forecast(given):
            return given
        situation, zone = present.situation, present.situation.settings.zone
        whole = completed(
            Source(lesson.place, field, lesson.options), given, situation.memory, situation.boundaries, zone
        )
        said_kw = situation.reader().device((field,), {field.name: whole})[field.name]
        change_kw = as_reading(correct(present, said_kw, known_until(given, situation.now, zone)) - said_kw)
        return {"sum": [whole, change_kw]} if any(change_kw) else given

    return reading
