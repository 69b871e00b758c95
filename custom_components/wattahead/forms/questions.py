"""What there is to choose about a device's sources, once it is known which they are."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from homeassistant.const import ATTR_ENTITY_ID
from homeassistant.core import HomeAssistant
from homeassistant.helpers import selector

from ..core.schema.fields import SERIES_SHAPES, Field, Shape, Tier
from ..core.schema.quantities import Unit
from ..core.site.base.fields import PluggedInField, ids_in, meaning
from ..core.site.base.kind import DeviceSettings
from ..core.site.inputs.source_history import STRATEGIES
from ..core.site.inputs.sources import METER_OPTIONS, STATISTIC_ID, Source, find_sources, from_terms
from ..sources import async_choices, with_companions
from ..sources.charger_words import OFF_STATES, ON_STATES, unknown_words
from .inputs import Context, Input, Number, Select, is_on_off, labels
from .sources import EVENT_DOMAINS, EVENTFUL, PROVIDED, StatisticsInput, as_list, meters_of, terms_of

MISSING = "missing"
PEAK = Field("peak_kw", Shape.QUANTITY, Unit.POWER, positive=True, tier=Tier.ESSENTIAL)


@dataclass(frozen=True)
class Question:
    """One option of one field's source, or of every source in its sum."""

    field: str
    option: str
    input: Input
    required: bool = False

    @property
    def key(self) -> str:
        """The question's name in the form."""
        return f"{self.field}_{self.option}"

    def answer(self, device: DeviceSettings) -> Any:
        """The device's stored answer to this question, if any."""
        value = device.values[self.field]
        return (meters_of(value) if self.option in METER_OPTIONS else terms_of(value)[0]).get(self.option)

    def answered(self, device: DeviceSettings, answer: Any) -> DeviceSettings:
        """The device with this answer. None takes the option away."""

        def changed(holder: Mapping[str, object]) -> dict[str, object]:
            others = {key: value for key, value in holder.items() if key != self.option}
            return others if answer is None else others | {self.option: answer}

        value = device.values[self.field]
        if self.option in METER_OPTIONS:
            value = changed(value)
        else:
            value = from_terms([changed(term) for term in terms_of(value)]) | meters_of(value)
        return replace(device, values={**device.values, self.field: value})


async def async_questions(
    hass: HomeAssistant, device: DeviceSettings, context: Context
) -> tuple[DeviceSettings, list[Question]]:
    """The device with tomorrow's entities and each provider's better prediction, and what can be asked about it."""
    questions: list[Question] = []
    for field in device.kind.fields:
        value = device.values.get(field.name, {})
        if isinstance(field, PluggedInField) and terms_of(value):
            questions += _status_questions(hass, field, terms_of(value)[0])
        if field.shape not in SERIES_SHAPES or is_on_off(field) or not terms_of(value):
            continue
        if ATTR_ENTITY_ID in value:
            value = {**value, ATTR_ENTITY_ID: with_companions(hass, as_list(value[ATTR_ENTITY_ID]))}
            device = replace(device, values={**device.values, field.name: value})
        source = find_sources(device.values, (field,), (device.id,))[0]
        is_provided = meaning(field) in PROVIDED and "sum" not in value and STATISTIC_ID not in value
        for option, choice in (await async_choices(hass, source) if is_provided else {}).items():
            question = Question(
                field.name, option, Select(labels("feed", tuple(choice.values), context)), required=True
            )
            if (stored := question.answer(device)) is None or str(stored) not in choice.values:
                device = question.answered(device, choice.suggested)
            questions.append(question)
        questions += _own_questions(source, field.name == device.kind.forecast_field, context)
    return device, questions


def _status_questions(hass: HomeAssistant, field: Field, options: Mapping[str, object]) -> Iterator[Question]:
    """What a charger's unknown words mean. A sensor that does not list its words may have others, which are typed."""
    states = list(filter(None, map(hass.states.get, ids_in(options, ATTR_ENTITY_ID))))
    words = [word for state in states for word in unknown_words(state)]
    words += ids_in(options, ON_STATES) + ids_in(options, OFF_STATES)
    if words or any(each.domain == "sensor" and "options" not in each.attributes for each in states):
        config = selector.SelectSelectorConfig(options=list(dict.fromkeys(words)), multiple=True, custom_value=True)
        for option in (ON_STATES, OFF_STATES):
            yield Question(field.name, option, Input(selector.SelectSelector(config)))


def _own_questions(source: Source, can_learn: bool, context: Context) -> Iterator[Question]:
    name, is_solar = source.field.name, source.field.name == "forecast_kw"
    domains = {str(each).partition(".")[0] for each in as_list(source.options.get(ATTR_ENTITY_ID, []))}
    if name in EVENTFUL and domains & {*EVENT_DOMAINS}:
        yield Question(name, "value", Number(source.field, context, in_percent=False), required=True)
        return
    if not source.is_learned:
        yield Question(name, MISSING, Select(labels(MISSING, STRATEGIES, context)))
        if is_solar:
            yield Question(name, "actual", StatisticsInput())
    elif is_solar:
        yield Question(name, "peak_kw", Number(PEAK, context, in_percent=False))
    else:
        yield Question(name, "subtract", StatisticsInput())
        yield Question(name, "submeter", Input(selector.BooleanSelector()))
        yield Question(name, "method", Select(labels("method", ("median",), context)))
    if source.is_learned:
        yield Question(name, "weather", Input(selector.EntitySelector({"domain": "weather"})))
    if can_learn:
        powers = selector.EntitySelectorConfig(domain="sensor", device_class="power", multiple=True)
        yield Question(name, "live", Input(selector.EntitySelector(powers)))
