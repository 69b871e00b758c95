"""Remembers how hardware was found, and puts it back."""

from contextlib import suppress
from dataclasses import replace

from homeassistant.const import STATE_ON, Platform
from homeassistant.helpers import entity_registry as er

from ..core.messages import Message
from ..core.site.kinds.thermostat import HVAC_MODES
from .binding import Binding
from .entities import (
    Call,
    Condition,
    WriteError,
    available_state,
    is_available,
    is_same,
    setting_of,
    shown_setting,
    writable,
)
from .journal import WriteJournal
from .record import Original
from .sender import REFRESH_SECONDS, NotYetError, Sender, now
from .values import conditions_of, entity_call


class Restorer:
    """Keeps one device's record of what was found."""

    def __init__(self, journal: WriteJournal, sender: Sender) -> None:
        self._journal, self._hass, self._sender = journal, journal.hass, sender
        self._sent: set[str] = set()
        self._awaited: set[str] = set()

    async def async_remember(self, binding: Binding, release: list[Call], target: str) -> None:
        """Save every setting that may be written and is not yet known. Call it before each write to `target`."""
        record, profile, section = self._journal.record, binding.profile, binding.section
        preparations = [write.entity for write in reversed(section.prepare)]
        of_modes = [write.entity for writes in binding.modes.values() for write in writes]
        names = dict.fromkeys([*(name for name in of_modes if name not in preparations), *preparations])
        found = {}
        for rank, name in enumerate(names):
            if not name or name not in binding.entity_ids or (spec := profile.entities[name]).domain == "button":
                continue
            with suppress(WriteError):  # a preparation may be what makes it available
                entity_id = binding.entity_ids[name]
                value = setting_of(available_state(self._hass, entity_id))
                value = spec.otherwise if value is None else writable(self._hass, entity_id, value)
                call = replace(entity_call(binding, name, value), conditions=_shared_conditions(binding, name))
                entry = er.async_get(self._hass).async_get(entity_id)
                found[entity_id] = Original(
                    call, rank, name in preparations, entry.id if entry else None, True, self._hvac_mode(entity_id)
                )
        found |= record.found
        if target in found:
            found[target] = replace(found[target], is_untouched=False)
        if found == record.found and (record.release or not release):
            return
        before = record.found, record.release
        record.found, record.release, record.hardware = found, record.release or release, binding.key
        record.read_back_seconds, record.must_refresh = profile.read_back_seconds, profile.must_refresh
        if not await self._journal.store.async_save():
            record.found, record.release = before
            raise WriteError(Message("hardware_unsaved", "what was found cannot be saved, so nothing is written"))

    def follow_untouched(self, binding: Binding) -> None:
        """Keep up with the settings that have not been written, so that putting back undoes nobody else's change.

        One that changes or goes away soon after a write to another may have a side effect, and so counts as written.
        """
        record = self._journal.record
        is_quiet = now() >= record.written_at + record.read_back_seconds + REFRESH_SECONDS
        for entity_id, original in record.found.items():
            shown = shown_setting(self._hass, entity_id)
            value = None if shown is None else writable(self._hass, entity_id, shown)
            if not original.is_untouched or is_same(value, original.call.value) or (is_quiet and value is None):
                continue
            if original.call.value is None or (is_quiet and not binding.is_volatile(entity_id)):
                record.found[entity_id] = replace(original, call=replace(original.call, value=value))
            else:
                record.found[entity_id] = replace(original, is_untouched=False)
            self._journal.store.async_save_soon()

    async def async_put_back(self, cause: Message, keeps_preparations: bool = False, can_wait: bool = False) -> None:
        """Write what is left to put back. A setting is forgotten once it has been read back.

        One entity that is unavailable or refuses does not hold up the others; its WriteError is raised at the end.
        With `can_wait` it is no fault that one is unavailable in a state in which it is never written.
        """
        record, sender, lost = self._journal.record, self._sender, None
        before = len(record.found), len(record.release)
        sender.forget_failures(but=[*record.found, *(call.target for call in record.release)])
        originals = sorted(record.found.values(), key=lambda each: each.rank)
        calls = _opening_first([each.call for each in originals if not (keeps_preparations and each.is_preparation)])
        for call in [*record.release, *calls]:
            try:
                await self._async_put_back(call, cause, is_release=call in record.release)
            except WriteError as error:
                if not (can_wait and self._waits_for(call)):
                    lost = error
            except NotYetError:
                continue
        if lost and not any(each.is_preparation for each in record.found.values()):
            for entity_id in self._sent & record.found.keys():  # undoing a preparation can take its entities away
                if len(record.found) < before[0] and not is_available(self._hass, entity_id):
                    del record.found[entity_id]
        if before != (len(record.found), len(record.release)):
            await self._journal.store.async_save()
        if lost and record.is_changed:
            raise lost

    async def _async_put_back(self, call: Call, cause: Message, is_release: bool) -> None:
        record, sender = self._journal.record, self._sender
        if is_release:
            applies = all(each.holds(self._hass) for each in call.conditions)
            if applies and call.data is None:
                available_state(self._hass, call.target)
            if applies and (not call.can_be_read or sender.differs(call)):
                await sender.async_send(call, cause)
            record.release = [each for each in record.release if each != call]
        elif call.value is None or self._is_gone(call.target) or self._has_changed_over(call.target):
            del record.found[call.target]
        elif sender.differs(call):
            await sender.async_send(call, cause)
            self._sent.add(call.target)
        elif not sender.is_unread(call.target):
            self._sent.discard(call.target)
            self._awaited.discard(call.target)
            del record.found[call.target]

    def _waits_for(self, call: Call) -> bool:
        """Whether the entity is away for a known reason, as a charger's switch with no car. It is logged once."""
        try:
            if is_available(self._hass, call.target) or all(each.holds(self._hass) for each in call.conditions):
                return False
        except WriteError:
            return False
        if call.target not in self._awaited:
            self._awaited.add(call.target)
            english = "will put back {write} once that entity is available"
            self._journal.tell(Message("hardware_will_put_back", english, write=str(call)))
        return True

    def _hvac_mode(self, entity_id: str) -> str | None:
        state = self._hass.states.get(entity_id)
        return state.state if state and state.domain == Platform.CLIMATE and state.state in HVAC_MODES else None

    def _has_changed_over(self, entity_id: str) -> bool:
        """Whether a thermostat that was found heating now cools, or the reverse. Its old target would be harmful."""
        return {self._journal.record.found[entity_id].hvac_mode, self._hvac_mode(entity_id)} == set(HVAC_MODES)

    def _is_gone(self, entity_id: str) -> bool:
        registry_id = self._journal.record.found[entity_id].registry_id
        return registry_id is not None and er.async_get(self._hass).async_get(registry_id) is None


def _opening_first(calls: list[Call]) -> list[Call]:
    """The calls, with those last that wait for another switch to go off. Two that were found on do not wait."""
    on = {call.target for call in calls if call.value == STATE_ON}
    calls = [replace(call, never_with=[each for each in call.never_with if each not in on]) for call in calls]
    return sorted(calls, key=lambda call: bool(call.target in on and call.never_with))


def _shared_conditions(binding: Binding, name: str) -> list[Condition]:
    """The conditions that every write to an entity has."""
    of_writes = [conditions_of(binding, write) for write in binding.writes if write.entity == name]
    return [each for first in of_writes[:1] for each in first if all(each in others for others in of_writes)]
