"""The translations that the integration puts into text itself."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from string import Formatter
from typing import Self

from homeassistant.const import WEEKDAYS, UnitOfTemperature
from homeassistant.core import HomeAssistant
from homeassistant.core_config import Config
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers.translation import async_get_translations
from homeassistant.util import dt as dt_util
from homeassistant.util.unit_conversion import TemperatureConverter

from ..const import DOMAIN
from ..core.errors import ScenarioError
from ..core.messages import Amount, ChoiceName, DeviceName, Extent, FieldName, Listed, Message, When, shortened
from ..core.schema.spans import MONTHS
from ..core.site.base.device_plan import PlannedReason
from ..core.site.base.misses import Miss

DAY_SECONDS = 86400
Labels = Mapping[str, str]
_CLOCK_ROWS = ("weekly", "tariff", "hours")  # the tables that are not named after their field
_ROW_KEYS = ("at_item", "at_item_field")
_DECIMAL_COMMA = ("de", "fr", "nb", "nl")  # among the languages that have translations
_JOINTS = {
    " and ": Message("joint_and", "and"),
    " or ": Message("joint_or", "or"),
    " after ": Message("joint_after", "after"),
}


async def async_texts(
    hass: HomeAssistant, category: str, prefix: str = "", language: str | None = None
) -> dict[str, str]:
    """The translations of one category that begin with `prefix`, by the rest of each key.

    With no `language`, they are in the home's.
    """
    texts = await async_get_translations(hass, language or hass.config.language, category, [DOMAIN])
    return under(f"component.{DOMAIN}.{category}.{prefix}", texts)


def under(prefix: str, texts: Mapping[str, str]) -> dict[str, str]:
    """The texts whose keys begin with `prefix`, by the rest of each key."""
    return {key.removeprefix(prefix): text for key, text in texts.items() if key.startswith(prefix)}


def field_labels(step_texts: Mapping[str, str]) -> dict[str, str]:
    """The labels of a form's fields by key, from all of its sections."""
    return {key.rpartition("data.")[2]: text for key, text in step_texts.items() if ".data." in f".{key}"}


@dataclass(frozen=True)
class _Reader:
    """Whom a message is worded for: the labels that they see, or a scenario's own keys and units."""

    labels: Labels
    field: str = ""  # the one that the message is about
    writes_scenario: bool = False


@dataclass(frozen=True)
class Wording:
    """Names a type of device, and says a message, a shortfall or a reason in an owner's words."""

    sentences: Mapping[str, str]
    weekdays: Mapping[str, str]
    forms: Mapping[str, str]
    reasons: Mapping[str, str]
    mean_price: str
    calendar: Mapping[str, str]
    causes: Mapping[str, str]
    scenario_causes: Mapping[str, str]
    selectors: Mapping[str, str]
    actions: Mapping[str, str]
    site: str  # what a site is called
    language: str
    config: Config
    devices: tuple[tuple[str, str], ...]  # the name and the type of each

    @classmethod
    async def async_load(
        cls, hass: HomeAssistant, devices: Iterable[tuple[str, str]] = (), language: str | None = None
    ) -> Self:
        """Load the translations. The sentences are under `exceptions`, the one category that takes free messages."""
        language = language or hass.config.language
        texts = partial(async_texts, hass, language=language)
        modes = await texts("entity", "sensor.mode.state.")  # the form's labels for these are sentences
        return cls(
            await texts("exceptions", "shortfall_"),
            await texts("selector", "days.options."),
            await texts("config_subentries"),
            await texts("exceptions", "reason_"),
            (await texts("exceptions", "mean_price."))["message"],
            await texts("exceptions", "calendar_"),
            await texts("exceptions", "cause_"),
            await texts("exceptions", "scenario_"),
            await texts("selector") | {f"modes.options.{mode}": name for mode, name in modes.items()},
            await texts("services"),
            (await texts("common"))["page_site"],
            language,
            hass.config,
            tuple(devices),
        )

    def word(self, told: str | ScenarioError, labels: Labels | None = None, *, in_scenario: bool = False) -> str:
        """A message as plain text for the owner. `labels` are those of the fields that belong to no named device.

        Whoever wrote a scenario gets its keys and units instead, and the translation `scenario_<key>` if there is one.
        """
        message = told.message if isinstance(told, ScenarioError) else told
        return self._figure(message, _Reader(labels or {}, writes_scenario=in_scenario))

    def refusal(self, key: str, error: ScenarioError, action: str, **placeholders: str) -> ServiceValidationError:
        """An action's error, with the cause in the labels of that action's fields."""
        fields = under(f"{action}.fields.", self.actions)
        cause = self.word(error, {name.removesuffix(".name"): text for name, text in fields.items()})
        return ServiceValidationError(
            translation_domain=DOMAIN, translation_key=key, translation_placeholders={**placeholders, "cause": cause}
        )

    def labels(self, device_type: str) -> Labels:
        """The labels of the fields in a device type's form."""
        return field_labels(under(f"{device_type}.step.user.", self.forms))

    def type_name(self, device_type: str) -> str:
        """The translated name of a device type, as on its form."""
        return self.forms[f"{device_type}.entry_type"]

    def digits(self, numbers: str) -> str:
        """A text of nothing but numbers, with the language's decimal mark."""
        return numbers.replace(".", ",") if self.language in _DECIMAL_COMMA else numbers

    def say(self, reason: PlannedReason, now: float, currency: str | None = None) -> str:
        """A reason as a sentence. A time on another day than `now` has its weekday, unless it ends a span."""
        today = dt_util.as_local(dt_util.utc_from_timestamp(now)).date()
        words = dict(reason.names)
        for name, figure in reason.figures.items():
            unit = "" if currency is None else f" {currency}/kWh" if name.endswith("price") else f" {currency}"
            amount = self.digits(f"{round(figure, 2) + 0.0:.2f}") + unit
            words[name] = self.mean_price.format(price=amount) if name in reason.means else amount
        for name, instant in reason.times.items():
            at = dt_util.as_local(instant)
            day = "" if at.date() == today or name == "later_end" else f"{self.weekdays[WEEKDAYS[at.weekday()]]} "
            words[name] = f"{day}{at:%H:%M}"
        # A stored plan can be from a version with other reasons.
        return self.reasons.get(f"{reason.sentence or reason.key}.message", "{text}").format(**words, text=reason.text)

    def tell(self, miss: Miss, name: str, now: float) -> str:
        """A shortfall as a sentence. A time that is a day or more ahead has its weekday."""
        at = dt_util.as_local(dt_util.utc_from_timestamp(miss.at))
        day = f"{self.weekdays[WEEKDAYS[at.weekday()]]} " if miss.at - now >= DAY_SECONDS else ""
        figures = {key: self._amount(each, is_difference=key == "amount") for key, each in miss.figures.items()}
        return self.sentences[f"{miss.sentence}.message"].format(name=name, when=f"{day}{at:%H:%M}", **figures)

    def _message(self, message: Message, reader: _Reader) -> str:
        text = self.causes.get(f"{message.key}.message")
        if reader.writes_scenario:
            text = self.scenario_causes.get(f"{message.key}.message", text)
        if text is None:
            return str(message)
        reader = self._within(message, reader)
        specs = {name: spec for _, name, spec, _ in Formatter().parse(message.english)}
        words = {name: self._figure(each, reader, specs.get(name) or "") for name, each in message.figures.items()}
        if "cause" in words and isinstance(field := message.figures.get("field"), FieldName):
            words["field"] = reader.labels.get(field.name, words["field"])  # a heading needs no quotation marks
        return text.format_map(words)

    def _within(self, message: Message, reader: _Reader) -> _Reader:
        """The reader with the labels of the device, or of the table's row, that a message is about."""
        if reader.writes_scenario:
            return reader
        labels, device, field = dict(reader.labels), message.figures.get("device"), message.figures.get("field")
        for name, device_type in self.devices:
            if device == DeviceName(name):
                labels |= self.labels(device_type)
        for table in (*_CLOCK_ROWS, reader.field) if message.key in _ROW_KEYS else ():
            columns = under(f"{table}.fields.", self.selectors)
            labels |= {key.removesuffix(".name"): text for key, text in columns.items()}
        return _Reader(labels, field.name if isinstance(field, FieldName) else reader.field)

    def _figure(self, figure: object, reader: _Reader, spec: str = "") -> str:
        if isinstance(figure, Message):
            return self._message(figure, reader)
        if isinstance(figure, Listed):
            joint = f" {self.word(_JOINTS[figure.joint])} " if figure.joint in _JOINTS else figure.joint
            return joint.join(self._figure(item, reader) for item in figure.items)
        if reader.writes_scenario:
            return format(figure, spec)
        if isinstance(figure, float):
            return self.digits(_number(figure) if spec == "g" else format(figure, spec))
        return format(self._own(figure, reader), spec)

    def _own(self, figure: object, reader: _Reader) -> object:
        """A figure in the owner's labels, units and time."""
        match figure:
            case FieldName(name):
                label = reader.labels.get(name) or shortened(name)
                figure = self.word(Message("label", "“{label}”", label=label))
            case DeviceName(name):
                figure = name
            case ChoiceName(among, name):
                figure = self.selectors.get(f"{among}.options.{name}", str(figure))
            case Amount():
                figure = self._amount(figure)
            case Extent():
                figure = self._extent(figure)
            case When(at):
                at = dt_util.as_local(at)
                weekday, month = (
                    ChoiceName("days", WEEKDAYS[at.weekday()]),
                    ChoiceName("months", MONTHS[at.month - 1][:3]),
                )
                figure = self.word(
                    Message(
                        "day_and_time",
                        "{weekday} {day} {month} {time:%H:%M}",
                        weekday=weekday,
                        day=at.day,
                        month=month,
                        time=at,
                    )
                )
        return figure

    def _amount(self, amount: Amount, *, is_difference: bool = False) -> str:
        value, unit = self._in_own_unit(amount.value, amount.unit)
        if is_difference:
            value -= self._in_own_unit(0, amount.unit)[0]
        return f"{self.digits(_number(value))} {unit}".strip()

    def _extent(self, extent: Extent) -> str:
        (low, _), (high, unit) = (self._in_own_unit(end, extent.unit) for end in (extent.low, extent.high))
        return f"{self.digits(self.word(replace(extent, low=low, high=high).ends))} {unit}".strip()

    def _in_own_unit(self, value: float, unit: str) -> tuple[float, str]:
        if unit == UnitOfTemperature.CELSIUS:
            degrees = self.config.units.temperature_unit
            return round(TemperatureConverter.convert(value, unit, degrees), 1), degrees
        if unit == "h" and 0 < value < 1 / 60:
            return value * 3600, "s"
        return value, f"{self.config.currency}{unit}" if unit.startswith("/") else unit.replace(
            "¤", self.config.currency
        )


def _number(value: float) -> str:
    """A number to six figures, with no exponent unless it is absurd."""
    return f"{float(f'{value:.6g}') + 0.0:.12g}"
