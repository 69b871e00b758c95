"""The page in the sidebar. A tab has its WebSocket commands in a module here, and its element in `frontend/page/`."""

from homeassistant.components import frontend, websocket_api
from homeassistant.components.websocket_api.const import WebSocketCommandHandler
from homeassistant.config_entries import SIGNAL_CONFIG_ENTRY_CHANGED
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.setup import async_when_setup

from ..card import async_serve_frontend
from ..const import DOMAIN
from . import health, history, what_if

TABS = ("now", "history", "what-if", "health")
COMMANDS: tuple[WebSocketCommandHandler, ...] = (history.history, history.history_day, *what_if.COMMANDS, health.health)


@callback
def async_set_up_page(hass: HomeAssistant) -> None:
    """Set up the page's commands and, if Home Assistant has a frontend, the page itself."""
    for command in COMMANDS:
        websocket_api.async_register_command(hass, command)
    async_when_setup(hass, frontend.DOMAIN, _async_keep_in_sidebar)


async def _async_keep_in_sidebar(hass: HomeAssistant, _component: str) -> None:
    """Keep the page in the sidebar for as long as there is a site, even one that has failed: the page says why."""
    element = {"name": f"{DOMAIN}-page", "module_url": f"{await async_serve_frontend(hass)}/page/page.js"}
    listed: list[dict[str, str]] = []

    @callback
    def follow_sites(*_change: object) -> None:
        entries = hass.config_entries.async_entries(DOMAIN, include_ignore=False, include_disabled=False)
        sites = [{"id": entry.entry_id, "title": entry.title} for entry in entries]
        if sites == listed:
            return
        listed[:] = sites
        if not sites:
            frontend.async_remove_panel(hass, DOMAIN)
            return
        # `panel_custom` makes the same call, but cannot update a panel that someone has open.
        frontend.async_register_built_in_panel(
            hass,
            "custom",
            sidebar_title="Wattahead",
            sidebar_icon="mdi:home-lightning-bolt",
            frontend_url_path=DOMAIN,
            config={"_panel_custom": element, "sites": sites, "tabs": list(TABS)},
            update=True,
        )

    async_dispatcher_connect(hass, SIGNAL_CONFIG_ENTRY_CHANGED, follow_sites)
    follow_sites()
