"""The WebSocket subscription by which the card follows a site. `frontend/types.js` describes its messages."""

import asyncio
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import voluptuous as vol
from homeassistant.components.websocket_api.connection import ActiveConnection
from homeassistant.components.websocket_api.decorators import websocket_command
from homeassistant.config_entries import SIGNAL_CONFIG_ENTRY_CHANGED, ConfigEntryState
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.typing import UNDEFINED
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..coordinator import WattaheadConfigEntry
from ..core.site.overrides import is_paused
from .picture import picture

Json = dict[str, Any]
SCHEMA: dict[Any, Any] = {vol.Required("type"): f"{DOMAIN}/subscribe", vol.Optional("config_entry_id"): str}
_ON_ITS_WAY = (ConfigEntryState.NOT_LOADED, ConfigEntryState.SETUP_IN_PROGRESS, ConfigEntryState.UNLOAD_IN_PROGRESS)


@websocket_command(SCHEMA)
@callback
def subscribe(hass: HomeAssistant, connection: ActiveConnection, message: Json) -> None:
    """Send the site's state now, and whenever it changes. With no site named, follow the first."""
    connection.send_result(message["id"])
    follow = _follow(hass, message.get("config_entry_id"), lambda update: connection.send_event(message["id"], update))
    connection.subscriptions[message["id"]] = hass.async_create_background_task(follow, f"{DOMAIN} card").cancel


async def _follow(hass: HomeAssistant, entry_id: str | None, send: Callable[[Json], None]) -> None:
    changed = asyncio.Event()

    @callback
    def wake(*_about: object) -> None:
        changed.set()

    last_site = None
    last_published: object = UNDEFINED  # not None: after a restart the card still has a plan, which may have to go
    while True:
        changed.clear()
        entries = hass.config_entries.async_entries(DOMAIN, include_ignore=False, include_disabled=False)
        entry: WattaheadConfigEntry | None = next((each for each in entries if entry_id in (None, each.entry_id)), None)
        with ExitStack() as listening:  # anew each time, since a reload makes a new coordinator
            listening.callback(async_dispatcher_connect(hass, SIGNAL_CONFIG_ENTRY_CHANGED, wake))
            site, published, update = _site(entry), None, Json()
            if entry and entry.state is ConfigEntryState.LOADED:
                coordinator = entry.runtime_data
                listening.callback(coordinator.async_add_listener(wake))
                listening.callback(async_dispatcher_connect(hass, coordinator.books.signal, wake))
                published = coordinator.published
            if site["status"] != "starting" and published is not last_published:
                update["plan"] = published and await hass.async_add_executor_job(picture, published)
                last_published = published
            if update or site != last_site:
                send({"site": site, "now": dt_util.utcnow().timestamp(), **update})
                last_site = site
            await changed.wait()


def _site(entry: WattaheadConfigEntry | None) -> Json:
    if entry is None:
        return {"status": "no_site"}
    if entry.state in _ON_ITS_WAY:
        return {"status": "starting", "title": entry.title}
    if entry.state is not ConfigEntryState.LOADED:
        return {"status": "failed", "title": entry.title, "problems": [entry.reason] if entry.reason else []}
    coordinator = entry.runtime_data
    today = coordinator.books.today
    return {
        "status": coordinator.status,
        "title": entry.title,
        "problems": coordinator.health.causes(has_plan=coordinator.published is not None),
        "paused": is_paused(coordinator.store.memory),
        "cost_today": today and today.cost,
        "saving_today": today and today.saving,
    }
