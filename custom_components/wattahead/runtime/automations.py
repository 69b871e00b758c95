"""Does for the automations made from Wattahead's blueprints what they cannot do themselves, in copies of any age."""

import asyncio
from dataclasses import dataclass
from datetime import datetime

from homeassistant.components import automation
from homeassistant.components.automation.const import DOMAIN as AUTOMATION
from homeassistant.components.automation.helpers import async_get_blueprints
from homeassistant.const import ATTR_ENTITY_ID, STATE_ON
from homeassistant.core import CoreState, Event, EventStateChangedData, HassJob, HomeAssistant, State, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.event import TrackStates, async_call_later, async_track_state_change_filtered
from homeassistant.helpers.restore_state import RestoreStateData
from homeassistant.helpers.start import async_at_started
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..helpers.issues import HELP_URL

SETTLE_SECONDS = 1  # a new automation gives its command by itself, which must not happen twice
COMMAND_KEYS = {  # by each blueprint's name, which stays the same wherever its file is put
    "Wattahead appliance": "should_run",
    "Wattahead battery": "mode",
    "Wattahead car charger": "charging_current",
    "Wattahead thermostat": "target_temperature",
}
NEVER = dt_util.utc_from_timestamp(0)


@dataclass(frozen=True)
class _Wiring:
    """The entities of Wattahead that an automation from one of its blueprints names."""

    commands: list[str]
    others: list[str]


@callback
def async_watch_automations(hass: HomeAssistant) -> None:
    """Follow every automation, for as long as Home Assistant runs."""
    saved: dict[tuple[str, str], object] = {}  # by automation and command, the run whose start is saved

    async def on_change(event: Event[EventStateChangedData]) -> None:
        entity_id, old, new = event.data["entity_id"], event.data["old_state"], event.data["new_state"]
        if new is None or new.state != STATE_ON:
            ir.async_delete_issue(hass, DOMAIN, _issue_id(entity_id))
        elif old and old.state == STATE_ON:
            await _async_save_start(hass, old, new, saved)
        elif hass.state is CoreState.running:
            await _async_check_command(hass, new)
            _give_command_soon(hass, new)

    async def check_all(hass: HomeAssistant) -> None:
        switched_on = (each for each in hass.states.async_all(AUTOMATION) if each.state == STATE_ON)
        await asyncio.gather(*(_async_check_command(hass, each) for each in switched_on))

    async_track_state_change_filtered(hass, TrackStates(False, set(), {AUTOMATION}), on_change)
    async_at_started(hass, check_all)


async def _async_wiring(hass: HomeAssistant, entity_id: str) -> _Wiring:
    named = map(er.async_get(hass).async_get, automation.entities_in_automation(hass, entity_id))
    ours = [entity for entity in named if entity and entity.platform == DOMAIN]
    if not ours or (path := automation.blueprint_in_automation(hass, entity_id)) is None:
        return _Wiring([], [])
    try:
        key = COMMAND_KEYS[(await async_get_blueprints(hass).async_get_blueprint(path)).name]
    except (KeyError, HomeAssistantError):  # another's blueprint, or one whose file has gone
        return _Wiring([], [])
    commands = [entity.entity_id for entity in ours if entity.translation_key == key]
    return _Wiring(commands, sorted(entity.entity_id for entity in ours if entity.translation_key != key))


async def _async_check_command(hass: HomeAssistant, state: State) -> None:
    """Raise a repair for an automation that follows no command. A blueprint's picker cannot hide similar sensors."""
    wiring = await _async_wiring(hass, state.entity_id)
    if wiring.others and not wiring.commands:
        ir.async_create_issue(
            hass,
            DOMAIN,
            _issue_id(state.entity_id),
            is_fixable=False,
            learn_more_url=HELP_URL,
            severity=ir.IssueSeverity.ERROR,
            translation_key="not_a_command",
            translation_placeholders={"automation": state.entity_id, "entity": ", ".join(wiring.others)},
        )


def _give_command_soon(hass: HomeAssistant, switched_on: State) -> None:
    """Run an automation that was saved or switched on, since no trigger of its own tells it of that."""
    entity_id = switched_on.entity_id

    async def give(_now: datetime) -> None:
        if not (await _async_wiring(hass, entity_id)).commands or (state := hass.states.get(entity_id)) is None:
            return
        if state.state == STATE_ON and _last_run(state) == _last_run(switched_on):
            await hass.services.async_call(AUTOMATION, automation.SERVICE_TRIGGER, {ATTR_ENTITY_ID: entity_id})

    async_call_later(hass, SETTLE_SECONDS, HassJob(give, f"{DOMAIN} give command", cancel_on_shutdown=True))


async def _async_save_start(hass: HomeAssistant, old: State, new: State, saved: dict[tuple[str, str], object]) -> None:
    """Save the states when an automation first acts on an appliance's run.

    After a power cut it goes by when it last ran, which Home Assistant saves only every 15 minutes.
    """
    if _last_run(old) == _last_run(new):
        return
    for command in filter(None, map(hass.states.get, (await _async_wiring(hass, new.entity_id)).commands)):
        key, began = (new.entity_id, command.entity_id), command.attributes.get("started_at")
        if began and saved.get(key) != began and _last_run(new) >= datetime.fromisoformat(began):
            saved[key] = began
            await RestoreStateData.async_save_persistent_states(hass)


def _last_run(state: State) -> datetime:
    return state.attributes.get("last_triggered") or NEVER


def _issue_id(entity_id: str) -> str:
    return f"not_a_command_{entity_id}"
