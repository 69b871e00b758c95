"""Lets Peblar's client take a host such as "127.0.0.1:8080", since it knows only port 80, which needs root.

Call `allow_a_port` in a test, or give this file to the harness as one of `more_integrations`.
"""

from importlib import import_module
from typing import Any

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import EVENT_HOMEASSISTANT_STARTED
from homeassistant.core import HomeAssistant, callback
from yarl import URL


class _Urls:
    """Stands in for the class `URL` in the client's modules."""

    def __call__(self, text: str) -> URL:
        return URL(text)

    def build(self, *, host: str, **parts: Any) -> URL:
        return URL.build(authority=host, **parts)


def allow_a_port() -> None:
    """Change how the client builds its addresses, and nothing else."""
    for module in ("peblar.peblar", "peblar.websocket"):
        vars(import_module(module))["URL"] = _Urls()


async def async_setup(hass: HomeAssistant, config: object) -> bool:
    """Change the client. After a restart a charger may have been set up sooner, and failed, so it is tried again."""
    await hass.async_add_import_executor_job(allow_a_port)

    @callback
    def try_again(_event: object) -> None:
        for entry in hass.config_entries.async_entries("peblar"):
            if entry.state is not ConfigEntryState.LOADED:
                hass.config_entries.async_schedule_reload(entry.entry_id)

    hass.bus.async_listen_once(EVENT_HOMEASSISTANT_STARTED, try_again)
    return True
