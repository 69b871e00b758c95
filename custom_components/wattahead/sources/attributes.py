"""Works out from an entity's attributes which format they are in, and reads them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from homeassistant.core import State

from ..core.errors import ScenarioError, quote
from ..core.messages import Message
from .events import read_dispatches
from .forecast import Forecast, join
from .formats import DISPATCHES, FORMATS, LIST_ATTRIBUTES, Attributes, Format, is_feed_in, provisional
from .options import Quantity, Wanted
from .rows import as_rows, read_lists
from .states import unit_of

_LISTS = (list, tuple, Mapping)
GAS_PRICE = Message("gas_price", "gives the price of gas, not of electricity")


def has_forecast(state: State) -> bool:
    """Whether the entity means to give a forecast, even if that is empty for now."""
    attributes = state.attributes
    return bool(_listed(attributes) or DISPATCHES in attributes or "price_23h" in attributes)


def read_attributes(state: State, wanted: Wanted) -> Forecast | None:
    """The entity's forecast, or None if it has only a state."""
    attributes = state.attributes
    _refuse_other_quantities(attributes, wanted.quantity)
    if DISPATCHES in attributes:
        return read_dispatches(attributes, wanted)
    for each in FORMATS:
        if each.when(attributes, wanted.quantity) and (forecast := _read(each, state, wanted)):
            return forecast
    listed = _listed(attributes)
    for attribute in listed:
        is_in_use = any(attribute in each.attributes and each.when(attributes, wanted.quantity) for each in FORMATS)
        rows = as_rows(attributes[attribute]) if is_in_use else ()
        if rows and (isinstance(rows[0], Mapping) or len(listed) == 1):  # bare numbers may repeat a proper list
            keys = (
                Message("the_keys", "the keys {names}", names=quote(", ".join(map(str, rows[0]))))
                if isinstance(rows[0], Mapping)
                else Message("no_times", "no times")
            )
            raise ScenarioError(
                Message(
                    "unknown_list_format",
                    "has the list {attribute}, which is in no known format: its rows have {keys}",
                    attribute=repr(attribute),
                    keys=keys,
                )
            )
    if listed:
        return Forecast("empty", state.entity_id, [])
    if attributes.keys() & {"estimate10", "dataCorrect", "dayname"}:
        raise ScenarioError(
            Message(
                "solcast_not_detailed",
                "has neither 'detailedForecast' nor 'detailedHourly'; switch one on in Solcast's options",
            )
        )
    return None


def _listed(attributes: Attributes) -> list[str]:
    return [name for name in LIST_ATTRIBUTES if name in attributes and _is_forecast(name, attributes[name])]


def _is_forecast(name: str, value: object) -> bool:
    """Whether an attribute holds a forecast. Ordinary sensors use the plainer names for other things."""
    if name == "data":
        return isinstance(value, list) and all(isinstance(row, Mapping) and "start_time" in row for row in value[:1])
    return name == "forecast" or value is None or isinstance(value, _LISTS)


def _refuse_other_quantities(attributes: Attributes, quantity: Quantity | None) -> None:
    if "mprn" in attributes:
        raise ScenarioError(GAS_PRICE)
    if quantity is Quantity.IMPORT_PRICE and is_feed_in(attributes):
        raise ScenarioError(Message("feed_in_price", "gives the feed-in price, which is no import price"))


def _read(known: Format, state: State, wanted: Wanted) -> Forecast | None:
    attributes = state.attributes
    found = known.lists(attributes) if known.lists else [attributes.get(name) for name in known.attributes]
    lists, predicted = [_rows(each) for each in found], _rows(attributes.get(known.predictions or ""))
    if not any(known.layout.fits(rows[0]) for rows in (*lists, predicted) if rows):
        return None
    layout = known.adapt(known.layout, attributes)
    forecast = read_lists(known.id, known.name, lists, layout, unit_of(state), wanted)
    if not predicted:
        return replace(forecast, has_offers=known.has_offers)
    layout = replace(layout, is_firm=provisional)
    return join([forecast, read_lists(known.id, known.name, [predicted], layout, unit_of(state), wanted)])


def _rows(listed: object) -> Sequence[Any]:
    return as_rows(listed) if isinstance(listed, _LISTS) else ()
