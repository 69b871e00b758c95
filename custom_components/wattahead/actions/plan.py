"""The action that plans any scenario. One runs at a time, so that a site's own plans keep a processor."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import voluptuous as vol
from homeassistant.core import ServiceCall, ServiceResponse
from homeassistant.exceptions import ServiceValidationError
from homeassistant.util import dt as dt_util
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN, Schema
from ..core import InfeasibleError, ScenarioError
from ..core.devices import DEVICE_TYPES
from ..core.errors import quote, suggest
from ..core.messages import Message
from ..core.planning.planner import tuned_planner
from ..core.planning.scenario import TIME_LIMIT_SECONDS
from ..core.schema.quantities import read_quantity
from ..core.schema.reader import Values
from ..core.site.inputs.sources import Source, fill_sources
from ..core.solve.tuning import IN_A_HOST
from ..helpers.settings import time_zone
from ..helpers.texts import Wording
from ..sources import OPTIONS, SourceReader, async_gather

PLAN_SCHEMA = Schema({vol.Required("scenario"): dict})
LONGEST_SECONDS = 60
_SOLVING: HassKey[asyncio.Lock] = HassKey(f"{DOMAIN}_solving")


async def async_plan(call: ServiceCall) -> ServiceResponse:
    """Plan the call's scenario, once any earlier call's is done."""
    hass, scenario, planner = call.hass, _within_time_limit(call.data["scenario"]), tuned_planner(IN_A_HOST)
    sources: list[Source] = []

    def note(source: Source, device_name: str) -> float:
        for option in source.options:
            if option not in OPTIONS:
                cause = Message(
                    "unknown_option",
                    "has the unknown option {option}; {suggestion}",
                    option=quote(option),
                    suggestion=suggest(option, OPTIONS),
                )
                raise ScenarioError(cause, device_name, str(source.place[1]))
        sources.append(source)
        return 0.0

    def solve(reader: SourceReader) -> Values:
        return planner.plan(_with_readings(scenario, reader.read)).as_dict()

    try:
        await hass.async_add_executor_job(_with_readings, scenario, note)
        async with hass.data.setdefault(_SOLVING, asyncio.Lock()):
            reader = SourceReader(await async_gather(hass, sources), time_zone(hass), dt_util.utcnow().timestamp())
            solving = hass.async_add_executor_job(solve, reader)
            try:
                await asyncio.wait([solving])
            except asyncio.CancelledError:  # the next call's turn comes only when this solve has really ended
                planner.cancel()
                await asyncio.gather(solving, return_exceptions=True)
                raise
            return solving.result()
    except (ScenarioError, InfeasibleError) as error:
        told = error if isinstance(error, ScenarioError) else error.args[0]
        cause = (await Wording.async_load(hass)).word(told, in_scenario=True)
        raise ServiceValidationError(
            translation_domain=DOMAIN, translation_key="bad_scenario", translation_placeholders={"cause": cause}
        ) from error


def _within_time_limit(scenario: Values) -> Values:
    """The scenario with a time limit that is too long lowered. One that is malformed is left for the planner."""
    name = TIME_LIMIT_SECONDS.name
    with suppress(ScenarioError):
        if name in scenario and read_quantity(scenario[name], TIME_LIMIT_SECONDS.unit) > LONGEST_SECONDS:
            return {**scenario, name: LONGEST_SECONDS}
    return scenario


def _with_readings(scenario: Values, read: Callable[[Source, str], Any]) -> Values:
    """The scenario with its sources replaced. What is malformed is left for the planner to refuse."""

    def filled(index: int, device: Any) -> Any:
        if not isinstance(device, dict) or (known := DEVICE_TYPES.get(str(device.get("type")))) is None:
            return device
        return fill_sources(device, known.FIELDS, (index,), lambda source: read(source, str(device.get("name"))))

    if not isinstance(devices := scenario.get("devices"), list):
        return scenario
    return {**scenario, "devices": [filled(index, device) for index, device in enumerate(devices)]}
