"""Makes a function into one of the page's WebSocket commands, which a tab calls with `ask` or `follow`."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import Any

import voluptuous as vol
from homeassistant.components.websocket_api.connection import ActiveConnection
from homeassistant.components.websocket_api.const import WebSocketCommandHandler
from homeassistant.components.websocket_api.decorators import async_response, require_admin, websocket_command
from homeassistant.const import ATTR_CONFIG_ENTRY_ID
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import Unauthorized

from ..actions.targets import async_loaded_site
from ..card.viewer import VIEWER, async_wording, may_see
from ..const import DOMAIN
from ..coordinator import SiteCoordinator
from ..helpers.texts import Wording


@dataclass(frozen=True)
class PageRequest:
    """What a tab asks about a running site. `wording` is in the language of whoever is looking."""

    hass: HomeAssistant
    connection: ActiveConnection
    message: dict[str, Any]
    site: SiteCoordinator
    wording: Wording


Answer = Callable[[PageRequest], Awaitable[object]]


def page_command(
    name: str, fields: Mapping[Any, Any] | None = None, *, needs_admin: bool = False
) -> Callable[[Answer], WebSocketCommandHandler]:
    """The command `wattahead/<name>`, whose result is what the function returns.

    A `HomeAssistantError` reaches the tab with its translation key, for `Format.error`.
    """

    def decorate(answer: Answer) -> WebSocketCommandHandler:
        @async_response
        async def handle(hass: HomeAssistant, connection: ActiveConnection, message: dict[str, Any]) -> None:
            site = await async_loaded_site(hass, message.get(ATTR_CONFIG_ENTRY_ID))
            if not may_see(hass, connection.user, site.config_entry.entry_id):
                raise Unauthorized
            request = PageRequest(hass, connection, message, site, await async_wording(hass, site, message))
            connection.send_result(message["id"], await answer(request))

        schema = {vol.Required("type"): f"{DOMAIN}/{name}", **VIEWER, **(fields or {})}
        return websocket_command(schema)(require_admin(handle) if needs_admin else handle)

    return decorate
