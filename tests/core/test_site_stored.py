"""Dataclasses, and a site's memory, to and from the JSON in which they are stored."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field

import pytest
from wattahead.site.base.memory import Memory
from wattahead.site.base.metering import Mark, PowerSpan
from wattahead.site.base.stored import OmitsDefaults, from_json, to_json
from wattahead.site.cycle.remembering import read_memory, stored_memory
from wattahead.site.kinds import KINDS

from tests.core.site_support import device, site


@dataclass(frozen=True)
class Record(OmitsDefaults):
    name: str = ""
    number: int = 0
    is_on: bool = False
    level: float | None = None
    marks: Mapping[str, Mark] = field(default_factory=dict)
    values: list[float | None] = field(default_factory=list)
    names: tuple[str, ...] = ()
    span: PowerSpan | None = None
    anything: object = None


@dataclass(frozen=True)
class Whole:
    record: Record
    level: float | None = None


STORED = {
    "name": "Küche",
    "number": 3,
    "is_on": True,
    "level": 0,
    "marks": {"a": {"at": 1.5, "last_step": [0, 1, 2]}},
    "values": [1, None, 2.5],
    "names": ["a", "b"],
    "span": [0, 60, 1.5],
    "anything": {"any": [1, "shape"]},
}


def test_every_shape_comes_back_as_its_own_type():
    marks = {"a": Mark(1.5, last_step=PowerSpan(0, 1, 2))}
    record = Record("Küche", 3, True, 0, marks, [1, None, 2.5], ("a", "b"), PowerSpan(0, 60, 1.5), STORED["anything"])
    assert to_json(record) == STORED
    read = from_json(Record, json.loads(json.dumps(to_json(record))))
    assert (read, read.span.power_kw, read.marks["a"].last_step.power_kw) == (record, 1.5, 2)


def test_only_a_marked_record_is_stored_without_its_defaults():
    assert to_json(Whole(Record())) == {"record": {}, "level": None}
    assert from_json(Whole, {"record": {}}) == Whole(Record())


def test_unknown_keys_are_dropped():
    assert from_json(Whole, {"record": {"number": 1, "newer": 2}, "newer": 3}) == Whole(Record(number=1))


@pytest.mark.parametrize(
    "damaged",
    [
        None,
        [],
        "text",
        {"name": 1},
        {"name": None},
        {"number": 1.5},
        {"is_on": 1},
        {"level": "1"},
        {"marks": []},
        {"marks": {"a": None}},
        {"marks": {"a": {}}},
        {"marks": {"a": {"at": "noon"}}},
        {"values": {}},
        {"values": [[1]]},
        {"names": "ab"},
        {"names": [1]},
        {"span": {"start": 0, "end": 1, "power_kw": 2}},
        {"span": [0, 1, None]},
        {"span": [0, 1]},
        {"span": [0, 1, 2, 3]},
    ],
    ids=str,
)
def test_a_value_of_another_shape_is_refused(damaged):
    with pytest.raises(TypeError):
        from_json(Record, damaged)


SHARED_BY_ALL_KINDS = {
    "chosen": {"target": {"value": 60, "replaces": 70}},
    "switched": {"way": None, "since": 5},
    "seen": {"price": {"of": "sensor.spot", "first": 7, "values": [0.1, None]}},
    "overrides": {"hold": {"start": 0, "end": 60, "level_percent": None}},
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kinds_memory_is_stored_as_it_was_read_less_the_devices_that_are_gone(kind):
    stored = {"site": {"paused": True}, "it": SHARED_BY_ALL_KINDS}
    memory = read_memory(site(device(kind, {})), stored | {"gone": SHARED_BY_ALL_KINDS})
    assert (memory.is_paused, type(memory.of("it"))) == (True, KINDS[kind].memory_type)
    assert stored_memory(memory) == stored


def test_an_empty_memory_is_stored_as_nothing():
    assert (stored_memory(Memory()), read_memory(site(device("battery", {})), {})) == ({}, Memory())


@pytest.mark.parametrize("damaged", [{"site": []}, {"it": None}, {"it": {"overrides": {"hold": {"start": 0}}}}])
def test_a_damaged_memory_is_refused(damaged):
    with pytest.raises(TypeError):
        read_memory(site(device("battery", {})), damaged)
