"""The WebSocket subscription by which the card follows a site. `frontend/types.js` describes its messages."""

import asyncio
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

import voluptuous as vol
from homeassistant.auth.models import User
from homeassistant.components.websocket_api.connection import ActiveConnection
from homeassistant.components.websocket_api.decorators import websocket_command
from homeassistant.config_entries import SIGNAL_CONFIG_ENTRY_CHANGED, ConfigEntryState
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.entity_registry import EVENT_ENTITY_REGISTRY_UPDATED
from homeassistant.helpers.typing import UNDEFINED
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..coordinator import SiteCoordinator, WattaheadConfigEntry
from ..core.site.savings import comparison
from ..helpers.texts import Wording, async_texts
from ..runtime.published import Published
from .controls import controls
from .payload import past_payload, payload
from .viewer import VIEWER, async_wording, language_of, may_see

Json = dict[str, Any]
SCHEMA: dict[Any, Any] = {vol.Required("type"): f"{DOMAIN}/subscribe", vol.Optional("past"): bool, **VIEWER}
_ON_ITS_WAY = (ConfigEntryState.NOT_LOADED, ConfigEntryState.SETUP_IN_PROGRESS, ConfigEntryState.UNLOAD_IN_PROGRESS)


@websocket_command(SCHEMA)
@callback
def subscribe(hass: HomeAssistant, connection: ActiveConnection, message: Json) -> None:
    """Send the site's state now, and whenever it changes. With no site named, follow the first."""
    connection.send_result(message["id"])
    subscription = _Subscription(hass, connection.user, message, partial(connection.send_event, message["id"]))
    connection.subscriptions[message["id"]] = subscription.stop


class _Subscription:
    """One card's subscription. It sends one update at a time, and the plan only when that has changed."""

    def __init__(self, hass: HomeAssistant, user: User, request: Json, send: Callable[[Json], None]) -> None:
        self._hass, self._user, self._request, self._send = hass, user, request, send
        self._entry_id = request.get("config_entry_id")
        self._worded: tuple[SiteCoordinator, Wording] | None = None
        self._site: Json | None = None
        self._published: object = UNDEFINED  # not None: after a restart the card still has a plan, which may have to go
        self._past_until: float | None = None
        self._listening = ExitStack()
        self._task: asyncio.Task[None] | None = None
        self._is_behind = False
        self._wake()

    @callback
    def stop(self) -> None:
        self._listening.close()
        if self._task:
            self._task.cancel()

    @callback
    def _wake(self, *_about: object) -> None:
        self._is_behind = True
        if not self._task or self._task.done():
            self._task = self._hass.async_create_task(self._async_catch_up(), f"{DOMAIN} card", eager_start=False)

    async def _async_catch_up(self) -> None:
        while self._is_behind:
            self._is_behind = False
            entries = self._hass.config_entries.async_entries(DOMAIN, include_ignore=False, include_disabled=False)
            named = (each for each in entries if self._entry_id in (None, each.entry_id))
            entry = next((each for each in named if may_see(self._hass, self._user, each.entry_id)), None)
            coordinator = entry.runtime_data if entry and entry.state is ConfigEntryState.LOADED else None
            self._listen(coordinator)
            if coordinator and not (self._worded and self._worded[0] is coordinator):
                self._worded = coordinator, await async_wording(self._hass, coordinator, self._request)
            site = _site(entry, self._worded[1] if self._worded else None)
            if entry and site["status"] == "failed":
                site["problems"] = await self._async_failure(entry)
            elif coordinator and site["status"] != "starting":
                site["controls"] = controls(self._hass, coordinator, self._user)
            published, update = coordinator.published if coordinator else None, Json()
            if site["status"] != "starting" and published is not self._published:
                update["plan"] = published and await self._hass.async_add_executor_job(payload, published)
                self._published = published
            if coordinator and self._request.get("past"):
                update |= await self._async_past(coordinator, published)
            if update or site != self._site:
                self._send({"site": site, "now": dt_util.utcnow().timestamp(), **update})
                self._site = site

    async def _async_failure(self, entry: WattaheadConfigEntry) -> list[str]:
        """Why a site did not start. Home Assistant's own `reason` is always in English."""
        texts = await async_texts(self._hass, "exceptions", language=language_of(self._hass, self._request))
        if text := texts.get(f"{entry.error_reason_translation_key}.message"):
            return [text.format_map(entry.error_reason_translation_placeholders or {})]
        return [entry.reason] if entry.reason else []

    async def _async_past(self, coordinator: SiteCoordinator, published: Published | None) -> Json:
        """The hours before the plan's period under way, unless they were sent already."""
        period = published.period_at(coordinator.now) if published else None
        if published is None or period is None or published.boundaries[period] == self._past_until:
            return {}
        self._past_until = end = published.boundaries[period]
        days, devices = await coordinator.days.async_read(), coordinator.settings.devices
        return {"past": await self._hass.async_add_executor_job(past_payload, days, devices, end)}

    def _listen(self, coordinator: SiteCoordinator | None) -> None:
        """Listen to the site's current coordinator, since a reload makes a new one."""
        self._listening.close()
        self._listening.callback(async_dispatcher_connect(self._hass, SIGNAL_CONFIG_ENTRY_CHANGED, self._wake))
        if coordinator:
            self._listening.callback(self._hass.bus.async_listen(EVENT_ENTITY_REGISTRY_UPDATED, self._wake))
            self._listening.callback(coordinator.async_add_listener(self._wake))
            self._listening.callback(async_dispatcher_connect(self._hass, coordinator.savings.signal, self._wake))


def _site(entry: WattaheadConfigEntry | None, wording: Wording | None) -> Json:
    if entry is None:
        return {"status": "no_site"}
    if entry.state in _ON_ITS_WAY:
        return {"status": "starting", "title": entry.title}
    if entry.state is not ConfigEntryState.LOADED:
        return {"status": "failed", "title": entry.title}
    coordinator = entry.runtime_data
    today, left_out = coordinator.savings.today, coordinator.health.left_out(wording) if coordinator.published else []
    problems = coordinator.health.causes(has_plan=coordinator.published is not None, wording=wording)
    return {
        "status": coordinator.status,
        "title": entry.title,
        "problems": [cause for cause in problems if cause not in left_out],
        "left_out": left_out,
        "paused": coordinator.store.memory.is_paused,
        "metering": coordinator.savings.metering,
        "cost_today": today and today.cost,
        "saving_today": today and today.saving,
        "compared_with": (wording or coordinator.wording).word(comparison(coordinator.settings)),
    }
