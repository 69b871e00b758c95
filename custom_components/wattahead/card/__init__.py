"""Serves `frontend/`, and sends the dashboard card its plan."""

from hashlib import sha256
from pathlib import Path

from homeassistant.components import frontend, websocket_api
from homeassistant.components.http import StaticPathConfig  # type: ignore[attr-defined]  # it is public
from homeassistant.core import HomeAssistant, callback

from ..const import DOMAIN
from .subscription import subscribe

FOLDER = Path(__file__).parents[1] / "frontend"


@callback
def async_set_up_card(hass: HomeAssistant) -> None:
    """Set up the card's subscription."""
    websocket_api.async_register_command(hass, subscribe)


async def async_serve_frontend(hass: HomeAssistant) -> str:
    """Serve the files, offer the card, and give their address.

    The address has a fingerprint in its path, since a query string would not reach the modules that one imports.
    """
    url = f"/{DOMAIN}/{await hass.async_add_executor_job(_fingerprint)}"
    await hass.http.async_register_static_paths([StaticPathConfig(url, str(FOLDER), cache_headers=True)])
    frontend.add_extra_js_url(hass, f"{url}/card.js")
    return url


def _fingerprint() -> str:
    return sha256(b"".join(path.read_bytes() for path in sorted(FOLDER.rglob("*.js")))).hexdigest()[:12]
