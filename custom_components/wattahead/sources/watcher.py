"""Asks for a new plan when an input has really changed since the last one."""

from collections import defaultdict
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

from homeassistant.const import ATTR_CONFIG_ENTRY_ID, STATE_UNAVAILABLE
from homeassistant.core import CALLBACK_TYPE, Event, EventStateChangedData, HomeAssistant, State, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.debounce import Debouncer
from homeassistant.helpers.event import async_track_state_change_event

from ..const import LOGGER
from ..core.errors import ScenarioError
from ..core.schema.fields import Field
from ..core.schema.quantities import Currency, Unit, read_quantity
from ..core.site.inputs.sources import Source
from .attributes import has_forecast
from .feeds import CALENDAR_DOMAIN, SCHEDULE_DOMAIN
from .formats import is_read
from .gather import Inputs, async_gather
from .options import ATTRIBUTE, varies, word
from .states import States, narrowed, plain_state, read_state, unit_of
from .units import quantity

SETTLE_SECONDS = 2  # entities that change together make one plan
AWAITED_SECONDS = 0.2  # devices are waiting for a confirmed price
LIVE_POWER_SECONDS = 10  # a power meter never stands still
NOISE = {Unit.POWER: 0.1, Unit.ENERGY: 0.1, Unit.TEMPERATURE: 0.2}  # smaller changes wait for the next boundary
NOMINAL_CAPACITY_KWH = 10.0  # makes one percent of a store count as a change


class InputWatcher:
    """Compares each entity with the state from which the last plan was made, so that slow drift counts too."""

    def __init__(
        self, hass: HomeAssistant, sources: list[Source], replan: Callable[[], Coroutine[Any, Any, None]]
    ) -> None:
        self._hass, self._sources = hass, sources
        self._readers: dict[str, list[Source]] = {}
        self._used: States = {}
        self.awaits_price = False
        """Whether the present price is provisional."""
        self._debouncers = self._at_once, self._soon, self._later = tuple(
            Debouncer(hass, LOGGER, cooldown=seconds, immediate=False, function=replan)
            for seconds in (AWAITED_SECONDS, SETTLE_SECONDS, LIVE_POWER_SECONDS)
        )
        self._stop_listening: CALLBACK_TYPE = lambda: None
        self._stopped = False

    @property
    def entry_ids(self) -> set[str]:
        """The integrations that the sources name, or whose entities they do."""
        entities = filter(None, map(er.async_get(self._hass).async_get, self._readers))
        named = (source.options.get(ATTR_CONFIG_ENTRY_ID) for source in self._sources)
        return {str(entry_id) for entry_id in (*named, *(entity.config_entry_id for entity in entities))}

    async def async_take_inputs(self) -> Inputs:
        """The inputs for a new plan, with whose states later ones will be compared."""
        for debouncer in self._debouncers:
            debouncer.async_cancel()
        inputs = await async_gather(self._hass, self._sources)
        readers = defaultdict(list)
        for source in self._sources:
            for entity_id in inputs.of(source).states:  # these include the ones that a source leads to
                readers[entity_id].append(source)
        if readers.keys() != self._readers.keys() and not self._stopped:
            self._stop_listening()
            self._stop_listening = async_track_state_change_event(self._hass, list(readers), self._on_change)
        self._readers, self._used = readers, inputs.states
        return inputs

    @callback
    def check_all(self) -> None:
        """Check every input for a change. Call after a solve, since a debouncer drops a call due during its last."""
        for entity_id in self._readers:
            self._check(entity_id)

    @callback
    def stop(self) -> None:
        """Stop watching the inputs, for good."""
        self._stopped = True
        self._stop_listening()
        for debouncer in self._debouncers:
            debouncer.async_shutdown()

    @callback
    def _on_change(self, event: Event[EventStateChangedData]) -> None:
        self._check(event.data["entity_id"])

    def _check(self, entity_id: str) -> None:
        for source in self._readers[entity_id]:
            field = source.field
            soon = self._at_once if self.awaits_price and field.unit is Unit.PRICE else self._soon
            used, state = (_seen(each, source) for each in (self._used[entity_id], plain_state(self._hass, entity_id)))
            if used is None or state is None or _outline(used, field) != _outline(state, field):
                if used is not state:
                    soon.async_schedule_call()
            elif not (varies(field) and has_forecast(state)) and _has_moved(used, state, field):
                (self._later if field.unit is Unit.POWER else soon).async_schedule_call()


def _seen(state: State | None, source: Source) -> State | None:
    with suppress(ScenarioError):
        return state and narrowed(state, word(source.options, ATTRIBUTE))
    return None


def _outline(state: State, field: Field) -> list[object]:
    """All that a reading depends on, but for the state's own number."""
    is_timetable = state.domain in (CALENDAR_DOMAIN, SCHEDULE_DOMAIN)
    listed = {key: value for key, value in state.attributes.items() if varies(field) and (is_timetable or is_read(key))}
    return [state.state == STATE_UNAVAILABLE, unit_of(state), listed]


def _has_moved(used: State, state: State, field: Field) -> bool:
    if used.state == state.state:
        return False
    try:
        before, after = (
            read_quantity(
                quantity(read_state(each, field, Currency()), unit_of(each), field), field.unit, NOMINAL_CAPACITY_KWH
            )
            for each in (used, state)
        )
    except ScenarioError:
        return True
    return before != after and round(abs(after - before), 9) >= NOISE.get(field.unit, 0.0)
