"""Sends single writes: paced, counted, logged, read back, and tried again ever more slowly."""

import asyncio
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from math import inf

from homeassistant.const import STATE_OFF, STATE_ON
from homeassistant.core import Context
from homeassistant.helpers.entity_component import async_update_entity
from homeassistant.util import dt as dt_util

from ..core.messages import Message
from .entities import (
    CALL_SECONDS,
    Call,
    Setting,
    WriteError,
    as_text,
    async_send,
    available_state,
    is_available,
    is_same,
    shown_setting,
)
from .journal import WriteJournal

RETRY_SECONDS = (0, 30, 120, 300, 900, 3600)  # the last interval repeats
REFRESH_SECONDS = 11  # Home Assistant puts off an update that follows another within 10 s


def now() -> float:
    """The present instant, in epoch seconds."""
    return dt_util.utcnow().timestamp()


class NotYetError(Exception):
    """A write must wait, and so must those after it."""


@dataclass
class _Unread:
    """A write that has not been read back."""

    value: Setting | None
    earlier: tuple[Setting | None, ...]  # what the entity may still show
    context_id: str
    due: float
    tolerance: float
    is_refreshed: bool = False


@dataclass(frozen=True)
class _Failure:
    value: Setting | None
    tries: int
    retry_at: float
    cause: Message


class Sender:
    """The writes to one device. After each use, `due` is when it needs the next."""

    def __init__(self, journal: WriteJournal) -> None:
        self._journal, self._hass = journal, journal.hass
        self._unread: dict[str, _Unread] = {}
        self._failures: dict[str, _Failure] = {}
        self._rounded: dict[str, tuple[float, float]] = {}  # what was written, and what the device made of it
        self._free_at = -inf
        self.due = inf
        self.is_hurried = False
        """Whether there is no time left to wait between writes."""

    @property
    def trouble(self) -> Message | None:
        """Why a write has not got through, if one has not."""
        return next((each.cause for each in self._failures.values()), None)

    def has_reached(self, instant: float) -> bool:
        """Whether `instant` has come. If not, it is due."""
        if instant > (present := now()):
            self.due = min(self.due, instant)
        return instant <= present

    def is_unread(self, entity_id: str) -> bool:
        """Whether a write to the entity is still to be read back."""
        return entity_id in self._unread

    def shown(self, entity_id: str) -> Setting | None:
        """An entity's setting. While it shows a write as the device has rounded it, that is the value written."""
        shown = shown_setting(self._hass, entity_id)
        written, rounded = self._rounded.get(entity_id, (None, None))
        return written if shown == rounded else shown

    def differs(self, call: Call) -> bool:
        """Whether the entity has another value. Until a write is read back it counts, whatever the entity shows."""
        shown = self.shown(available_state(self._hass, call.target).entity_id)
        if unread := self._unread.get(call.target):
            return not is_same(unread.value, call.value) or (self.is_hurried and not is_same(shown, call.value))
        if is_same(shown, call.value):
            self._failures.pop(call.target, None)
        return not is_same(shown, call.value)

    def forget_failures(self, but: Iterable[str] = ()) -> None:
        """Forget the failures of writes that are no longer wanted."""
        self._failures = {target: self._failures[target] for target in but if target in self._failures}

    def wait_for_turn(self, call: Call) -> None:
        """Raise NotYetError while an earlier write settles, or this one's last failure is too recent.

        A switch also waits until those with which it must never be on are seen to be off.
        """
        for other in call.never_with if call.value == STATE_ON else ():
            if available_state(self._hass, other).state != STATE_OFF:
                raise NotYetError
        failure = self._failures.get(call.target)
        retry_at = failure.retry_at if failure and is_same(failure.value, call.value) else -inf
        if not self.is_hurried and not self.has_reached(max(self._free_at, retry_at)):
            raise NotYetError

    async def async_send(self, call: Call, cause: Message) -> None:
        """Make a write. The record is saved first, so that a crash cannot lose count of the flash."""
        self.wait_for_turn(call)
        record, context = self._journal.record, Context()
        if call.flash_writes:
            record.count_flash(call.flash_writes)
            await self._journal.store.async_save()
        self._journal.tell(Message("hardware_wrote", "writes {write}: {why}", write=str(call), why=cause), context)
        record.written_at = now()
        if call.can_be_read:  # noted first, since the call may be cancelled after it has reached the device
            last = self._unread.get(call.target)
            earlier = (*last.earlier[-4:], last.value) if last else (shown_setting(self._hass, call.target),)
            due = now() + record.read_back_seconds
            self._unread[call.target] = _Unread(call.value, earlier, context.id, due, call.tolerance)
            self._rounded.pop(call.target, None)
        try:
            await async_send(self._hass, call, context)
        except WriteError as error:
            self._unread.pop(call.target, None)
            self._fail(call.target, call.value, error.cause, first_wait=1)
            raise NotYetError from None
        self._free_at = now() + call.settle_seconds
        if call.can_be_read:
            self._unread[call.target].due = now() + record.read_back_seconds
            self.has_reached(self._unread[call.target].due)
        else:
            self._failures.pop(call.target, None)

    def take_overwritten(self) -> dict[str, Setting | None]:
        """The writes that someone else has replaced before they could be read back.

        A person or an automation leaves a context. Otherwise only an option that is neither old nor new tells.
        """
        overwritten = {}
        for target, unread in list(self._unread.items()):
            state, shown = self._hass.states.get(target), shown_setting(self._hass, target)
            if state is None or shown is None or is_same(shown, unread.value) or state.context.id == unread.context_id:
                continue
            is_new = state.last_changed_timestamp > self._journal.record.written_at
            is_by_hand = is_new and (state.context.user_id or state.context.parent_id)
            if is_by_hand or (isinstance(shown, str) and shown not in unread.earlier):
                overwritten[target] = self._unread.pop(target).value
        return overwritten

    async def async_read_back(self) -> dict[str, Setting | None]:
        """Check the writes whose time has come, and give those that were taken. One that was not is a failure."""
        due = {target: each for target, each in self._unread.items() if self.has_reached(each.due)}
        if self._journal.record.must_refresh and (stale := [each for each in due if not due[each].is_refreshed]):
            await self.async_refresh(stale)
            for target in stale:
                due[target].is_refreshed, due[target].due = True, now() + REFRESH_SECONDS
        taken = {}
        for target, unread in due.items():
            if not is_available(self._hass, target):
                del self._unread[target]  # it is compared afresh when it is back
                continue
            shown, written = shown_setting(self._hass, target), unread.value
            if (
                isinstance(shown, float)
                and isinstance(written, int | float)
                and abs(shown - written) <= unread.tolerance
            ):
                self._rounded[target] = written, shown
            if not is_same(self.shown(target), written):
                english = "{entity} did not take {written}, and shows {shown}"
                cause = Message(
                    "hardware_ignored", english, entity=target, written=as_text(unread.value), shown=as_text(shown)
                )
                self._fail(target, unread.value, cause)
            elif self.has_reached(unread.due):
                taken[target] = unread.value
                self._failures.pop(target, None)
            else:
                continue
            del self._unread[target]
        return taken

    async def async_refresh(self, entity_ids: Iterable[str]) -> None:
        """Have the entities' integration ask the device."""
        for entity_id in entity_ids:
            with suppress(TimeoutError):  # the entity then shows that it is unavailable
                async with asyncio.timeout(CALL_SECONDS):
                    await async_update_entity(self._hass, entity_id)

    def _fail(self, target: str, value: Setting | None, cause: Message, first_wait: int = 0) -> None:
        tries = self._failures[target].tries if target in self._failures else first_wait
        retry_at = now() + RETRY_SECONDS[min(tries, len(RETRY_SECONDS) - 1)]
        self._failures[target] = _Failure(value, tries + 1, retry_at, cause)
        self.has_reached(retry_at)
        self._journal.tell(cause)
