"""Collects, on the event loop, all that a set of sources needs."""

from __future__ import annotations

import asyncio
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from zoneinfo import ZoneInfo

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import ATTR_CONFIG_ENTRY_ID, ATTR_ENTITY_ID, STATE_UNAVAILABLE
from homeassistant.core import HomeAssistant, State
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from ..core.errors import ScenarioError, quote
from ..core.messages import Message
from ..core.site.inputs.sources import Source
from .attributes import GAS_PRICE, has_forecast
from .calls import async_answer
from .companions import with_companions
from .feeds import ForecastFeed, async_provider_feed, entity_feed, subject_name
from .forecast import InputGoneError, InputLostError, about
from .options import ATTRIBUTE, OPTIONS, Quantity, entity_ids, quantity_of, varies, word
from .providers import ANY_SOLAR, OTHER_SENSORS, PRICES, PROVIDERS, Provider, Subject, key_of
from .states import States, narrowed, plain_state, unit_of


@dataclass(frozen=True)
class Gathered:
    """The states and feeds that were collected for one source."""

    states: States = field(default_factory=dict)
    feeds: Sequence[ForecastFeed] = ()
    error: ScenarioError | None = None


@dataclass(frozen=True)
class Inputs:
    """All that was collected for some sources at one instant. Nothing in it changes, so any thread can read it."""

    gathered: Mapping[str, Gathered]
    currency: str

    def of(self, source: Source) -> Gathered:
        """What was collected for one source."""
        return self.gathered[_key(source)]

    @property
    def states(self) -> States:
        """Every entity that was looked at."""
        return {entity_id: state for each in self.gathered.values() for entity_id, state in each.states.items()}


async def async_gather(hass: HomeAssistant, sources: Iterable[Source]) -> Inputs:
    """The present states, and the providers' answers. A source's fault is raised only when it is read."""
    distinct = {_key(source): source for source in sources}
    gathered = await asyncio.gather(*(_async_gather(hass, source) for source in distinct.values()))
    return Inputs(dict(zip(distinct, gathered, strict=True)), hass.config.currency)


def _key(source: Source) -> str:
    return repr((source.field.name, source.field.shape, [source.options.get(option) for option in OPTIONS]))


async def _async_gather(hass: HomeAssistant, source: Source) -> Gathered:
    states: dict[str, State | None] = {}
    try:
        if (ATTR_ENTITY_ID in source.options) == (ATTR_CONFIG_ENTRY_ID in source.options):
            raise ScenarioError(
                Message(
                    "entity_or_entry",
                    "must have exactly one of {entity_key} and {entry_key}",
                    entity_key=repr(ATTR_ENTITY_ID),
                    entry_key=repr(ATTR_CONFIG_ENTRY_ID),
                )
            )
        states |= {entity_id: plain_state(hass, entity_id) for entity_id in entity_ids(source)}
        feeds: list[ForecastFeed] = []
        if ATTR_CONFIG_ENTRY_ID in source.options:
            feeds.append(await _async_feed(hass, source, *_named_entry(hass, source), states))
        elif attribute := word(source.options, ATTRIBUTE):
            for state in filter(None, states.values()):
                narrowed(state, attribute)
        elif varies(source.field):
            for state in list(filter(None, states.values())):
                feeds += await _async_follow(hass, source, state, states)
    except ScenarioError as error:
        return Gathered(states, error=error)
    return Gathered(states, [await _async_answered(hass, feed) for feed in feeds])


async def _async_answered(hass: HomeAssistant, feed: ForecastFeed) -> ForecastFeed:
    return replace(feed, answers=[await async_answer(hass, query) for query in feed.queries])


async def _async_follow(
    hass: HomeAssistant, source: Source, state: State, states: dict[str, State | None]
) -> list[ForecastFeed]:
    """The feed that an entity leads to, if any. Other entities that it leads to are added to `states`."""
    if state.state != STATE_UNAVAILABLE and (feed := entity_feed(hass, state)):
        return [feed]
    entity, quantity = er.async_get(hass).async_get(state.entity_id), quantity_of(source.field)
    entry = hass.config_entries.async_get_entry(entity.config_entry_id or "") if entity else None
    if entity is None or entry is None or quantity is None:
        return []
    if quantity in PRICES and _is_about_gas(entity):
        with about(state.entity_id):
            raise ScenarioError(GAS_PRICE)
    provider, is_listed = PROVIDERS.get(entry.domain), has_forecast(state)
    if not is_listed:
        states |= {each: plain_state(hass, each) for each in with_companions(hass, [state.entity_id])}
    if provider is None or quantity not in provider.quantities or (is_listed and not provider.present_slot):
        return []
    if OTHER_SENSORS.search(key_of(entity)) or (quantity in PRICES and not _is_price(state)):
        return []
    device = dr.async_get(hass).async_get(entity.device_id or "")
    subject = _subject(hass, entry, quantity)
    subject = replace(subject, unique_id=entity.unique_id, device_name=(device and device.name) or "")
    if (roofs := provider.roof_sensors) and entity.unique_id.startswith(roofs.prefix):
        if not (roof := state.attributes.get(roofs.attribute)):  # asking without it would give the total
            raise InputLostError(Message("entity_unavailable", "{entity} is unavailable", entity=state.entity_id))
        subject = replace(subject, roof=str(roof))
    try:
        return [await _async_feed(hass, source, provider, subject, states)]
    except InputLostError:
        if is_listed:
            return []
        raise


async def _async_feed(
    hass: HomeAssistant, source: Source, provider: Provider, subject: Subject, states: dict[str, State | None]
) -> ForecastFeed:
    with about(subject_name(provider, subject)):
        feed = await async_provider_feed(hass, provider, subject, source.options)
    if provider.present_slot:
        ending = provider.present_slot(subject, feed.chosen)
        for entity in er.async_entries_for_config_entry(er.async_get(hass), subject.entry.entry_id):
            if entity.unique_id.endswith(ending):
                states[entity.entity_id] = plain_state(hass, entity.entity_id)
    return feed


def _named_entry(hass: HomeAssistant, source: Source) -> tuple[Provider, Subject]:
    entry_id = source.options[ATTR_CONFIG_ENTRY_ID]
    entry = hass.config_entries.async_get_entry(str(entry_id))
    if entry is None:
        raise ScenarioError(
            Message(
                "entry_gone",
                "names the config entry {entry_id}, which does not exist",
                entry_id=quote(entry_id),
            )
        )
    provider, quantity = PROVIDERS.get(entry.domain, ANY_SOLAR), quantity_of(source.field)
    if quantity is None or quantity not in provider.quantities:
        wanted = source.field.unit.wording
        raise ScenarioError(
            Message(
                "cannot_be_asked",
                "{title} cannot be asked for {wanted}; name one of its entities",
                title=quote(entry.title),
                wanted=wanted,
            )
        )
    if entry.disabled_by:
        raise InputGoneError(Message("entry_disabled", "{title} is disabled", title=quote(entry.title)))
    return provider, _subject(hass, entry, quantity)


def _subject(hass: HomeAssistant, entry: ConfigEntry, quantity: Quantity) -> Subject:
    entities = er.async_entries_for_config_entry(er.async_get(hass), entry.entry_id)
    states = filter(None, (hass.states.get(entity.entity_id) for entity in entities))
    unit = next((unit_of(state) for state in states if unit_of(state).endswith("Wh") and "/" in unit_of(state)), "")
    return Subject(entry, quantity, ZoneInfo(hass.config.time_zone), unit=unit)


def _is_about_gas(entity: er.RegistryEntry) -> bool:
    """Whether the integration's own key for a sensor says gas, which Belgium prices by the kWh."""
    key = key_of(entity) if entity.platform == "frank_energie" else entity.translation_key
    return "gas" in (key or "").split("_")


def _is_price(state: State) -> bool:
    """Whether a sensor may hold a price. One that is starting up may have no unit yet."""
    return unit_of(state).endswith(("/kWh", "/MWh")) or not unit_of(state)
