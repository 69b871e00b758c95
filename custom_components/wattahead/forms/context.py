"""What a form needs to know from Home Assistant."""

from homeassistant.core import HomeAssistant

from ..core.site.base.options import Settings
from ..core.site.kinds import KINDS
from ..helpers.texts import async_texts
from ..sources import async_providers
from .inputs import Context
from .sources import PROVIDED


async def async_context(hass: HomeAssistant, settings: Settings, device_type: str = "") -> Context:
    """The context for a device of this type among those of `settings`, or for the site itself."""
    fields = KINDS[device_type].fields if device_type else ()
    providers = {field.name: await async_providers(hass, field) for field in fields if field.name in PROVIDED}
    texts = await async_texts(hass, "selector")
    return Context(settings, device_type, hass.config.currency, hass.config.units.temperature_unit, texts, providers)
