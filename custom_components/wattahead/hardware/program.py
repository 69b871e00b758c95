"""The writes for one instruction, from when it is given until it is replaced or must be renewed."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from math import inf

from homeassistant.core import HomeAssistant

from ..core.errors import quote
from ..core.messages import Message
from ..core.site.control.adapter import Instruction
from .binding import Binding
from .entities import Call, Setting, WriteError, available_state, shown_setting
from .profile import Write
from .values import Renderer, conditions_of

RENEWAL_SECONDS = 300  # before the timeout, which leaves time for two more tries


class Program:
    """One instruction's writes. Each value is worked out once, so that a present level or a slot does not creep."""

    def __init__(
        self, hass: HomeAssistant, binding: Binding, instruction: Instruction, began: float, is_repeat: bool = False
    ) -> None:
        self._hass, self._binding, self.instruction, self.began = hass, binding, instruction, began
        self.is_repeat = is_repeat
        of_modes = (
            each for mode in (*instruction.along_with, instruction.mode) for each in binding.modes.get(mode, ())
        )
        self.writes = [*binding.present(binding.section.prepare), *of_modes]
        self.sent: set[int] = set()
        """The positions of the writes that have been made."""
        self.is_outdated = False
        """Whether a write is due for a second time, as when a car has been unplugged and plugged in again."""
        self._calls: dict[int, Call] = {}
        self._applies: dict[int, bool] = {}
        self.review()

    @property
    def renew_at(self) -> float:
        """When the instruction must be given again, if the device would drop it."""
        timeout = self._binding.section.timeout
        if timeout is None or self.instruction.mode not in timeout.modes:
            return inf
        early_seconds = min(timeout.seconds / 2, RENEWAL_SECONDS) if timeout.is_renewed else 0
        return self.began + timeout.seconds - early_seconds

    @property
    def entity_ids(self) -> set[str]:
        """The entities that it sets."""
        return {self._binding.entity_ids[write.entity] for write in self.writes if write.entity}

    def review(self) -> list[Write]:
        """The writes whose conditions have begun or ceased to hold since the last review."""
        changed, renderer = [], self._renderer({})
        for position, write in enumerate(self.writes):
            with suppress(WriteError):  # an entity that is unavailable tells of no change
                applies = renderer.applies(write)
                if applies != self._applies.get(position, applies):
                    changed.append(write)
                    self.is_outdated |= applies and position in self._calls
                self._applies[position] = applies
        return changed

    def calls(self, found: Mapping[str, Setting | None], has_begun: bool) -> Iterator[tuple[int, Write, Call]]:
        """The writes that apply, each worked out only when those before it are made. Raises a WriteError."""
        for name, states in () if has_begun else self._binding.section.begins_when.items():
            if (state := available_state(self._hass, self._binding.entity_ids[name])).state not in states:
                english = "{entity} shows {shown}, and nothing is written unless it shows {needed}"
                shown, needed = quote(state.state), ", ".join(map(quote, states))
                raise WriteError(
                    Message("hardware_not_begun", english, entity=state.entity_id, shown=shown, needed=needed)
                )
        for position, write in enumerate(self.writes):
            renderer = self._renderer(found)
            if renderer.applies(write):
                if position not in self._calls:
                    self._calls[position] = renderer.call(write)
                yield position, write, self._calls[position]

    def release(self, found: Mapping[str, Setting | None]) -> list[Call]:
        """The calls that end steering. They are stored ahead, each with its conditions."""
        renderer, writes = self._renderer(found), self._binding.present(self._binding.section.release)
        return [replace(renderer.call(write), conditions=conditions_of(self._binding, write)) for write in writes]

    def _renderer(self, found: Mapping[str, Setting | None]) -> Renderer:
        """A setting that has not been written yet is still as it was found."""
        present = {each: shown_setting(self._hass, each) for each in self._binding.entity_ids.values()}
        return Renderer(self._hass, self._binding, self.instruction, {**present, **found}, self.began)
