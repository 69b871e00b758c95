"""Inputs that are made of other inputs."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, override

import voluptuous as vol
from homeassistant.helpers import selector

from .inputs import Context, Input, UnfitError

ACTIVE_CHOICE = "active_choice"


@dataclass(frozen=True)
class TypedChoice:
    """What was typed into one of a choice of inputs."""

    choice: str
    value: Any


def is_blank(typed: Any) -> bool:
    """Whether an input was left empty. Zero and "off" are values."""
    return typed is None or typed in ("", [], {})


class Rows(Input):
    """A list whose rows are each filled in through a small dialog. `fixed` is stored with every row."""

    def __init__(
        self,
        key: str,
        columns: Mapping[str, Input],
        required: frozenset[str],
        context: Context,
        fixed: Mapping[str, object] | None = None,
    ) -> None:
        self._columns, self._required, self._fixed = columns, required, fixed or {}
        # A dialog within a dialog is not translated, so each column carries its label too.
        # The frontend lets required rows be left empty, so those are left to the core, which words the error.
        fields = {
            name: selector.ObjectSelectorField(
                selector=column.selector(),
                required=name in required and not isinstance(column, Rows),
                label=context.texts.get(f"{key}.fields.{name}.name", name),
            )
            for name, column in columns.items()
        }
        config = selector.ObjectSelectorConfig(fields=fields, multiple=True, translation_key=key)
        if "days" in columns:  # on a phone, a row's first line ends before its days
            config["description_field"] = "days"
        super().__init__(_RowsSelector(config))

    @override
    def show(self, stored: Any) -> list[dict[str, object]]:
        if not isinstance(stored, list) or not all(self._can_show(row) for row in stored):
            raise UnfitError
        return [{name: each.show(row[name]) for name, each in self._columns.items() if name in row} for row in stored]

    @override
    def store(self, typed: list[dict[str, object]]) -> list[dict[str, object]]:
        return [
            {name: self._columns[name].store(value) for name, value in row.items()} | dict(self._fixed) for row in typed
        ]

    def _can_show(self, row: object) -> bool:
        return (
            isinstance(row, Mapping)
            and row.keys() >= self._required
            and {name: value for name, value in row.items() if name not in self._columns} == self._fixed
        )


class Either(Input):
    """A choice of inputs, such as a fixed value or an entity."""

    def __init__(self, choices: Mapping[str, Input], preferred: str | None = None) -> None:
        """A stored value is shown in the `preferred` input if that can show it, or else in the first that can."""
        self._choices, self._preferred = choices, preferred

    @override
    def selector(self, shown: Any = None) -> selector.Selector[Any]:
        # The frontend puts a suggested value into the first choice, whatever its kind.
        order = sorted(self._choices, key=lambda key: not (isinstance(shown, TypedChoice) and shown.choice == key))
        return _EitherSelector({key: self._choices[key].selector() for key in order})

    @override
    def show(self, stored: Any) -> TypedChoice:
        for key in sorted(self._choices, key=lambda key: key != self._preferred):
            with suppress(UnfitError):
                return TypedChoice(key, self._choices[key].show(stored))
        raise UnfitError

    @override
    def store(self, typed: TypedChoice) -> Any:
        return self._choices[typed.choice].store(typed.value)


class _RowsSelector(selector.ObjectSelector):
    """A selector of rows that gives each cell as its own selector read it, and lets a cell be emptied."""

    @override
    def __call__(self, data: Any) -> list[dict[str, object]]:
        rows = [
            {name: value for name, value in row.items() if not is_blank(value)} if isinstance(row, dict) else row
            for row in (data if isinstance(data, list) else [data])
        ]
        if not all(isinstance(row, dict) for row in rows):
            raise vol.Invalid("Each row must be an object")
        super().__call__(rows)
        fields: Mapping[str, Any] = self.config["fields"]
        return [{name: fields[name]["selector"](value) for name, value in row.items()} for row in rows]


class _EitherSelector(selector.ChooseSelector):
    """A selector that says which input was chosen, and lets it be emptied to remove a value."""

    def __init__(self, selectors: Mapping[str, Any]) -> None:
        choices = {key: {"selector": each.serialize()["selector"]} for key, each in selectors.items()}
        self.config = {"translation_key": "source", "choices": choices}  # type: ignore[typeddict-item]
        self._selectors = selectors

    @override
    def __call__(self, data: Any) -> TypedChoice | None:
        if isinstance(data, dict) and (chosen := str(data.get(ACTIVE_CHOICE))) in self._selectors:
            return None if is_blank(data.get(chosen)) else TypedChoice(chosen, self._selectors[chosen](data[chosen]))
        if is_blank(data):
            return None
        for key, read in self._selectors.items():  # a suggested value that was not touched comes back bare
            with suppress(vol.Invalid):
                return TypedChoice(key, read(data))
        raise vol.Invalid("Value does not match any choice")
