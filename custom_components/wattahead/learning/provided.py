"""Correcting a forecast that other integrations give."""

from __future__ import annotations

from collections.abc import Callable

from ..core.arrays import Floats
from ..core.site.home import kind_of
from ..core.site.missing import completed, is_forecast, known_until
from ..core.site.sources import Readings, Source, find_sources
from .lesson import Lesson, Present, Read, as_reading


def providers(lesson: Lesson) -> list[Source]:
    """The lesson's source or, if it is about a sum, the sources in that."""
    sources = find_sources(lesson.device.values, kind_of(lesson.device).fields, (lesson.device.id,))
    return [source for source in sources if source.place[: len(lesson.place)] == lesson.place]


def corrected(lesson: Lesson, correct: Callable[[Present, Floats, float], Floats]) -> Read:
    """`correct` gets the forecast for each period, and the instant at which the providers' own values end.

    The correction is a term of its own, so that the scenario still shows what each provider said.
    """
    sources = providers(lesson)

    def read(present: Present, given: Readings) -> Readings:
        if not sources or not all(is_forecast(given.get(source.place)) for source in sources):
            return {}
        situation, zone, first = present.situation, present.situation.settings.zone, sources[0]
        whole = [completed(each, given[each.place], situation.memory, situation.boundaries, zone) for each in sources]
        said_kw = situation.reader().device((first.field,), {first.field.name: {"sum": whole}})[first.field.name]
        until = min(known_until(given[source.place], situation.now, zone) for source in sources)
        change_kw = as_reading(correct(present, said_kw, until) - said_kw)
        return {first.place: {"sum": [whole[0], change_kw]}} if any(change_kw) else {}

    return read
