"""Validates a device from a form with the core's own parser, and previews what its sources gave."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from homeassistant.const import ATTR_ENTITY_ID, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..core.errors import ScenarioError
from ..core.messages import Amount, Listed, Message
from ..core.planning.scenario import read_scenario
from ..core.schema.fields import SERIES_SHAPES, Shape
from ..core.schema.reader import Values
from ..core.site.base.contradictions import coming_week
from ..core.site.base.fields import METER, StatisticsField
from ..core.site.base.kind import MAIN, DeviceSettings, Settings, SiteState
from ..core.site.base.memory import Memory
from ..core.site.base.usual import is_currency
from ..core.site.cycle.scenario import SiteScenario, build_scenario, sources_of
from ..core.site.inputs.doubts import Doubt, reading_doubt, typed_doubts
from ..core.site.inputs.source_history import strategy_of
from ..core.site.inputs.sources import STATISTIC_ID, Place, Source, find_sources, stand_in
from ..core.site.kinds.grid.week import price_week
from ..forecasting import async_check_meters
from ..sources import InputLostError, SourceReader, async_gather
from ..sources.meters import counted_readers, live_readers
from .sources import as_list
from .week import Week


@dataclass(frozen=True)
class Preview:
    """The preview of one field's reading. `wording` names the sentence into which `text` goes."""

    device: DeviceSettings
    field: str
    wording: str
    text: str
    strategy: str | None = None


@dataclass(frozen=True)
class Findings:
    """What there is to show and to ask about a device that can be planned."""

    previews: list[Preview]
    doubts: list[Doubt]
    week: Week | None = None


async def async_check_device(hass: HomeAssistant, others: Settings, device: DeviceSettings) -> Findings:
    """Raise ScenarioError if the device could not be planned with its sources as they are now."""
    own = sources_of(replace(others, devices=(device,)))
    registry = er.async_get(hass)
    named = {str(each) for source in own for each in as_list(source.options.get(ATTR_ENTITY_ID, []))}
    unknown = {each for each in named if hass.states.get(each) is None and not registry.async_is_registered(each)}
    _check_readers(hass, device)
    learned = await _async_check_meters(hass, others, device)
    inputs = await async_gather(hass, [*sources_of(others), *own])
    now = dt_util.utcnow().timestamp()
    trial = _Trial(others, SourceReader(inputs, others.zone, now), unknown, now, hass.config.currency)
    found = await hass.async_add_executor_job(trial.run, device)
    return replace(found, previews=found.previews + learned)


def refuse_own_sensors(hass: HomeAssistant, others: Settings, device: DeviceSettings) -> None:
    """Raise ScenarioError if a field names a sensor of the device's own site, which would feed a plan with itself."""
    registry, device_ids = er.async_get(hass), {each.id for each in (device, *others.devices)}
    own = {
        entity.entity_id
        for site in hass.config_entries.async_entries(DOMAIN)
        if not device_ids.isdisjoint(site.subentries)
        for entity in er.async_entries_for_config_entry(registry, site.entry_id)
        if entity.domain == Platform.SENSOR
    }
    for field, value in device.values.items():
        if named := own.intersection(_texts_in(value)):
            english = "{entity} comes from Wattahead's own plan, so the plan cannot rest on it"
            raise ScenarioError(Message("own_sensor", english, entity=min(named)), device.name, field)


def _texts_in(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _texts_in(each)


def _check_readers(hass: HomeAssistant, device: DeviceSettings) -> None:
    """Refuse a meter in a wrong unit. One that is only unavailable for now is accepted."""
    for reader in (*counted_readers(device), *(each for each in live_readers(device) if each.about is not METER)):
        reader.read(hass, 0)
        if reader.error and not isinstance(reader.error, InputLostError):
            raise reader.error


async def _async_check_meters(hass: HomeAssistant, others: Settings, device: DeviceSettings) -> list[Preview]:
    async def check(field: str, wording: str, options: Any) -> Preview:
        try:
            return Preview(device, field, wording, await async_check_meters(hass, options))
        except ScenarioError as error:
            raise ScenarioError(error.cause, device.name, field) from None

    learned = (each for each in sources_of(replace(others, devices=(device,))) if each.is_learned)
    previews = [await check(str(source.place[1]), "learned", source.options) for source in learned]
    for name in (each.name for each in device.kind.fields if isinstance(each, StatisticsField)):
        if name in device.values:
            await check(name, "learned", {STATISTIC_ID: device.values[name]})
    return previews


class _Trial:
    """Builds a device's scenario from one snapshot of the inputs. It runs in the executor."""

    def __init__(self, others: Settings, reader: SourceReader, unknown: set[str], now: float, currency: str) -> None:
        self._others, self._reader, self._unknown, self._now, self._currency = others, reader, unknown, now, currency
        self._readings: dict[Place, Any] = {}
        self._doubts: list[Doubt] = []

    def run(self, device: DeviceSettings) -> Findings:
        # The others are read first, so that a second currency is this device's fault. Their own faults are not.
        for source in sources_of(self._others):
            self._readings[source.place] = stand_in(source.field)
            if not source.is_learned:
                with suppress(ScenarioError):
                    self._readings[source.place] = self._reader.read(source, "")
        sources = sources_of(replace(self._others, devices=(device,)))
        previews = [preview for source in sources if (preview := self._read(source, device))]
        site = build_scenario(_with_related(self._others, device), self._readings, Memory(), self._now)
        read_scenario(site.scenario)
        try:
            as_stored = replace(self._others, devices=(*self._others.devices, device))
            device.kind.check(device, SiteState(as_stored, Memory(), site.state.now))
            device.kind.check_intent(device, site.state)
        except ScenarioError as error:
            raise ScenarioError(error.cause, device.name, error.field) from None
        doubts = typed_doubts(device, self._currency) + self._doubts
        if not device.kind.price_fields or any(preview.wording != "read" for preview in previews):
            return Findings(previews, doubts)
        week = self._week(device, site)
        # The week says all that there is to say of prices that were typed.
        return Findings([*previews, *(self._paid(device, site) if previews or not week else ())], doubts, week)

    def _read(self, source: Source, device: DeviceSettings) -> Preview | None:
        field = str(source.place[1])
        self._readings[source.place] = stand_in(source.field)
        if source.is_learned:
            return None
        try:
            reading = self._readings[source.place] = self._reader.read(source, device.name)
        except InputLostError as error:
            if ATTR_ENTITY_ID in source.options and self._unknown.issuperset(as_list(source.options[ATTR_ENTITY_ID])):
                raise
            return Preview(
                device, field, "lost", error.cause
            )  # an inverter asleep for the night is no reason to refuse
        self._judge(source, device)
        strategy = strategy_of(source, reading) if source.field.shape in SERIES_SHAPES else None
        return Preview(device, field, "read", self._reader.summary(source), strategy)

    def _judge(self, source: Source, device: DeviceSettings) -> None:
        forecast = self._reader.forecast(source)
        money = forecast.unit.partition("/")[0].strip()
        numbers, currency = [each.value for each in forecast.intervals], money if is_currency(money) else self._currency
        if doubt := reading_doubt(device, source, numbers, not forecast.held, currency):
            self._doubts.append(doubt)

    def _week(self, grid: DeviceSettings, site: SiteScenario) -> Week | None:
        """The prices from tomorrow on. None if a source or a dated price does not reach that far."""
        week = coming_week(site.state)
        try:
            ahead = build_scenario(replace(week.settings, devices=(grid,)), self._readings, Memory(), week.now)
            prices = _prices(grid, ahead)
        except ScenarioError:
            return None
        is_read = bool(find_sources(grid.values, grid.kind.price_fields, (grid.id,)))
        return Week(price_week(prices, week.timeline), is_read)

    def _paid(self, device: DeviceSettings, site: SiteScenario) -> Iterator[Preview]:
        """Previews of the prices that the plan will use, where they differ from those that were read."""
        grid = site.parts[device.id][MAIN]
        for name, price in _prices(device, site).items():
            if not isinstance(grid.get(name), dict) and price.any():
                ends = dict.fromkeys(Amount(round(float(extreme), 4)) for extreme in (price.min(), price.max()))
                span = Listed(tuple(ends), "–")
                paid = Message("price_per_kwh", "{price} {currency}/kWh", price=span, currency=self._currency)
                yield Preview(device, name, "paid", paid)


def _prices(grid: DeviceSettings, site: SiteScenario) -> Values:
    """The prices that a plan would use, by field."""
    spec, fields = site.parts[grid.id][MAIN], grid.kind.price_fields
    return site.state.reader().device(fields, {each.name: spec[each.name] for each in fields if each.name in spec})


def _with_related(others: Settings, device: DeviceSettings) -> Settings:
    """The settings with the device, the devices that it names and, if it names any, the others of its kind."""
    fields = (field for field in device.kind.fields if field.shape is Shape.NAMES)
    named = [reference for field in fields for reference in device.values.get(field.name, [])]
    related = (other for other in others.devices if named and (other.kind is device.kind or other.id in named))
    return replace(others, devices=(device, *related))
