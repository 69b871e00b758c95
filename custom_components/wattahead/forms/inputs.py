"""The simple inputs. Each turns a stored value into what its selector shows, and back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from types import MappingProxyType
from typing import Any, override
from zoneinfo import ZoneInfo

from homeassistant.const import PERCENTAGE, WEEKDAYS, UnitOfTemperature
from homeassistant.helpers import selector
from homeassistant.util.unit_conversion import TemperatureConverter

from ..core.errors import ScenarioError
from ..core.messages import Message
from ..core.schema.fields import Field
from ..core.schema.quantities import Unit, read_quantity
from ..core.schema.spans import Item
from ..core.site.base.clock import read_clock_time, read_instant
from ..core.site.base.fields import SiteField, SteppedField
from ..core.site.base.kind import Kind, Settings
from ..hardware.loader import Profiles
from ..hardware.wiring import Wired
from ..helpers.texts import Wording


class UnfitError(Exception):
    """The input cannot show this stored value without changing it."""


@dataclass(frozen=True)
class Context:
    """What a form needs to know of the site and of Home Assistant."""

    settings: Settings  # without the device that is being edited
    kind: Kind[Any] | None
    currency: str
    temperature_unit: str
    texts: Mapping[str, str]  # the `selector` translations, by the rest of their key
    providers: Mapping[str, Mapping[str, str]]  # by field, the titles of the config entries that can fill it
    wording: Wording
    profiles: Profiles
    wired: Mapping[str, Wired]  # the other devices that have hardware
    cheap_hours: Sequence[Item] = ()  # of the site's tariff, as rows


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


class Number(Input):
    """A quantity. Its range is left to the core, whose message gives the cause."""

    def __init__(self, field: Field, context: Context, in_percent: bool) -> None:
        self._field, self._in_percent = field, in_percent
        own_symbol = field.symbol if isinstance(field, SiteField) else ""
        symbol = own_symbol or field.unit.symbol.replace("¤", context.currency)
        unit = PERCENTAGE if in_percent else f"{context.currency}{symbol}" if symbol.startswith("/") else symbol
        super().__init__(_number_box(unit))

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
            raise ScenarioError(
                Message(
                    "percent_out_of_range",
                    "must be from {low:g} % to {high:g} %, not {typed:g} %",
                    low=100 * low,
                    high=100 * high,
                    typed=typed,
                )
            )
        return f"{typed:.12g}%"


class Fahrenheit(Input):
    """A temperature that is stored with its unit, so that it comes back as it was typed."""

    def __init__(self, field: Field) -> None:
        self._low, self._high = (_to_fahrenheit(edge) for edge in field.range)
        super().__init__(_number_box(UnitOfTemperature.FAHRENHEIT))

    @override
    def show(self, stored: Any) -> float:
        try:
            return _to_fahrenheit(read_quantity(stored, Unit.TEMPERATURE))
        except ScenarioError:
            raise UnfitError from None

    @override
    def store(self, typed: float) -> str:
        if not self._low <= typed <= self._high:
            raise ScenarioError(
                Message(
                    "fahrenheit_out_of_range",
                    "must be from {low:g} °F to {high:g} °F, not {typed:g} °F",
                    low=self._low,
                    high=self._high,
                    typed=typed,
                )
            )
        return f"{typed:.12g} {UnitOfTemperature.FAHRENHEIT}"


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


_FLAG_WORDS = {True: "yes", False: "no"}


class Select(Input):
    """A choice of one or several values. `aliases` are other ways in which they may have been stored."""

    MODE = selector.SelectSelectorMode.DROPDOWN

    def __init__(
        self, labels: Mapping[str, str], multiple: bool = False, aliases: Mapping[Any, str] | None = None
    ) -> None:
        self._multiple, self._values = multiple, {**(aliases or {}), **{value: value for value in labels}}
        options = [selector.SelectOptionDict(value=value, label=label) for value, label in labels.items()]
        super().__init__(selector.SelectSelector({"options": options, "multiple": multiple, "mode": self.MODE}))

    @override
    def show(self, stored: Any) -> Any:
        try:
            return [self._values[each] for each in stored] if self._multiple else self._values[stored]
        except (KeyError, TypeError):
            raise UnfitError from None


class _FlagSelector(selector.SelectSelector):
    """A choice that also takes true and false, as a switch would."""

    @override
    def __call__(self, data: Any) -> Any:
        return super().__call__(_FLAG_WORDS[data] if isinstance(data, bool) else data)


class FlagOrWord(Select):
    """A choice of yes, no, or one of a flag's own words. Yes and no are stored as true and false."""

    def __init__(self, field: Field, context: Context) -> None:
        super().__init__(labels(field.name, ("yes", *field.choices, "no"), context), aliases=_FLAG_WORDS)
        self._selector = _FlagSelector(self._selector.config)

    @override
    def store(self, typed: Any) -> Any:
        return next((flag for flag, word in _FLAG_WORDS.items() if word == typed), typed)


class Ticks(Select):
    """A list of tick boxes, for any of a few values."""

    MODE = selector.SelectSelectorMode.LIST

    def __init__(self, labels: Mapping[str, str]) -> None:
        super().__init__(labels, multiple=True)


class Radio(Select):
    """A choice of one of a few values, which are all in sight."""

    MODE = selector.SelectSelectorMode.LIST


class Weekdays(Select):
    """A choice of days, in which Monday to Friday and the weekend are one choice each. The days are stored."""

    GROUPS = MappingProxyType({"weekdays": WEEKDAYS[:5], "weekend": WEEKDAYS[5:]})

    def __init__(self, context: Context) -> None:
        super().__init__(labels("days", (*self.GROUPS, *WEEKDAYS), context), multiple=True)

    @override
    def show(self, stored: Any) -> list[str]:
        days: list[str] = super().show(stored)
        for group, members in self.GROUPS.items():
            if set(members) <= set(days):
                days = [group if day in members else day for day in days]
        return list(dict.fromkeys(days))

    @override
    def store(self, typed: list[str]) -> list[str]:
        return list(dict.fromkeys(day for choice in typed for day in self.GROUPS.get(choice, [choice])))


class Steps(Radio):
    """A choice of one of a field's named values."""

    def __init__(self, field: SteppedField, context: Context) -> None:
        self._steps = dict(field.steps)
        by_value = {value: name for name, value in field.steps}
        super().__init__(labels(field.name, tuple(self._steps), context), aliases=by_value)

    @override
    def store(self, typed: str) -> float | str:
        return self._steps[typed]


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


def labels(key: str, values: tuple[str, ...], context: Context) -> dict[str, str]:
    """Each value's translated label. A value with none, such as a price area, is its own label."""
    return {value: context.texts.get(f"{key}.options.{value}", value) for value in values}


def _number_box(unit: str) -> selector.NumberSelector:
    config = selector.NumberSelectorConfig(mode=selector.NumberSelectorMode.BOX, step="any")
    if unit:
        config["unit_of_measurement"] = unit
    return selector.NumberSelector(config)


def _to_fahrenheit(celsius: float) -> float:
    return round(TemperatureConverter.convert(celsius, UnitOfTemperature.CELSIUS, UnitOfTemperature.FAHRENHEIT), 6)


class _MinuteSelector(selector.TimeSelector):
    """A time selector without seconds. The frontend supports that, but the selector's schema has no key for it."""

    @override
    def serialize(self) -> dict[str, dict[str, Any]]:
        return {"selector": {self.selector_type: {"no_second": True}}}
