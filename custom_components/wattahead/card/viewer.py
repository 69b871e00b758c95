"""What every WebSocket command of the card and the page knows of whoever is looking."""

from collections.abc import Mapping
from typing import Any

import voluptuous as vol
from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_READ
from homeassistant.const import ATTR_CONFIG_ENTRY_ID, CONF_LANGUAGE
from homeassistant.core import HomeAssistant
from homeassistant.generated.languages import LANGUAGES
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN
from ..coordinator import SiteCoordinator
from ..helpers.texts import Wording

VIEWER: dict[Any, Any] = {vol.Optional(ATTR_CONFIG_ENTRY_ID): str, vol.Optional(CONF_LANGUAGE): str}


def language_of(hass: HomeAssistant, message: Mapping[str, Any]) -> str:
    """The language that a message names, or else the home's."""
    language: str = message.get(CONF_LANGUAGE, "")
    return language if language in LANGUAGES else hass.config.language


async def async_wording(hass: HomeAssistant, site: SiteCoordinator, message: Mapping[str, Any]) -> Wording:
    """A site's wording in the viewer's language."""
    if (language := language_of(hass, message)) == hass.config.language:
        return site.wording
    return await Wording.async_load(hass, site.wording.devices, language)


def may_see(hass: HomeAssistant, user: User, entry_id: str) -> bool:
    """Whether a user may read a site's status sensor, which is what the action `get_plan` asks too."""
    entity_id = er.async_get(hass).async_get_entity_id("sensor", DOMAIN, f"{entry_id}_status")
    permissions = user.permissions
    return (
        permissions.check_entity(entity_id, POLICY_READ) if entity_id else permissions.access_all_entities(POLICY_READ)
    )
