"""The providers and options that a form can offer for a source."""

from contextlib import suppress
from dataclasses import replace
from zoneinfo import ZoneInfo

from homeassistant.components.energy.websocket_api import async_get_energy_platforms
from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util

from ..core.errors import ScenarioError
from ..core.schema.fields import Field
from ..core.site.inputs.sources import Source
from .gather import Inputs, async_gather
from .options import ESTIMATE, Quantity, quantity_of
from .providers import PROVIDERS, Choice
from .reader import SourceReader

BETTER_ESTIMATE = "advanced"


async def async_providers(hass: HomeAssistant, field: Field) -> dict[str, str]:
    """The titles of the config entries that can be asked for the field, by id."""
    quantity = quantity_of(field)
    domains = {
        domain
        for domain, provider in PROVIDERS.items()
        if quantity in provider.quantities
        and any(hass.services.has_service(domain, way.name) for way in provider.actions)
    }
    if quantity is Quantity.POWER:
        domains |= set(await async_get_energy_platforms(hass))
    entries = hass.config_entries.async_entries(include_ignore=False, include_disabled=False)
    return {entry.entry_id: _title(entry.domain, entry.title) for entry in entries if entry.domain in domains}


async def async_choices(hass: HomeAssistant, source: Source) -> dict[str, Choice]:
    """The source's options that have more than one value to choose from."""
    source = replace(source, options={key: value for key, value in source.options.items() if key != ESTIMATE})
    inputs = await async_gather(hass, [source])
    reader = SourceReader(inputs, ZoneInfo(hass.config.time_zone), dt_util.utcnow().timestamp())
    return await hass.async_add_executor_job(_choices, inputs, reader, source)


def _choices(inputs: Inputs, reader: SourceReader, source: Source) -> dict[str, Choice]:
    choices: dict[str, Choice] = {}
    with suppress(ScenarioError):  # reading the source reports it
        for feed in inputs.of(source).feeds:
            choices |= feed.choices()
        if estimates := reader.forecast(source).estimates:
            choices[ESTIMATE] = Choice(estimates, BETTER_ESTIMATE if BETTER_ESTIMATE in estimates else estimates[0])
    return {option: choice for option, choice in choices.items() if len(choice.values) > 1}


def _title(domain: str, title: str) -> str:
    name = PROVIDERS[domain].name if domain in PROVIDERS else title
    return title if name.casefold() in title.casefold() else f"{name} ({title})" if title else name
