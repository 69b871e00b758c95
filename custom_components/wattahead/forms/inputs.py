"""The simple inputs. Each turns a stored value into what its selector shows, and back."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, override
from zoneinfo import ZoneInfo

from homeassistant.const import ATTR_ENTITY_ID, PERCENTAGE
from homeassistant.helpers import selector

from ..core.errors import ScenarioError
from ..core.fields import Field, Shape
from ..core.quantities import Unit, read_quantity
from ..core.site.clock import read_clock_time, read_instant
from ..core.site.fields import SiteField
from ..core.site.settings import Settings
from ..sources.states import THERMOSTAT_DOMAINS

ENTITY_DOMAINS = ["sensor", "number", "input_number"]
SWITCH_DOMAINS = ["binary_sensor", "input_boolean", "switch", "schedule"]


class UnfitError(Exception):
    """The input cannot show this stored value without changing it."""


@dataclass(frozen=True)
class Context:
    """What a form knows of its surroundings."""

    settings: Settings  # without the device that is being edited
    device_type: str
    currency: str
    texts: Mapping[str, str]  # the `selector` translations, by the rest of their key


class Input:
    """An input whose value is stored as it is typed."""

    def __init__(self, selector: selector.Selector[Any]) -> None:
        self._selector = selector

    def selector(self, shown: Any = None) -> selector.Selector[Any]:
        """The selector in which to show this value."""
        return self._selector

    def show(self, stored: Any) -> Any:
        """The form's value for a stored one."""
        return stored

    def store(self, typed: Any) -> Any:
        """The stored value for the form's."""
        return typed

    def takes(self, typed: Any) -> bool:
        """Whether a value that came from a choice of inputs is this one's."""
        return False


class Number(Input):
    """A quantity. Its range is left to the core, whose message gives the cause."""

    def __init__(self, field: Field, context: Context, in_percent: bool) -> None:
        self._field, self._in_percent = field, in_percent
        own_symbol = field.symbol if isinstance(field, SiteField) else ""
        symbol = own_symbol or field.unit.symbol.replace("¤", context.currency)
        unit = PERCENTAGE if in_percent else f"{context.currency}{symbol}" if symbol.startswith("/") else symbol
        config = selector.NumberSelectorConfig(mode=selector.NumberSelectorMode.BOX, step="any")
        if unit:
            config["unit_of_measurement"] = unit
        super().__init__(selector.NumberSelector(config))

    @override
    def show(self, stored: Any) -> float:
        is_share = self._in_percent and self._field.share_of
        if is_share and stored != 0 and not str(stored).rstrip().endswith(PERCENTAGE):
            raise UnfitError
        try:
            number = read_quantity(stored, Unit.RATIO if is_share else self._field.unit)
        except ScenarioError:
            raise UnfitError from None
        return round(number * 100 if self._in_percent else number, 10)

    @override
    def store(self, typed: float) -> float | str:
        if not self._in_percent:
            return typed
        # The core would give the range as a ratio or in kWh, which is not what was typed.
        low, high = (0.0, 1.0) if self._field.share_of else self._field.range
        if not 100 * low <= typed <= 100 * high:
            raise ScenarioError(f"must be from {100 * low:g} % to {100 * high:g} %, not {typed:g} %")
        return f"{typed:.12g}%"

    @override
    def takes(self, typed: Any) -> bool:
        return isinstance(typed, int | float)


class Entity(Input):
    """A source of one entity, or of several joined in time. Options that the form does not show are kept."""

    def __init__(self, field: Field, stored: Any) -> None:
        self._options = dict(stored) if isinstance(stored, Mapping) and ATTR_ENTITY_ID in stored else {}
        named = self._options.get(ATTR_ENTITY_ID, [])
        ids = [str(entity_id) for entity_id in named] if isinstance(named, list) else [str(named)]
        self._multiple = len(ids) > 1
        domains = _domains(field) + [each.partition(".")[0] for each in ids]
        config = selector.EntitySelectorConfig(domain=list(dict.fromkeys(domains)), multiple=self._multiple)
        super().__init__(selector.EntitySelector(config))

    @override
    def show(self, stored: Any) -> Any:
        if not (isinstance(stored, Mapping) and (named := stored.get(ATTR_ENTITY_ID))):
            raise UnfitError
        return named[0] if isinstance(named, list) and not self._multiple else named

    @override
    def store(self, typed: str | list[str]) -> dict[str, Any]:
        return self._options | {ATTR_ENTITY_ID: typed if isinstance(typed, list) else [typed]}

    @override
    def takes(self, typed: Any) -> bool:
        return isinstance(typed[0] if isinstance(typed, list) else typed, str)


class ClockTime(Input):
    """A time of day."""

    def __init__(self) -> None:
        super().__init__(_MinuteSelector())

    @override
    def show(self, stored: Any) -> str:
        try:
            at = read_clock_time(stored)
        except ScenarioError:
            at = None
        if at is None:
            raise UnfitError
        return at.isoformat("seconds" if at.second else "minutes")

    @override
    def store(self, typed: str) -> str:
        return typed if read_clock_time(typed) is None else self.show(typed)


class Instant(Input):
    """A date and time in the site's zone."""

    def __init__(self, zone: ZoneInfo) -> None:
        super().__init__(selector.DateTimeSelector())
        self._zone = zone

    @override
    def show(self, stored: Any) -> str:
        try:
            return f"{datetime.fromtimestamp(read_instant(stored, self._zone), self._zone):%Y-%m-%d %H:%M:%S}"
        except ScenarioError:
            raise UnfitError from None

    @override
    def store(self, typed: str) -> str:
        return datetime.fromtimestamp(read_instant(typed, self._zone), self._zone).isoformat()


class Pick(Input):
    """One or several of some values. `aliases` are other ways in which they may have been stored."""

    def __init__(
        self, labels: Mapping[str, str], multiple: bool = False, aliases: Mapping[Any, str] | None = None
    ) -> None:
        self._multiple, self._values = multiple, {**(aliases or {}), **{value: value for value in labels}}
        options = [selector.SelectOptionDict(value=value, label=label) for value, label in labels.items()]
        mode = selector.SelectSelectorMode.DROPDOWN
        super().__init__(selector.SelectSelector({"options": options, "multiple": multiple, "mode": mode}))

    @override
    def show(self, stored: Any) -> Any:
        try:
            return [self._values[each] for each in stored] if self._multiple else self._values[stored]
        except (KeyError, TypeError):
            raise UnfitError from None


class Numbers(Input):
    """A plain list of quantities, each typed as text that may carry a unit."""

    def __init__(self) -> None:
        super().__init__(selector.TextSelector({"multiple": True}))

    @override
    def show(self, stored: Any) -> list[str]:
        if not isinstance(stored, list):
            raise UnfitError
        return [str(value) for value in stored]

    @override
    def store(self, typed: list[str]) -> list[str]:
        return [text for text in typed if text.strip()]


def is_on_off(field: Field) -> bool:
    """Whether the field is a series that only says when something counts."""
    return field.unit is Unit.NUMBER and field.range == (0, 1)


def _domains(field: Field) -> list[str]:
    if is_on_off(field):
        return [*SWITCH_DOMAINS, "sensor"]
    if field.unit is Unit.TEMPERATURE and field.is_state:
        return [*ENTITY_DOMAINS, *THERMOSTAT_DOMAINS]
    return ENTITY_DOMAINS + ["weather"] * (field.unit is Unit.TEMPERATURE and field.shape is Shape.SERIES)


class _MinuteSelector(selector.TimeSelector):
    """The frontend can leave out the seconds, but the selector's own schema has no key for that."""

    @override
    def serialize(self) -> dict[str, dict[str, Any]]:
        return {"selector": {self.selector_type: {"no_second": True}}}
