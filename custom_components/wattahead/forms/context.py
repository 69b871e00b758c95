"""What a form needs to know from Home Assistant."""

from typing import Any

from homeassistant.core import HomeAssistant

from ..core.site.base.fields import meaning
from ..core.site.base.kind import Kind, Settings
from ..core.site.base.timer import TIMER
from ..hardware.loader import async_load_profiles
from ..hardware.wiring import async_wire_site
from ..helpers.texts import Wording, async_texts
from ..sources import async_providers
from .inputs import Context
from .sources import PROVIDED
from .timer import async_cheap_hours


async def async_context(hass: HomeAssistant, settings: Settings, kind: Kind[Any] | None = None) -> Context:
    """The form context for a device of this kind, or for the site itself."""
    profiles = await async_load_profiles(hass)
    settings, wired = async_wire_site(hass, profiles, settings)
    fields = kind.fields if kind else ()
    providers = {field.name: await async_providers(hass, field) for field in fields if meaning(field) in PROVIDED}
    texts = await async_texts(hass, "selector")
    wording = await Wording.async_load(hass, ((each.name, each.kind.name) for each in settings.devices))
    return Context(
        settings,
        kind,
        hass.config.currency,
        hass.config.units.temperature_unit,
        texts,
        providers,
        wording,
        profiles,
        wired,
        await async_cheap_hours(hass, settings) if TIMER in fields else (),
    )
