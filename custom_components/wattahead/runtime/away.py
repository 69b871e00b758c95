"""The calendar, or the switch of another integration, that says when nobody is at home."""

from collections.abc import Mapping
from zoneinfo import ZoneInfo

from ..core.errors import ScenarioError
from ..core.messages import Message
from ..core.schema.spans import Item
from ..core.site.base.away import AWAY_CALENDAR, Absence, AwayMemory
from ..core.site.base.problems import Problem
from ..core.site.inputs.sources import Source
from ..sources import Inputs, SourceReader, needs_person


class AwayCalendar:
    """Reads a site's calendar of absences, if it has one. While that is lost, what it last said stands."""

    def __init__(self, options: Item, zone: ZoneInfo) -> None:
        named, self._zone = options.get(AWAY_CALENDAR.name), zone
        self.sources = [Source(("", AWAY_CALENDAR.name), AWAY_CALENDAR, named)] if isinstance(named, Mapping) else []

    def read(self, inputs: Inputs, memory: AwayMemory, now: float) -> tuple[AwayMemory, list[Problem]]:
        """The memory with the absences that are listed now, and the problem if they cannot be read."""
        try:
            forecasts = [SourceReader(inputs, self._zone, now).forecast(source) for source in self.sources]
        except ScenarioError as error:
            cause = Message("away_unknown", "it is not known when you are away: {cause}", cause=error.cause)
            return memory, [Problem(AWAY_CALENDAR.name, cause, needs_person=needs_person(error))]
        listed = (
            Absence(each.start, None if forecast.held else each.end)
            for forecast in forecasts
            for each in forecast.intervals
            if each.value
        )
        return memory.with_calendar(listed, int(now)), []
