"""Checks a profile's YAML, whose format is in docs/contributing/add-a-profile.md."""

import re
from collections.abc import Mapping
from itertools import combinations

from ..core.errors import ScenarioError, quote
from ..core.messages import Message
from ..core.schema.quantities import Unit, read_quantity
from ..core.site.control.adapter import AnyAdapter
from .document import Entry
from .profile import (
    OF_THE_ENTITY,
    OF_THE_TIMEOUT,
    ORIGINS,
    QUANTITY,
    Conditions,
    Derived,
    EntitySpec,
    HardwareProfile,
    ReadingSpec,
    Section,
    Timeout,
    Write,
)

WRITABLE = ("button", "climate", "number", "select", "switch", "text", "time", "water_heater")
DOMAINS = (*WRITABLE, "binary_sensor", "device_tracker", "sensor")
TRIED = ("source", "integration", "hardware")
DAY_SECONDS = 86400
FLASH_WRITES_PER_DAY = 60  # over two or three settings, that is 100,000 writes to each in ten years
_PROFILE_KEYS = ("name", "platforms", "source", "tried", "notes", "entities", "read_back_seconds", "refresh")
_PACE_KEYS = ("settle_seconds", "flash_writes_per_day")
_ENTITY_KEYS = ("domain", "flash", "settle_seconds", "otherwise", "volatile", "tolerance", "never_with")
_SECTION_KEYS = ("anchor", "readings", "prepare", "modes", "release", "timeout", "min_seconds", "begins_when")
_WRITE_KEYS = ("when", "unless", "optional", "renews")
_DERIVED_KEYS = ("scale", "per", "of", "step", "round", "at_least", "at_most", "format", "text", "unless_found")


def parse_profile(profile_id: str, document: object, adapters: Mapping[str, AnyAdapter]) -> HardwareProfile:
    """The profile in a parsed YAML file. `adapters` are by section. Raises a ProfileError."""
    top = Entry(document)
    top.mapping((*_PROFILE_KEYS, *_PACE_KEYS, *adapters))
    platforms = tuple(each.text() for each in top["platforms"].items())
    settle_seconds = top["settle_seconds"].number(0, 0, 60)
    given = top["entities"].mapping()
    entities = {name: _entity(each, platforms, settle_seconds, tuple(given)) for name, each in given.items()}
    sections = {
        name: _SectionParser(top[name], adapter, entities).section()
        for name, adapter in adapters.items()
        if top[name].is_given
    }
    if not sections:
        cause = Message("profile_no_section", "needs one of these sections: {known}", known=", ".join(adapters))
        raise Entry({}).fault(cause)
    for first, second in combinations(sections if platforms else (), 2):
        written = [{write.entity for write in sections[name].writes if write.entity} for name in (first, second)]
        if both := sorted(written[0] & written[1]):
            english = "writes {entity}, as {other} does; each would undo the other"
            raise top[second].fault(Message("profile_shared_write", english, entity=quote(both[0]), other=first))
    return HardwareProfile(
        profile_id,
        top["name"].text(),
        platforms,
        top["source"].text(""),
        top["tried"].one_of(TRIED, TRIED[0]),
        top["notes"].text("").strip(),
        entities,
        sections,
        top["read_back_seconds"].number(30, 1, 3600),
        top["refresh"].flag(),
        int(top["flash_writes_per_day"].number(FLASH_WRITES_PER_DAY, 1, 10000)),
    )


def _entity(entry: Entry, platforms: tuple[str, ...], settle_seconds: float, names: tuple[str, ...]) -> EntitySpec:
    entry.mapping((*_ENTITY_KEYS, "unique_id" if platforms else "signed"))
    patterns = (entry["unique_id"].items() or [entry["unique_id"]]) if platforms else []
    otherwise = entry["otherwise"]
    return EntitySpec(
        entry["domain"].one_of(DOMAINS),
        tuple(each.text() for each in patterns),
        entry["flash"].flag(),
        entry["settle_seconds"].number(settle_seconds, 0, 60),
        _states(otherwise)[0]
        if isinstance(otherwise.value, bool)
        else otherwise.constant()
        if otherwise.is_given
        else None,
        entry["signed"].flag() if entry["signed"].is_given else None,
        entry["volatile"].flag(),
        entry["tolerance"].number(0, 0),
        tuple(each.one_of(names) for each in entry["never_with"].items()),
    )


class _SectionParser:
    def __init__(self, entry: Entry, adapter: AnyAdapter, entities: Mapping[str, EntitySpec]) -> None:
        self._entry, self._adapter, self._entities = entry, adapter, entities
        self._always = (*OF_THE_ENTITY, *(OF_THE_TIMEOUT if entry["timeout"].is_given else ()))

    def section(self) -> Section:
        entry, adapter = self._entry, self._adapter
        entry.mapping(_SECTION_KEYS)
        given = entry["modes"].mapping(adapter.modes)
        for mode in (each for each in adapter.needed_modes if each not in given):
            entry["modes"][mode].text()
        quantities = (*adapter.quantities, *self._always)
        readings = entry["readings"].mapping(adapter.readings)
        return Section(
            entry["anchor"].one_of(self._entities),
            {mode: self._writes(given[mode], quantities) for mode in adapter.modes if mode in given},
            {name: self._reading(each, adapter.readings[name]) for name, each in readings.items()},
            self._writes(entry["prepare"], self._always),
            self._writes(entry["release"], self._always),
            _timeout(entry["timeout"], tuple(given)) if entry["timeout"].is_given else None,
            entry["min_seconds"].number(0, 0, DAY_SECONDS),
            self._conditions(entry["begins_when"]),
        )

    def _reading(self, entry: Entry, unit: Unit) -> ReadingSpec:
        entry.mapping(("entity", "unit", "sign", "bound", "words", "sum"))
        symbol = entry["unit"].text("" if unit is Unit.NUMBER else None)
        try:
            read_quantity(1 if unit is Unit.NUMBER else f"1 {symbol}", unit)
        except ScenarioError:
            cause = Message("profile_wrong_unit", "{given} is no unit for this reading", given=quote(symbol))
            raise entry["unit"].fault(cause) from None
        return ReadingSpec(
            entry["entity"].one_of(self._entities),
            symbol,
            -1 if entry["sign"].one_of(("charging", "discharging"), "charging") == "discharging" else 1,
            entry["bound"].one_of(("min", "max")) if entry["bound"].is_given else None,
            _states(entry["words"]),
            entry["sum"].flag(),
        )

    def _writes(self, entry: Entry, quantities: tuple[str, ...]) -> tuple[Write, ...]:
        return tuple(self._write(each, quantities) for each in entry.items())

    def _write(self, entry: Entry, quantities: tuple[str, ...]) -> Write:
        entity, action = None, None
        if entry["action"].is_given:
            entry.mapping(("action", "data", "flash", *_WRITE_KEYS))
            if not re.fullmatch(r"\w+\.\w+", action := entry["action"].text()):
                cause = Message("profile_not_action", "must be like domain.action, not {given}", given=quote(action))
                raise entry["action"].fault(cause)
            value: object = {
                name: self._value(each, quantities, None) for name, each in entry["data"].mapping().items()
            }
        else:
            entry.mapping(("entity", "value", *_WRITE_KEYS))
            entity = entry["entity"].one_of([name for name, each in self._entities.items() if each.domain in WRITABLE])
            value = self._entity_value(entry["value"], quantities, entity)
        return Write(
            entity,
            action,
            value,
            int(entry["flash"].number(0, 0, 100)),
            self._conditions(entry["when"]),
            self._conditions(entry["unless"]),
            entry["optional"].flag(),
            entry["renews"].flag(),
        )

    def _entity_value(self, entry: Entry, quantities: tuple[str, ...], entity: str) -> object:
        domain = self._entities[entity].domain
        if isinstance(entry.value, dict):
            return self._derived(entry, quantities, entity)
        if domain == "button":
            return None
        if domain == "select" and entry.items():
            return list(_states(entry))
        if domain == "switch":
            return Entry(_states(entry)[0].lower() if entry.items() else None, entry.path).one_of(("on", "off"))
        return entry.text() if domain in ("select", "text", "time") else entry.number()

    def _value(self, entry: Entry, quantities: tuple[str, ...], entity: str | None) -> object:
        if isinstance(entry.value, list):
            return [self._value(each, quantities, entity) for each in entry.items()]
        if not isinstance(entry.value, dict):
            return entry.constant()
        if entry.mapping().keys() & ORIGINS:
            return self._derived(entry, quantities, entity)
        return {name: self._value(each, quantities, entity) for name, each in entry.mapping().items()}

    def _derived(self, entry: Entry, quantities: tuple[str, ...], entity: str | None) -> Derived:
        origin = next((each for each in ORIGINS if entry[each].is_given), QUANTITY)
        given = entry.mapping((origin, *_DERIVED_KEYS))
        name = entry[origin].one_of(quantities if origin == QUANTITY else self._entities)
        needs_of = "of" in given or (origin == QUANTITY and name in OF_THE_ENTITY and entity is None)
        return Derived(
            origin,
            name,
            entry["scale"].number() if "scale" in given else None,
            entry["per"].one_of(self._entities) if "per" in given else None,
            entry["of"].one_of(self._entities) if needs_of else None,
            entry["step"].number(low=1e-6) if "step" in given else None,
            entry["round"].one_of(("nearest", "up", "down"), "nearest"),
            self._bound(entry["at_least"], quantities, entity),
            self._bound(entry["at_most"], quantities, entity),
            entry["format"].text(Derived.time_format),
            entry["text"].flag(),
            self._conditions(entry["unless_found"]),
        )

    def _bound(self, entry: Entry, quantities: tuple[str, ...], entity: str | None) -> float | Derived | None:
        if isinstance(entry.value, dict):
            return self._derived(entry, quantities, entity)
        return entry.number() if entry.is_given else None

    def _conditions(self, entry: Entry) -> Conditions:
        return {name: _states(each) for name, each in entry.mapping(self._entities).items()}


def _states(entry: Entry) -> tuple[str, ...]:
    """One or more states. True and false stand for `on` and `off`."""
    constants = [each.constant() for each in entry.items()]
    return tuple(("on" if each else "off") if isinstance(each, bool) else str(each) for each in constants)


def _timeout(entry: Entry, modes: tuple[str, ...]) -> Timeout:
    entry.mapping(("seconds", "renewed", "modes", "assumed"))
    return Timeout(
        entry["seconds"].number(None, 60, DAY_SECONDS),
        entry["renewed"].flag(),
        tuple(each.one_of(modes) for each in entry["modes"].items()) or modes,
        entry["assumed"].flag(),
    )
