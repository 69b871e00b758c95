"""Asks for a new plan when an input has really changed since the last one."""

from collections import defaultdict
from collections.abc import Callable, Coroutine
from typing import Any

from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, STATE_UNAVAILABLE
from homeassistant.core import Event, EventStateChangedData, HomeAssistant, State, callback
from homeassistant.helpers.debounce import Debouncer
from homeassistant.helpers.event import async_track_state_change_event

from ..const import LOGGER
from ..core.errors import ScenarioError
from ..core.fields import Field
from ..core.quantities import Currency, Unit, read_quantity
from ..core.site.sources import Source
from .entities import gives_series, read_state, snapshot
from .lists import FORECAST_ATTRIBUTES
from .states import States, plain_state

SETTLE_SECONDS = 2  # entities that change together make one plan
LIVE_POWER_SECONDS = 10  # a power meter never stands still
NOISE = {Unit.POWER: 0.1, Unit.ENERGY: 0.1, Unit.TEMPERATURE: 0.2}  # smaller changes wait for the next boundary
NOMINAL_CAPACITY_KWH = 10.0  # makes one percent of a store count as a change


class InputWatcher:
    """Compares each entity with the state from which the last plan was made, so that slow drift counts too."""

    def __init__(
        self, hass: HomeAssistant, sources: list[Source], replan: Callable[[], Coroutine[Any, Any, None]]
    ) -> None:
        self._hass, self._sources = hass, sources
        self._fields: dict[str, list[Field]] = defaultdict(list)
        for source in sources:
            for entity_id in snapshot(hass, [source]):
                self._fields[entity_id].append(source.field)
        self._used: States = {}
        self._soon, self._later = (
            Debouncer(hass, LOGGER, cooldown=seconds, immediate=False, function=replan)
            for seconds in (SETTLE_SECONDS, LIVE_POWER_SECONDS)
        )
        self._stop_listening = async_track_state_change_event(hass, list(self._fields), self._on_change)

    @callback
    def take_states(self) -> States:
        """The states for a new plan, with which later ones will be compared."""
        self._soon.async_cancel()
        self._later.async_cancel()
        self._used = snapshot(self._hass, self._sources)
        return self._used

    @callback
    def check_all(self) -> None:
        """Call after a solve, since a debouncer drops a call that falls due while its last one runs."""
        for entity_id in self._fields:
            self._check(entity_id)

    @callback
    def stop(self) -> None:
        """Stop for good."""
        self._stop_listening()
        self._soon.async_shutdown()
        self._later.async_shutdown()

    @callback
    def _on_change(self, event: Event[EventStateChangedData]) -> None:
        self._check(event.data["entity_id"])

    def _check(self, entity_id: str) -> None:
        used, state = self._used.get(entity_id), plain_state(self._hass, entity_id)
        for field in self._fields[entity_id]:
            if used is None or state is None or _outline(used, field) != _outline(state, field):
                if used is not state:
                    self._soon.async_schedule_call()
            elif not gives_series(state, field) and _has_moved(used, state, field):
                (self._later if field.unit is Unit.POWER else self._soon).async_schedule_call()


def _outline(state: State, field: Field) -> list[object]:
    """All that a reading depends on, but for the state's own number."""
    forecast = [state.attributes.get(key) for key in FORECAST_ATTRIBUTES] if gives_series(state, field) else []
    return [state.state == STATE_UNAVAILABLE, state.attributes.get(ATTR_UNIT_OF_MEASUREMENT), *forecast]


def _has_moved(used: State, state: State, field: Field) -> bool:
    if used.state == state.state:
        return False
    try:
        before, after = (
            read_quantity(read_state(each, field, Currency()), field.unit, NOMINAL_CAPACITY_KWH)
            for each in (used, state)
        )
    except ScenarioError:
        return True
    return before != after and round(abs(after - before), 9) >= NOISE.get(field.unit, 0.0)
