"""The screen that shows what was read before anything is saved."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import voluptuous as vol
from homeassistant.core import HomeAssistant
from homeassistant.helpers import selector

from ..const import Schema
from ..core.errors import ScenarioError
from ..core.site.base.kind import DeviceSettings
from .checks import Preview, async_check_device
from .compound import is_blank
from .inputs import Context, UnfitError
from .questions import MISSING, Question, async_questions

GO_BACK = "go_back"


class Review:
    """A device that is about to be saved, whose sources' options can still be changed."""

    def __init__(self, hass: HomeAssistant, context: Context, device: DeviceSettings) -> None:
        self._hass, self._context, self.device = hass, context, device
        self.joined: list[DeviceSettings] = []
        """Other devices that are to be saved with this one."""
        self._of_joined: list[Preview] = []
        self._questions: list[Question] = []
        self._previews: list[Preview] | None = None  # until the device has passed its check

    @property
    def is_needed(self) -> bool:
        """Whether there is a forecast to look at."""
        return bool(self._questions)

    async def async_read(self) -> None:
        """Read the sources, unless that needs an answer first. Raises ScenarioError if they could not be planned."""
        self._previews = None
        self.device, self._questions = await async_questions(self._hass, self.device, self._context)
        if not any(question.required and question.answer(self.device) is None for question in self._questions):
            self._previews = await async_check_device(self._hass, self._context.settings, self.device)

    async def async_join(
        self,
        devices: Iterable[DeviceSettings],
        mendable: Callable[[DeviceSettings, ScenarioError], ScenarioError | None],
    ) -> None:
        """Read further devices to save with this one. A fault that the user can mend is raised; others are shown."""
        self.joined, self._of_joined = [], []
        for offered in devices:
            try:
                device, _ = await async_questions(self._hass, offered, self._context)
                self._of_joined += await async_check_device(self._hass, self._context.settings, device)
                self.joined.append(device)
            except ScenarioError as error:
                if mend := mendable(offered, error):
                    raise mend from None
                self._of_joined.append(Preview(offered, error.field or "", "left_out", error.cause))

    async def async_submit(self, user_input: Mapping[str, object]) -> bool:
        """Take the answers. True if what was shown is what would be saved; if not, it has been read again."""
        was_shown = self._previews is not None
        changed = [(question, user_input.get(question.key)) for question in self._questions]
        changed = [(each, typed) for each, typed in changed if _answer(typed) != _answer(self._shown(each))]
        for question, typed in changed:
            answer = None if _answer(typed) is None else question.input.store(typed)
            self.device = question.answered(self.device, answer)
        if changed or not was_shown:
            await self.async_read()
        return was_shown and all(question.option == MISSING for question, _ in changed)

    def schema(self) -> Any:
        """The questions, with their answers so far."""
        schema: dict[Any, Any] = {}
        for question in self._questions:
            shown = self._shown(question)
            description = None if shown is None else {"suggested_value": shown}
            schema[vol.Optional(question.key, description=description)] = question.input.selector()
        return Schema(schema | {vol.Optional(GO_BACK): selector.BooleanSelector()})

    def text(self) -> str:
        """The preview of what was read, as a list in Markdown."""
        texts, wording, items = self._context.texts, self._context.wording, defaultdict[str, list[str]](list)
        for preview in [*(self._previews or []), *self._of_joined]:
            labels = wording.labels(preview.device.kind.name)
            label, text = labels.get(preview.field, preview.field), wording.word(preview.text, labels)
            title = f"{preview.device.name}: {label}" if self._of_joined else label
            items[title].append(texts[f"preview.options.{preview.wording}"].replace("…", text))
        lines = ["\\\n  ".join([f"- **{as_text(title)}**", *map(as_text, said)]) for title, said in items.items()]
        return "\n".join([texts["preview.options.unread"], "", *lines] if self._previews is None else lines)

    def explain(self, error: ScenarioError) -> str:
        """An error about the device, with its field's label."""
        wording = self._context.wording
        return wording.word(ScenarioError(error.cause, field=error.field), wording.labels(self.device.kind.name))

    def _shown(self, question: Question) -> Any:
        if (stored := question.answer(self.device)) is None and question.option == MISSING:
            return next((each.strategy for each in self._previews or [] if each.field == question.field), None)
        try:
            return None if stored is None else question.input.show(stored)
        except (UnfitError, ScenarioError):
            return None


def as_text(text: str) -> str:
    """The text escaped, so that Markdown shows it as it was typed."""
    return re.sub(r"([\\`*_\[\]<>&~|#!:@])", r"\\\1", " ".join(text.split()))


def _answer(typed: Any) -> Any:
    return None if is_blank(typed) or typed is False else typed
