"""Watching: logs what would be written, and writes nothing."""

from ..core.messages import Message
from ..core.site.control.adapter import Instruction
from .binding import Binding
from .entities import Setting, WriteError, available_state, is_same, setting_of
from .journal import WriteJournal
from .program import Program
from .sender import now


class DryRun:
    """Follows one device's instructions on settings that it only imagines."""

    def __init__(self, journal: WriteJournal, binding: Binding) -> None:
        self._journal, self._binding = journal, binding
        self._imagined: dict[str, Setting | None] = {}
        self._last: Instruction | None = None

    def step(self, wanted: Instruction | None, cause: Message) -> None:
        """Log the writes that a new instruction would take."""
        if wanted == self._last:
            return
        if wanted is None:
            self._journal.tell(Message("hardware_would_put_back", "would put back what it found: {why}", why=cause))
            self._imagined, self._last = {}, None
            return
        hass, self._last = self._journal.hass, wanted
        try:
            for _, _, call in Program(hass, self._binding, wanted, now()).calls({}, has_begun=False):
                if call.can_be_read:
                    shown = self._imagined.get(call.target, setting_of(available_state(hass, call.target)))
                    if is_same(shown, call.value):
                        continue
                    self._imagined[call.target] = call.value
                english = "would write {write}: {why}"
                self._journal.tell(Message("hardware_would_write", english, write=str(call), why=cause))
        except WriteError as error:
            english = "cannot tell what more it would write, since {error}: {why}"
            self._journal.tell(Message("hardware_cannot_tell", english, error=error.cause, why=cause))
