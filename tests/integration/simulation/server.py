"""Home Assistant's core on a real folder. Each start is a new instance on a new loop, with only files in common."""

import asyncio
import shutil
from contextlib import asynccontextmanager
from math import inf
from types import MappingProxyType
from unittest.mock import AsyncMock, Mock

from homeassistant import bootstrap, loader, runner
from homeassistant.config_entries import ConfigEntries, ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.helpers.recorder import async_initialize_recorder, get_instance
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
from homeassistant.util.async_ import get_scheduled_timer_handles

from custom_components.wattahead.config_flow import SiteFlow
from custom_components.wattahead.const import DOMAIN

from .world import ZONE


def on_new_loop(coroutine):
    with asyncio.Runner(loop_factory=asyncio.new_event_loop) as new:
        runner.configure_event_loop(new.get_loop())
        # A frozen clock is too coarse for the usual nanosecond: the loop would spin on a timer that is due just now.
        new.get_loop()._clock_resolution = 1e-6
        return new.run(coroutine)


@asynccontextmanager
async def running(
    folder, entities=(), *, ends_in_power_cut=False, with_recorder=False, before_start=None, recorder=None
):
    """Start from the folder, with these entities there already. A power cut loses whatever is not yet on disk."""
    zone_before = dt_util.get_default_time_zone()
    hass = HomeAssistant(str(folder))
    hass.config.skip_pip, hass.config.currency = True, "EUR"
    hass.config.latitude, hass.config.longitude = 52.1, 5.2
    await hass.config.async_set_time_zone(ZONE.key)
    loader.async_setup(hass)
    hass.config_entries = ConfigEntries(hass, {})
    try:
        assert await bootstrap.async_load_base_functionality(hass)
        hass.http = AsyncMock(register_view=Mock())  # the calendar and the card need it, but nothing may listen
        hass.config.components.add("http")
        for entity_id, (state, attributes) in dict(entities).items():
            hass.states.async_set(entity_id, state, attributes)
        if with_recorder:
            async_initialize_recorder(hass)
            assert await async_setup_component(hass, "recorder", {"recorder": recorder or {}})
        assert await async_setup_component(hass, DOMAIN, {})
        if before_start:
            await before_start(hass)
        await hass.async_start()
        if with_recorder:  # it misses a stop that comes while it is still starting
            await get_instance(hass).async_recorder_ready.wait()
            await get_instance(hass).async_block_till_done()
        await hass.async_block_till_done(wait_background_tasks=True)
        yield hass
    finally:
        storage, as_it_was = folder / ".storage", folder / "as-it-was"
        if ends_in_power_cut:
            shutil.copytree(storage, as_it_was)
        await hass.async_stop(force=True)
        if ends_in_power_cut:
            shutil.rmtree(storage)
            as_it_was.rename(storage)
        dt_util.set_default_time_zone(zone_before)


async def settle(hass):
    await asyncio.sleep(0)  # timers that are due fire in the loop's next turn
    await asyncio.sleep(0)
    await hass.async_block_till_done(wait_background_tasks=True)


async def add_site(hass, options, devices):
    """`devices` maps each title, which is also its id, to its type and its stored values."""
    entry = ConfigEntry(
        domain=DOMAIN,
        entry_id="site",
        title="Site",
        data=options,
        subentries_data=[
            {"subentry_id": title, "title": title, "subentry_type": kind, "data": values, "unique_id": None}
            for title, (kind, values) in devices.items()
        ],
        version=SiteFlow.VERSION,
        minor_version=SiteFlow.MINOR_VERSION,
        source="user",
        options={},
        unique_id=None,
        discovery_keys=MappingProxyType({}),
    )
    await hass.config_entries.async_add(entry)
    await hass.async_block_till_done(wait_background_tasks=True)


def seconds_to_next_timer(loop, passed_over):
    timers = (timer for timer in get_scheduled_timer_handles(loop) if not timer.cancelled())
    due = (timer.when() for timer in timers if not _name(timer).startswith(passed_over))
    return min(due, default=inf) - loop.time()


def _name(timer):
    return getattr(getattr(timer._callback, "job", None), "name", None) or ""
