"""The screen that shows what was read, and asks about what is unusual, before anything is saved."""

import html
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import voluptuous as vol
from homeassistant.core import HomeAssistant
from homeassistant.helpers import selector

from ..const import Schema
from ..core.errors import ScenarioError
from ..core.messages import Message
from ..core.site.base.kind import DeviceSettings
from ..core.site.inputs.doubts import Doubt, source_subject, typed_doubts, with_guesses
from ..core.site.inputs.sources import find_sources
from .checks import Findings, Preview, async_check_device, refuse_own_sensors
from .compound import is_blank
from .hardware import async_as_planned
from .inputs import Context, Radio, UnfitError, labels
from .questions import MISSING, Question, async_questions
from .week import Week, week_table

GO_BACK = "go_back"
UNUSUAL, GUESS, KEEP = "unusual", "guess", "keep"

Settled = set[tuple[str, str]]
"""The doubts that are not raised again, each as its device's id and its subject."""


def settled_by(stored: DeviceSettings, currency: str) -> Settled:
    """What a stored device has settled: its numbers and its sources have been saved before."""
    subjects = [doubt.subject for doubt in typed_doubts(stored, currency)]
    with suppress(ScenarioError):  # this edit may be what mends it
        subjects += map(source_subject, find_sources(stored.values, stored.kind.fields, (stored.id,)))
    return {(stored.id, subject) for subject in subjects}


class Review:
    """A device that is about to be saved, whose sources' options can still be changed."""

    def __init__(self, hass: HomeAssistant, context: Context, device: DeviceSettings, settled: Settled) -> None:
        """What the owner overrules is added to `settled`."""
        self._hass, self._context, self.device, self._settled = hass, context, device, settled
        self.joined: list[DeviceSettings] = []
        """Other devices that are to be saved with this one."""
        self._of_joined: list[Preview] = []
        self._questions: list[Question] = []
        self._previews: list[Preview] | None = None  # until the device has passed its check
        self._week: Week | None = None
        self._doubts: dict[str, list[Doubt]] = {}  # by device id

    @property
    def is_needed(self) -> bool:
        """Whether there is a forecast or a tariff to look at, or something to ask."""
        return bool(self._questions or self._week or self._open_doubts())

    async def async_read(self) -> None:
        """Read the sources, unless that needs an answer first. Raises ScenarioError if they could not be planned."""
        self._previews, self._week, self._doubts[self.device.id] = None, None, []
        refuse_own_sensors(self._hass, self._context.settings, self.device)
        self.device, self._questions = await async_questions(self._hass, self.device, self._context)
        if not any(question.required and question.answer(self.device) is None for question in self._questions):
            found = await self._async_check(self.device)
            self._previews, self._week, self._doubts[self.device.id] = found.previews, found.week, found.doubts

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
                found = await self._async_check(device)
                self._of_joined += found.previews
                self._doubts[device.id] = found.doubts
                self.joined.append(device)
            except ScenarioError as error:
                if mend := mendable(offered, error):
                    raise mend from None
                self._of_joined.append(Preview(offered, error.field or "", "left_out", error.cause))

    def take_answers(self, user_input: Mapping[str, object]) -> list[Question]:
        """Put the answers about the sources into the device, and give the questions whose answers changed."""
        changed = [(question, user_input.get(question.key)) for question in self._questions]
        changed = [(each, typed) for each, typed in changed if _answer(typed) != _answer(self._shown(each))]
        for question, typed in changed:
            answer = None if _answer(typed) is None else question.input.store(typed)
            self.device = question.answered(self.device, answer)
        return [question for question, _ in changed]

    async def async_submit(self, user_input: Mapping[str, object]) -> bool:
        """Take the answers. True if what was shown is what would be saved; if not, it has been read again."""
        was_shown, changed = self._previews is not None, self.take_answers(user_input)
        is_mended = self._settle(user_input.get(UNUSUAL))
        if changed or is_mended or not was_shown:
            await self.async_read()
        if is_mended:
            return not self.is_needed
        is_as_shown = was_shown and all(question.option == MISSING for question in changed)
        if is_as_shown and self._open_doubts():
            raise ScenarioError(Message("answer_needed", "Choose what to do about the unusual values, or go back."))
        return is_as_shown

    def schema(self) -> Any:
        """The questions, with their answers so far."""
        schema: dict[Any, Any] = {}
        if doubts := self._open_doubts():
            answers = (GUESS, KEEP) if any(doubt.has_guess for _, doubt in doubts) else (KEEP,)
            schema[vol.Optional(UNUSUAL)] = Radio(labels(UNUSUAL, answers, self._context)).selector()
        for question in self._questions:
            shown = self._shown(question)
            description = None if shown is None else {"suggested_value": shown}
            schema[vol.Optional(question.key, description=description)] = question.input.selector()
        return Schema(schema | {vol.Optional(GO_BACK): selector.BooleanSelector()})

    def text(self) -> str:
        """The questions about unusual values, what was read, and a tariff's week, in Markdown."""
        texts, items, asked = self._context.texts, defaultdict[str, list[str]](list), []
        for device, doubt in self._open_doubts():
            question = ": ".join(self._worded(device, doubt.field, doubt.question))
            asked.append(f'<ha-alert alert-type="warning">{html.escape(question)}</ha-alert>')
        for preview in [*(self._previews or []), *self._of_joined]:
            title, text = self._worded(preview.device, preview.field, preview.text)
            items[title].append(texts[f"preview.options.{preview.wording}"].replace("…", text))
        lines = ["\\\n  ".join([f"- **{as_text(title)}**", *map(as_text, said)]) for title, said in items.items()]
        unread = texts["preview.options.unread"] if self._previews is None else ""
        week = week_table(self._week, self._context) if self._week else ""
        return "\n\n".join(filter(None, (*asked, unread, "\n".join(lines), week)))

    def explain(self, error: ScenarioError) -> str:
        """An error about the device, with its field's label."""
        wording = self._context.wording
        return wording.word(ScenarioError(error.cause, field=error.field), wording.labels(self.device.kind.name))

    async def _async_check(self, device: DeviceSettings) -> Findings:
        """Check a device as its hardware completes it. Only what the owner gave can be in doubt."""
        planned = async_as_planned(self._hass, device, self._context)
        found = await async_check_device(self._hass, self._context.settings, planned)
        told = planned.values.keys() - device.values.keys()
        return replace(found, doubts=[doubt for doubt in found.doubts if doubt.field not in told])

    def _open_doubts(self) -> list[tuple[DeviceSettings, Doubt]]:
        doubts = (
            (device, doubt) for device in (self.device, *self.joined) for doubt in self._doubts.get(device.id, ())
        )
        return [(device, doubt) for device, doubt in doubts if (device.id, doubt.subject) not in self._settled]

    def _settle(self, answer: object) -> bool:
        """Take the answer about the unusual values. True if that changed any."""
        doubts = self._open_doubts()
        if answer == KEEP:
            self._settled.update((device.id, doubt.subject) for device, doubt in doubts)
        if answer != GUESS:
            return False

        def mended(device: DeviceSettings) -> DeviceSettings:
            own = [doubt for each, doubt in doubts if each is device and doubt.has_guess]
            self._doubts[device.id] = [doubt for doubt in self._doubts[device.id] if doubt not in own]
            return with_guesses(device, self._context.currency, own)

        self.device, *self.joined = map(mended, (self.device, *self.joined))
        return True

    def _worded(self, device: DeviceSettings, field: str, text: str) -> tuple[str, str]:
        """A field's label, with its device's name if there are several, and a message about it."""
        wording = self._context.wording
        names = wording.labels(device.kind.name)
        label = names.get(field, field)
        return f"{device.name}: {label}" if self.joined or self._of_joined else label, wording.word(text, names)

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
