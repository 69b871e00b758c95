"""What every WebSocket command of the card and the page knows of whoever is looking."""

from collections.abc import Mapping
from typing import Any

import voluptuous as vol
from homeassistant.const import ATTR_CONFIG_ENTRY_ID, CONF_LANGUAGE
from homeassistant.core import HomeAssistant
from homeassistant.generated.languages import LANGUAGES

from ..coordinator import SiteCoordinator
from ..helpers.texts import Wording

VIEWER: dict[Any, Any] = {vol.Optional(ATTR_CONFIG_ENTRY_ID): str, vol.Optional(CONF_LANGUAGE): str}


async def async_wording(hass: HomeAssistant, site: SiteCoordinator, message: Mapping[str, Any]) -> Wording:
    """A site's wording in the language that a message names, or else in the home's."""
    language = message.get(CONF_LANGUAGE)
    if language == hass.config.language or language not in LANGUAGES:
        return site.wording
    return await Wording.async_load(hass, site.wording.devices, language)
