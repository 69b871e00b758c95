"""The offer of known contracts in a grid's form, and the form that asks for one's figures."""

from collections.abc import Iterable, Mapping
from typing import Any, override

from homeassistant.core import HomeAssistant

from ..core.errors import ScenarioError
from ..core.schema.fields import Field, Shape, Tier
from ..core.site.inputs.sources import is_source
from ..core.site.kinds.grid.contracts import CONTRACTS, TERMS
from ..core.site.kinds.grid.kind import GridKind
from .form import Form, FormArguments, refusal, suggestions
from .inputs import Context

KNOWN_CONTRACT = Field("known_contract", Shape.CHOICE, choices=tuple(CONTRACTS), tier=Tier.ESSENTIAL)


class GridForm(Form):
    """A grid's form, which begins with the choice of a known contract."""

    def __init__(
        self, fields: Iterable[Field], name: str | None, stored: Mapping[str, object], context: Context
    ) -> None:
        super().__init__((KNOWN_CONTRACT, *fields), name, stored, context)

    @override
    def _requires(self, field: Field) -> bool:
        """A known contract needs no price here. Without one, the check of the grid asks for it."""
        return False


class ContractForm:
    """Asks for the figures of the contract that was chosen, and makes a grid's settings of them."""

    def __init__(self, typed: Mapping[str, Any], context: Context) -> None:
        """`typed` is what the grid's form gave. A source that it names for one of the figures is offered again."""
        key = typed[KNOWN_CONTRACT.name]
        self._template, self._context = CONTRACTS[key], context
        self._kept = {name: value for name, value in typed.items() if name not in {*TERMS, KNOWN_CONTRACT.name}}
        fields = self._template.fields
        read = {each.name: typed[each.name] for each in fields if is_source(typed.get(each.name))}
        self._form = Form(fields, None, suggestions(fields) | read, context)
        self._words = {
            "contract": context.texts[f"{KNOWN_CONTRACT.name}.options.{key}"],
            "note": context.texts[f"contract_note.options.{key}"],
        }

    def shown(self) -> FormArguments:
        """The form as it stands."""
        return {"data_schema": self._form.schema(), "description_placeholders": dict(self._words)}

    def refused(self, error: ScenarioError, step_texts: Mapping[str, str]) -> FormArguments:
        """The form again, with an error about a figure or about a setting that was made of them."""
        of_grid = {f"data.{name}": label for name, label in self._context.wording.labels(GridKind.name).items()}
        shown = refusal(self._form, ScenarioError(error.cause, field=error.field), of_grid | dict(step_texts))
        shown["description_placeholders"] |= self._words
        return shown

    async def async_submit(self, hass: HomeAssistant, user_input: Mapping[str, Any]) -> dict[str, Any]:
        """The grid's settings under this contract."""
        return self._kept | self._template.filled(await self._form.async_submit(hass, user_input))
