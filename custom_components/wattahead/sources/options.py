"""A source's options, and the quantity that it is read for."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from zoneinfo import ZoneInfo

from homeassistant.const import ATTR_CONFIG_ENTRY_ID, ATTR_ENTITY_ID
from homeassistant.core import valid_entity_id

from ..core.errors import ScenarioError, quote
from ..core.messages import Message
from ..core.schema.fields import LEVEL_SHAPES, SERIES_SHAPES, Field, Shape
from ..core.schema.quantities import Currency, Unit
from ..core.site.base.fields import meaning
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
MAX_ENTITIES = 50
LONGEST_HORIZON_HOURS = 168


class Quantity(StrEnum):
    """The quantities that integrations forecast."""

    IMPORT_PRICE = "import_price"
    EXPORT_PRICE = "export_price"
    POWER = "power"
    TEMPERATURE = "temperature"
    CARBON = "carbon"


QUANTITY_UNITS = {
    Quantity.IMPORT_PRICE: Unit.PRICE,
    Quantity.EXPORT_PRICE: Unit.PRICE,
    Quantity.POWER: Unit.POWER,
    Quantity.TEMPERATURE: Unit.TEMPERATURE,
    Quantity.CARBON: Unit.CARBON,
}


@dataclass(frozen=True)
class Wanted:
    """The field that a source is read for, with the options, zone, time and currency to read it by."""

    field: Field
    options: Mapping[str, object]
    zone: ZoneInfo
    now: float
    currency: Currency

    @property
    def quantity(self) -> Quantity | None:
        """The quantity that the field holds, if integrations forecast it."""
        return quantity_of(self.field)


def quantity_of(field: Field) -> Quantity | None:
    """The quantity that a field holds, if integrations forecast it."""
    if field.shape not in SERIES_SHAPES:
        return None
    if field.unit is Unit.PRICE and meaning(field).startswith("export"):
        return Quantity.EXPORT_PRICE
    return next((quantity for quantity, unit in QUANTITY_UNITS.items() if unit is field.unit), None)


def varies(field: Field) -> bool:
    """Whether the field takes a forecast, rather than a state."""
    return field.shape in SERIES_SHAPES | LEVEL_SHAPES or field.shape is Shape.SPANS


def word(options: Mapping[str, object], option: str) -> str | None:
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
        raise ScenarioError(Message("entity_count", "must name from 1 to {limit} entities", limit=MAX_ENTITIES))
    for entity_id in ids:
        if not (isinstance(entity_id, str) and valid_entity_id(entity_id.strip().lower())):
            raise ScenarioError(Message("not_entity_id", "{entity_id} is not an entity id", entity_id=quote(entity_id)))
    return list(dict.fromkeys(entity_id.strip().lower() for entity_id in ids))
