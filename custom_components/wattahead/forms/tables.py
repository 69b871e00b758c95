"""The inputs for a long table of prices: pasted text, and an uploaded file."""

from collections.abc import Mapping
from typing import Any, override

from homeassistant.components.file_upload import process_uploaded_file
from homeassistant.core import HomeAssistant
from homeassistant.helpers import selector

from ..core.errors import ScenarioError
from ..core.messages import Message
from ..core.site.kinds.grid.price_table import is_table
from ..core.site.kinds.grid.table_csv import MAX_BYTES, read_csv, text_of_file, write_csv
from .compound import TypedChoice
from .inputs import Input, UnfitError

PASTE, UPLOAD = "paste", "upload"
MAX_LISTED_ROWS = 48  # a longer list of rows would bury the rest of the form


class PastedTable(Input):
    """A long table as CSV. Its rows are stored."""

    def __init__(self) -> None:
        super().__init__(selector.TextSelector({"multiline": True}))

    @override
    def show(self, stored: Any) -> str:
        try:
            if is_table(stored) and len(stored) > MAX_LISTED_ROWS and read_csv(text := write_csv(stored)) == stored:
                return text
        except ScenarioError:
            pass
        raise UnfitError

    @override
    def store(self, typed: str) -> list[dict[str, object]]:
        return read_csv(typed)


class UploadedTable(Input):
    """A table's file. It is read once, and from then on stands in the form as pasted text."""

    def __init__(self) -> None:
        super().__init__(selector.FileSelector({"accept": ".csv,.tsv,.txt,text/csv,text/plain"}))

    @override
    def show(self, stored: Any) -> str:
        raise UnfitError


def with_files_read(hass: HomeAssistant, typed: Mapping[str, Any], faults: list[ScenarioError]) -> dict[str, Any]:
    """What was typed, with each file as pasted text. One that cannot be read leaves a fault. This blocks."""
    read = dict(typed)
    for name, value in typed.items():
        if isinstance(value, Mapping):
            read[name] = with_files_read(hass, value, faults)
        elif isinstance(value, TypedChoice) and value.choice == UPLOAD:
            try:
                read[name] = TypedChoice(PASTE, _text(hass, value.value))
            except ScenarioError as error:
                read[name] = TypedChoice(UPLOAD, None)
                faults.append(ScenarioError(error.cause, field=name))
    return read


def _text(hass: HomeAssistant, file_id: str) -> str:
    try:
        with process_uploaded_file(hass, file_id) as path, path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (ValueError, OSError):
        raise ScenarioError(Message("upload_gone", "the file is no longer there; upload it again")) from None
    return text_of_file(data)
