"""What a source asks for."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any
from zoneinfo import ZoneInfo

from homeassistant.const import ATTR_CONFIG_ENTRY_ID, ATTR_ENTITY_ID
from homeassistant.core import valid_entity_id

from ..core.errors import ScenarioError, quote
from ..core.schema.fields import LEVEL_SHAPES, SERIES_SHAPES, Field, Shape
from ..core.schema.quantities import Currency, Unit
from ..core.site.inputs.sources import Source

ATTRIBUTE, ESTIMATE, MISSING, SERIES, SLOT_MINUTES, VALUE = (
    "attribute",
    "estimate",
    "missing",
    "series",
    "slot_minutes",
    "value",
)
OPTIONS = (ATTR_ENTITY_ID, ATTR_CONFIG_ENTRY_ID, ATTRIBUTE, ESTIMATE, MISSING, SERIES, SLOT_MINUTES, VALUE)
MAX_ENTITIES = 20
LONGEST_HORIZON_HOURS = 168


class Kind(StrEnum):
    """The quantities that integrations forecast."""

    IMPORT_PRICE = "import_price"
    EXPORT_PRICE = "export_price"
    POWER = "power"
    TEMPERATURE = "temperature"
    CARBON = "carbon"


KIND_UNITS = {
    Kind.IMPORT_PRICE: Unit.PRICE,
    Kind.EXPORT_PRICE: Unit.PRICE,
    Kind.POWER: Unit.POWER,
    Kind.TEMPERATURE: Unit.TEMPERATURE,
    Kind.CARBON: Unit.CARBON,
}


@dataclass(frozen=True)
class Wanted:
    """All that a format needs to know, beside the data."""

    field: Field
    options: Mapping[str, Any]
    zone: ZoneInfo
    now: float
    currency: Currency

    @property
    def kind(self) -> Kind | None:
        """The kind of the field."""
        return kind_of(self.field)


def kind_of(field: Field) -> Kind | None:
    """What the field holds, if integrations forecast it."""
    if field.shape not in SERIES_SHAPES:
        return None
    if field.unit is Unit.PRICE and field.name.startswith("export"):
        return Kind.EXPORT_PRICE
    return next((kind for kind, unit in KIND_UNITS.items() if unit is field.unit), None)


def varies(field: Field) -> bool:
    """Whether the field takes a forecast, rather than a state."""
    return field.shape in SERIES_SHAPES | LEVEL_SHAPES or field.shape is Shape.SPANS


def word(options: Mapping[str, Any], option: str) -> str | None:
    """An option that is a name, as text. A form gives a whole number as a float."""
    value = options.get(option)
    return None if value in (None, "") else f"{value:g}" if isinstance(value, float) else str(value).strip()


def entity_ids(source: Source) -> list[str]:
    """The entities that the source names."""
    if ATTR_ENTITY_ID not in source.options:
        return []
    named = source.options[ATTR_ENTITY_ID]
    ids = named if isinstance(named, list) else [named]
    if not 0 < len(ids) <= MAX_ENTITIES:
        raise ScenarioError(f"must name from 1 to {MAX_ENTITIES} entities")
    for entity_id in ids:
        if not (isinstance(entity_id, str) and valid_entity_id(entity_id.strip().lower())):
            raise ScenarioError(f"{quote(entity_id)} is not an entity id")
    return list(dict.fromkeys(entity_id.strip().lower() for entity_id in ids))
