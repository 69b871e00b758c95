"""Wattahead plans a home's energy."""

from functools import partial

from homeassistant.const import EVENT_CORE_CONFIG_UPDATE, EVENT_HOMEASSISTANT_STOP, Platform
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.exceptions import ConfigEntryError
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.typing import ConfigType

from .actions.price_events import async_register_set_price
from .card import async_set_up_card
from .const import DOMAIN
from .coordinator import SiteCoordinator, WattaheadConfigEntry
from .core import ScenarioError
from .hardware.loader import async_load_profiles
from .helpers.settings import read_settings
from .helpers.texts import Wording
from .page import async_set_up_page
from .runtime.automations import async_watch_automations
from .runtime.control import async_forget_commands
from .runtime.hardware import SiteHardware, async_put_back_all
from .runtime.health import async_forget_problems
from .runtime.renames import async_follow_renames, async_rename_in_files
from .services import async_register_actions
from .storage.files import async_remove_files
from .storage.memory import HAS_FILE

PLATFORMS = [
    Platform.BINARY_SENSOR,
    Platform.BUTTON,
    Platform.CALENDAR,
    Platform.DATETIME,
    Platform.NUMBER,
    Platform.SENSOR,
    Platform.SWITCH,
    Platform.TIME,
]
CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    """Register the actions, some of which need no site."""
    async_register_actions(hass)
    async_register_set_price(hass)
    async_follow_renames(hass)
    async_watch_automations(hass)
    async_set_up_card(hass)
    async_set_up_page(hass)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: WattaheadConfigEntry) -> bool:
    """Start planning a site. Inputs that are not there yet are waited for."""
    wording = await Wording.async_load(hass, ((each.title, each.subentry_type) for each in entry.subentries.values()))
    profiles = await async_load_profiles(hass)
    # Nothing may be awaited from here until the listener is added, or a rename could reach the settings alone.
    await async_rename_in_files(hass, entry)
    try:
        hardware = SiteHardware(hass, entry, profiles, read_settings(hass, entry), wording.word)
        coordinator = entry.runtime_data = SiteCoordinator(hass, entry, hardware, wording)
    except ScenarioError as error:
        await async_put_back_all(hass, entry, wording.word)
        raise ConfigEntryError(
            translation_domain=DOMAIN,
            translation_key="bad_settings",
            translation_placeholders={"cause": wording.word(error)},
        ) from error

    async def stop(_event: Event) -> None:
        await coordinator.async_shutdown()

    @callback
    def follow_locale(event: Event) -> None:
        if event.data.keys() & {"time_zone", "currency", "language"}:
            hass.config_entries.async_schedule_reload(entry.entry_id)

    # Before the listener, which would take it for an edit. The memory's file is written at once, and the entry later.
    hass.config_entries.async_update_entry(entry, options={**entry.options, HAS_FILE: True})
    entry.async_on_unload(entry.add_update_listener(_async_reload))
    entry.async_on_unload(hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, stop))
    entry.async_on_unload(hass.bus.async_listen(EVENT_CORE_CONFIG_UPDATE, follow_locale))
    await coordinator.async_start()
    await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
    if not entry.disabled_by:  # it can be during the first plan, and Home Assistant then sets up no platform
        _remove_unused_entities(hass, entry)
    hardware.async_start(coordinator.health, partial(_async_reload, hass, entry))
    return True


async def async_unload_entry(hass: HomeAssistant, entry: WattaheadConfigEntry) -> bool:
    """Stop planning a site."""
    await entry.runtime_data.async_shutdown()
    if entry.disabled_by:
        async_forget_problems(hass, entry)
        async_forget_commands(hass, entry)
    has_entities = bool(entry.runtime_data.unique_ids)
    return not has_entities or await hass.config_entries.async_unload_platforms(entry, PLATFORMS)


async def async_remove_entry(hass: HomeAssistant, entry: WattaheadConfigEntry) -> None:
    """Put back the hardware of a site that was deleted, and delete its files, issues and commands."""
    await async_put_back_all(hass, entry, (await Wording.async_load(hass)).word)
    async_forget_problems(hass, entry)
    async_forget_commands(hass, entry)
    await async_remove_files(hass, entry)


async def _async_reload(hass: HomeAssistant, entry: WattaheadConfigEntry) -> None:
    """Reload the site after an edit, unless a reload is already due.

    Each reload waits for a whole plan, and the one that is due will read later edits too.
    """
    if not entry.runtime_data.is_reload_due:
        entry.runtime_data.is_reload_due = True
        hass.config_entries.async_schedule_reload(entry.entry_id)


def _remove_unused_entities(hass: HomeAssistant, entry: WattaheadConfigEntry) -> None:
    """Remove the entities that the settings no longer call for.

    An edit can take one away, such as the target of a car that no longer reports its charge.
    """
    registry = er.async_get(hass)
    for entity in er.async_entries_for_config_entry(registry, entry.entry_id):
        if entity.unique_id not in entry.runtime_data.unique_ids:
            registry.async_remove(entity.entity_id)
