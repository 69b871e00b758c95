"""An error of the core, in a form's own words."""

import re
from collections.abc import Mapping
from typing import Any

from homeassistant.const import CONF_BASE

from ..core.errors import ScenarioError
from ..helpers.texts import field_labels
from .form import Form

KEY = re.compile(r"'?([a-z]+(?:_[a-z0-9]+)+|(?<=needs ')[a-z]+)'?")


def refusal(form: Form, error: ScenarioError, step_texts: Mapping[str, str]) -> dict[str, Any]:
    """The form again, as it was typed, with the error at its field."""
    name, section = form.locate(error) if error.device in (None, form.name) else (None, None)
    labels = field_labels(step_texts)
    cause = KEY.sub(lambda found: _labelled(found, labels), error.cause)
    # The frontend shows no error inside a section, so the section carries it too.
    errors = dict.fromkeys(filter(None, (name, section)), "invalid") or {CONF_BASE: "invalid"}
    return {
        "data_schema": form.schema(unfolded=section),
        "errors": errors,
        "description_placeholders": {"cause": f"{labels.get(name, name)}: {cause}" if name else str(error)},
    }


def _labelled(found: re.Match[str], labels: Mapping[str, str]) -> str:
    """The core names another field by its key, which the form does not show."""
    is_key = found[1] in labels and not found.string[: found.start()].endswith(".")  # sensor.import_price is none
    return f"“{labels[found[1]]}”" if is_key else found[0]
