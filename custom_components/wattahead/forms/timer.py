"""The tariff's cheap hours, which a form offers as those of a device's own timer."""

from dataclasses import replace
from typing import Any, override

from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util

from ..core.errors import ScenarioError
from ..core.messages import Listed, Message
from ..core.schema.reader import Values
from ..core.site.base.contradictions import coming_week
from ..core.site.base.kind import MAIN, Settings, SiteState
from ..core.site.base.memory import Memory
from ..core.site.base.roles import SiteRole
from ..core.site.cycle.scenario import build_scenario, sources_of
from ..core.site.kinds.grid.cheap_hours import cheap_hours
from ..core.site.kinds.grid.offers import without_offers
from ..core.site.savings.comparison import hours_in_words
from ..sources import SourceReader, async_gather
from .inputs import Context, Ticks, UnfitError

CHEAP = "cheap"
PERIOD_SECONDS = 300


class CheapHours(Ticks):
    """A tick box for the cheap hours. Their rows are stored, so that a new contract does not change the past."""

    def __init__(self, context: Context) -> None:
        self._rows = [dict(row) for row in context.cheap_hours]
        hours = Listed(tuple(map(hours_in_words, self._rows)))
        super().__init__(
            {CHEAP: context.wording.word(Message("in_cheap_hours", "In the cheap hours: {hours}", hours=hours))}
        )

    @override
    def show(self, stored: Any) -> list[str]:
        if stored != self._rows:
            raise UnfitError
        return [CHEAP]

    @override
    def store(self, typed: list[str]) -> list[Values]:
        return self._rows


async def async_cheap_hours(hass: HomeAssistant, settings: Settings) -> list[Values]:
    """The fixed cheap hours of the site's first grid, if it has any and can be read now."""
    settings = replace(settings, devices=tuple(settings.in_role(SiteRole.GRID)[:1]))
    try:
        sources, now = sources_of(settings), dt_util.utcnow().timestamp()
        reader = SourceReader(await async_gather(hass, sources), settings.zone, now)
        return await hass.async_add_executor_job(_cheap_hours, settings, reader, now) if settings.devices else []
    except ScenarioError:
        return []  # the grid's own form says what is wrong


def _cheap_hours(settings: Settings, reader: SourceReader, now: float) -> list[Values]:
    (grid,), state = settings.devices, coming_week(SiteState(settings, Memory(), now))
    readings = {each.place: without_offers(reader.read(each, grid.name)) for each in sources_of(settings)}
    price = grid.kind.price_fields[0]
    if any(place[1] == price.name for place in readings):  # a source tells no more than a day
        day = replace(state.settings.options, horizon_hours=24)
        state = replace(state, settings=replace(settings, options=day), now=now - now % PERIOD_SECONDS)
    site = build_scenario(state.settings, readings, Memory(), state.now)
    paid = site.state.reader().device((price,), {price.name: site.parts[grid.id][MAIN].get(price.name)})
    return cheap_hours(paid[price.name], site.state.timeline)
