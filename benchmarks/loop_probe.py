"""A small integration that the benchmark puts beside Wattahead, to watch Home Assistant's event loop from inside."""

from __future__ import annotations

import asyncio
import gc
import time
from collections.abc import Coroutine
from types import MappingProxyType
from typing import Any

from homeassistant.config_entries import ConfigSubentry
from homeassistant.core import HomeAssistant, ServiceCall, ServiceResponse, SupportsResponse
from homeassistant.helpers.typing import ConfigType

DOMAIN = "loop_probe"
TICK_SECONDS = 0.001
AFTERMATH_SECONDS = 0.3  # listeners and the recorder act after the plan is published


async def async_setup(hass: HomeAssistant, _config: ConfigType) -> bool:
    """Register the actions."""
    for action in (add_devices, collect_garbage, watch_plan):
        hass.services.async_register(DOMAIN, action.__name__, action, supports_response=SupportsResponse.ONLY)
    return True


async def add_devices(call: ServiceCall) -> ServiceResponse:
    """Store a scenario's `devices` as a site's subentries, exactly as they are."""
    entry = call.hass.config_entries.async_get_known_entry(call.data["entry_id"])
    for device in call.data["devices"]:
        values = MappingProxyType({key: value for key, value in device.items() if key not in ("type", "name")})
        subentry = ConfigSubentry(data=values, subentry_type=device["type"], title=device["name"], unique_id=None)
        call.hass.config_entries.async_add_subentry(entry, subentry)
        await call.hass.async_block_till_done()
    return {}


async def collect_garbage(_call: ServiceCall) -> ServiceResponse:
    """Run a full collection, and give the seconds for which that stops the loop."""
    began = time.perf_counter()
    gc.collect()
    return {"seconds": time.perf_counter() - began}


async def watch_plan(call: ServiceCall) -> ServiceResponse:
    """The longest hold while `entity_id` takes a new `state` and the site plans; and in an idle spell as long."""
    hass, entity_id = call.hass, call.data["entity_id"]

    async def plan() -> None:
        before = hass.states.get(entity_id)
        hass.states.async_set(entity_id, call.data["state"], before.attributes if before else None)
        await hass.services.async_call("wattahead", "replan", blocking=True, return_response=True)
        await asyncio.sleep(AFTERMATH_SECONDS)

    began = time.perf_counter()
    planning = await _longest_hold(plan())
    return {"planning": planning, "idle": await _longest_hold(asyncio.sleep(time.perf_counter() - began))}


async def _longest_hold(work: Coroutine[Any, Any, None]) -> dict[str, Any]:
    """The longest overrun of a short sleep during the work, and the loop's most CPU time in one, in seconds."""
    task, held, busy = asyncio.create_task(work), 0.0, 0.0
    while not task.done():
        began, cpu_began = time.perf_counter(), time.thread_time()
        await asyncio.sleep(TICK_SECONDS)
        held, busy = max(held, time.perf_counter() - began - TICK_SECONDS), max(busy, time.thread_time() - cpu_began)
    await task
    return {"held": held, "busy": busy}
