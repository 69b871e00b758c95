"""The recorder's states of an entity that has no statistics. It keeps them for ten days, unless told otherwise."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from homeassistant.components.recorder.history import get_significant_states, state_changes_during_period
from homeassistant.core import HomeAssistant, State
from homeassistant.helpers.recorder import get_instance
from homeassistant.util import dt as dt_util

from ...core.errors import ScenarioError
from ...core.forecast.history import History
from ...core.forecast.resample import UNEVEN_STEP_SECONDS, UnevenSeries
from ...core.messages import Message
from ...core.schema.quantities import Currency
from ...sources.states import THERMOSTAT_DOMAINS, WEATHER_DOMAIN, as_plain, narrowed, read_state
from .traces import Trace

MAX_CHANGES = 200_000


async def async_states(hass: HomeAssistant, trace: Trace, start: float, end: float) -> list[State]:
    """An entity's states in time order, with the present one, since the recorder purges old states."""
    assert trace.entity
    entity_id, first, last = trace.entity.entity_id, dt_util.utc_from_timestamp(start), dt_util.utc_from_timestamp(end)

    def fetch() -> Any:
        if _is_in_attributes(trace):
            return get_significant_states(hass, first, last, [entity_id], significant_changes_only=False)
        return state_changes_during_period(hass, first, last, entity_id, no_attributes=True, limit=MAX_CHANGES)

    states: list[State] = (await get_instance(hass).async_add_executor_job(fetch)).get(entity_id, [])
    if len(states) >= MAX_CHANGES:
        raise ScenarioError(
            Message(
                "too_many_states",
                "{entity} has over {limit:,} states and no statistics; take fewer days",
                entity=entity_id,
                limit=MAX_CHANGES,
            )
        )
    return states or [state for state in [hass.states.get(entity_id)] if state]


def history_of_states(
    trace: Trace, states: Sequence[State], temperature_unit: str, start: float, end: float
) -> History:
    """An entity's states as a history, each holding until the next. A share of another field stays in percent."""
    assert trace.entity
    values, currency = np.full(len(states), np.nan), Currency()
    for index, state in enumerate(states):
        with suppress(ScenarioError):
            if _is_in_attributes(trace):
                whole = State(trace.entity.entity_id, state.state, state.attributes)  # the recorder's has no domain
                state = narrowed(as_plain(whole, temperature_unit), trace.attribute)
            else:
                state = State(trace.entity.entity_id, state.state, trace.entity.attributes)
            values[index] = read_state(state, trace.source.field, currency, trace.source.options)
    times = np.array([state.last_updated.timestamp() for state in states])
    intervals = UnevenSeries(times, np.maximum(np.append(times, end)[1:], times), values)
    return intervals.on_steps(start, UNEVEN_STEP_SECONDS, int((end - start) // UNEVEN_STEP_SECONDS))


def _is_in_attributes(trace: Trace) -> bool:
    return bool(trace.attribute or (trace.entity and trace.entity.domain in (*THERMOSTAT_DOMAINS, WEATHER_DOMAIN)))
