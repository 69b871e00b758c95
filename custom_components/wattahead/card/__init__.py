"""Serves the dashboard card in `frontend/`, and sends it the plan."""

from hashlib import sha256
from pathlib import Path

from homeassistant.components import frontend, websocket_api
from homeassistant.components.http import StaticPathConfig  # type: ignore[attr-defined]  # it is public
from homeassistant.core import HomeAssistant, callback
from homeassistant.setup import async_when_setup

from ..const import DOMAIN
from .subscription import subscribe

FOLDER = Path(__file__).parents[1] / "frontend"


@callback
def async_set_up_card(hass: HomeAssistant) -> None:
    """Set up the card's subscription and, if Home Assistant has a frontend, serve its files."""
    websocket_api.async_register_command(hass, subscribe)
    async_when_setup(hass, frontend.DOMAIN, _async_serve)


async def _async_serve(hass: HomeAssistant, _component: str) -> None:
    """Serve the card's files under a fingerprinted path. A query string would not reach the modules it imports."""
    url = f"/{DOMAIN}/{await hass.async_add_executor_job(_fingerprint)}"
    await hass.http.async_register_static_paths([StaticPathConfig(url, str(FOLDER), cache_headers=True)])
    frontend.add_extra_js_url(hass, f"{url}/card.js")


def _fingerprint() -> str:
    return sha256(b"".join(path.read_bytes() for path in sorted(FOLDER.glob("*.js")))).hexdigest()[:12]
