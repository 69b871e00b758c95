"""One form for a table of fields, with the essential ones first and the rest folded away, and its errors."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NotRequired, TypedDict

import voluptuous as vol
from homeassistant.const import CONF_BASE, CONF_NAME
from homeassistant.core import HomeAssistant
from homeassistant.data_entry_flow import section
from homeassistant.helpers import selector

from ..const import Schema
from ..core.errors import ScenarioError
from ..core.messages import Message
from ..core.schema.fields import Field, Shape, Tier
from ..core.site.base.fields import SteppedField
from ..helpers.texts import field_labels
from .by_shape import input_for
from .compound import TypedChoice, is_blank
from .inputs import Context, Number
from .tables import with_files_read

SECTIONS = {Tier.MORE: "more", Tier.LATER: "later", Tier.SPECIALIST: "specialist"}
LONGEST_NAME = 60


def suggestions(fields: Iterable[Field]) -> dict[str, object]:
    """The suggested values that a new form offers, by field."""
    return {
        field.name: field.suggested for field in fields if field.suggested is not None and field.tier is not Tier.HIDDEN
    }


def _is_never_empty(field: Field) -> bool:
    """Whether the input shows the default. An empty switch would read as "off", and an empty choice as none."""
    return field.shape in (Shape.FLAG, Shape.CHOICE) or isinstance(field, SteppedField)


def _is_default(field: Field, value: Any) -> bool:
    """Whether an input that is never empty says what an absent key means."""
    if field.shape is Shape.CHOICES:
        return isinstance(value, list) and sorted(map(str, value)) == sorted(field.choices)
    return _is_never_empty(field) and value == field.default and field.suggested is None


class Form:
    """A form's state: at first the stored values, and from then on what was typed."""

    def __init__(
        self, fields: Iterable[Field], name: str | None, stored: Mapping[str, object], context: Context
    ) -> None:
        """If `name` is None, the form asks for no name."""
        self._fields = {field.name: field for field in fields if field.tier is not Tier.HIDDEN}
        self.name, self._is_named, self._context = name or "", name is not None, context
        self.wording = context.wording
        self.fill(stored)

    def fill(self, stored: Mapping[str, object]) -> None:
        """Show these values, and keep whatever of them the inputs do not show."""
        context = self._context
        # A word such as "auto" that stands for the default is shown as an empty box.
        self._stored = {
            name: value
            for name, value in stored.items()
            if not ((field := self._fields.get(name)) and value in field.choices and value == field.default)
        }
        self._inputs = {name: input_for(field, self._stored.get(name), context) for name, field in self._fields.items()}
        self._shown: dict[str, object] = {
            name: None if field.default is None else self._inputs[name].show(field.default)
            for name, field in self._fields.items()
            if _is_never_empty(field)
        }
        self._shown |= {name: [*field.choices] for name, field in self._fields.items() if field.shape is Shape.CHOICES}
        self._shown |= {
            name: each.show(self._stored[name]) for name, each in self._inputs.items() if name in self._stored
        }

    @property
    def is_empty(self) -> bool:
        """Whether the form has no fields."""
        return not self._fields

    def schema(self, unfolded: str | None = None) -> Any:
        """The form as it stands, with the section `unfolded` open."""
        schema: dict[Any, Any] = {}
        if self._is_named:
            schema[vol.Required(CONF_NAME, default=self.name)] = selector.TextSelector()
        schema |= self._tier_schema(Tier.ESSENTIAL)
        for tier, key in SECTIONS.items():
            if fields := self._tier_schema(tier):
                schema[vol.Optional(key)] = section(Schema(fields), {"collapsed": key != unfolded})
        return Schema(schema)

    async def async_submit(self, hass: HomeAssistant, user_input: Mapping[str, Any]) -> dict[str, Any]:
        """Submit a form that may hold files and long tables, which are read off the event loop."""

        def submit() -> dict[str, Any]:
            faults: list[ScenarioError] = []
            self._take(read := with_files_read(hass, user_input, faults))
            if faults:
                raise faults[0]
            return self.submit(read)

        return await hass.async_add_executor_job(submit)

    def submit(self, user_input: Mapping[str, Any]) -> dict[str, Any]:
        """Take what was typed, and give the values to store. Stored keys that the form does not show are kept."""
        self._take(user_input)
        if self._is_named and not 0 < len(self.name) <= LONGEST_NAME:
            raise ScenarioError(
                Message("name_length", "must have from 1 to {limit} characters", limit=LONGEST_NAME),
                field=CONF_NAME,
            )
        values = {name: value for name, value in self._stored.items() if name not in self._fields}
        for name, field in self._fields.items():
            shown = self._shown.get(name)
            if is_blank(shown) and self._requires(field):
                raise ScenarioError(Message("required", "is required"), field=name)
            if is_blank(shown) and field.shape is Shape.CHOICES:
                raise ScenarioError(Message("needs_a_tick", "needs at least one tick"), field=name)
            try:
                if not is_blank(shown) and not _is_default(field, value := self._inputs[name].store(shown)):
                    values[name] = value
            except ScenarioError as error:
                raise ScenarioError(error.cause, field=name) from None
        return values

    def locate(self, error: ScenarioError) -> tuple[str | None, str | None]:
        """The field of this form that the error is about, if any, and the section that holds it."""
        name = re.split(r"\W", error.field or "")[0]
        if field := self._fields.get(name):
            return name, SECTIONS.get(field.tier)
        return name if name == CONF_NAME else None, None

    def _requires(self, field: Field) -> bool:
        return field.required

    def _take(self, user_input: Mapping[str, Any]) -> None:
        self.name = " ".join(user_input.get(CONF_NAME, "").split())
        for name, field in self._fields.items():
            typed = user_input.get(SECTIONS[field.tier]) if field.tier in SECTIONS else user_input
            if typed is not None:  # a section that was not sent stays as it was shown
                self._shown[name] = typed.get(name)

    def _tier_schema(self, tier: Tier) -> dict[Any, Any]:
        schema = {}
        for name, field in self._fields.items():
            if field.tier is tier:
                shown = self._shown.get(name)
                # The frontend would fill a required number's empty box with 0. `submit` requires it instead.
                is_empty_box = shown is None and isinstance(self._inputs[name], Number)
                marker = vol.Required if self._requires(field) and not is_empty_box else vol.Optional
                bare = shown.value if isinstance(shown, TypedChoice) else shown
                description = None if is_blank(bare) else {"suggested_value": bare}
                schema[marker(name, description=description)] = self._inputs[name].selector(shown)
        return schema


class FormArguments(TypedDict):
    """The arguments of `async_show_form`: a form, and any errors to show in it."""

    data_schema: Any
    errors: NotRequired[dict[str, str]]
    description_placeholders: dict[str, str]


def refusal(form: Form, error: ScenarioError, step_texts: Mapping[str, str]) -> FormArguments:
    """The form again, as it was typed, with the error at its field and a pointer to that at the top."""
    is_own, labels = error.device in (None, form.name), field_labels(step_texts)
    name, section = form.locate(error) if is_own else (None, None)
    cause = form.wording.word(ScenarioError(error.cause, field=name or error.field) if is_own else error, labels)
    # The frontend shows no error inside a section, and opens the form at its top, far from the field on a phone.
    errors = dict.fromkeys(filter(None, (name, section)), "invalid")
    label = labels.get(name or "", "")
    errors[CONF_BASE] = "see_field" if label else "invalid"
    return {
        "data_schema": form.schema(unfolded=section),
        "errors": errors,
        "description_placeholders": {"cause": cause, "field": label},
    }
