"""Each kind of bad value, in every field of every device. The tables of fields drive it, so a new field is covered."""

import math

import pytest
import wattahead
from wattahead.devices import DEVICE_TYPES
from wattahead.planning.scenario import read_scenario
from wattahead.schema.fields import LEVEL_SHAPES, SERIES_SHAPES, Shape
from wattahead.schema.quantities import Unit

from tests.core.support import at, battery, charger, grid, inverter, load, pool, room, scenario, solar, washer

DEVICES = {
    device["type"]: device
    for device in (grid(0.2), solar(1), load(1), battery(), washer(), charger(), pool(), room(), inverter())
}
NEVER = [None, math.nan, math.inf, -math.inf, 1e30, -1e30, 10**5000, "", {"unknown": 1}, [[1], [1]]]
NO_NUMBERS = [*NEVER, True, False, "NaN", "1e999", "many", "1,5", "3 furlongs", "x" * 100_000]
UNITS = {
    "1 kW": {Unit.POWER},
    "1 kWh": {Unit.ENERGY},
    "PT1H": {Unit.HOURS, Unit.MINUTES, Unit.SECONDS},
    "1 °C": {Unit.TEMPERATURE},
    "1 EUR": {Unit.MONEY},
    "1 EUR/kWh": {Unit.PRICE, Unit.BREACH_PRICE},
    "1 EUR/kW": {Unit.POWER_PRICE, Unit.BREACH_PRICE},
}


def _paths(fields, above=()):
    for field in fields:
        yield (*above, field)
        yield from _paths(field.parts, (*above, field))


every_field = pytest.mark.parametrize(
    ("kind", "path"),
    [
        pytest.param(kind, path, id=".".join([kind, *(field.name for field in path)]))
        for kind, device_type in DEVICE_TYPES.items()
        for path in _paths(device_type.FIELDS)
    ],
)


def bad_numbers(field):
    low, high = field.range
    outside = [high * 1.5 + 1] + [low - 0.5 * abs(low) - 1] * (not field.noisy) + [0] * field.positive
    outside += [low + 0.5] * field.is_whole
    wrong_units = [text for text, units in UNITS.items() if field.unit not in units]
    return [*NO_NUMBERS, *outside, *wrong_units, *(["103%"] if field.share_of else [])]


def forms(field, value):
    """The value in each place where the field takes a number."""
    segment = {"start": at(0), "end": at(2), "value": value}
    clock = {"from": "00:00", "to": "24:00", "value": value}
    point = {"datetime": at(0), "value": value}
    if field.shape in SERIES_SHAPES:
        return [value, [1, value], [segment], [clock], [point], {"values": [point]}, {"sum": [value]}]
    if field.shape in LEVEL_SHAPES:
        listed = [] if value is None else [[None, value]]
        return [value, *listed, [segment], [clock], [point], [{"at": "01:00", "value": value}]]
    return {Shape.QUANTITY: [value], Shape.QUANTITIES: [[value]], Shape.AMOUNTS: [[segment], [clock]]}[field.shape]


def bad_values(field):
    others = {
        Shape.FLAG: [0, 1, "true", "on"],
        Shape.CHOICE: [True, 1, "something else"],
        Shape.CHOICES: [True, 1, [], [None], ["something else"]],
        Shape.INSTANT: [True, 1768431600, "07:30", "2026-13-01T00:00:00Z", "9999-12-31T00:00:00Z"],
        Shape.NODE: [True, 1, " ", "x" * 201],
        Shape.NAMES: [True, 1, [None], [1], [""], ["nobody"]],
        Shape.LABELS: [True, 1, [None], [1], [""], ["twice", "twice"]],
        Shape.COUNTS: [True, 1, [None], [1], [""], ["nobody"], {"": 1}],
        Shape.SPANS: [True, 1, [None], [{}], [{"start": at(1), "end": at(0)}], [{"from": "22:00"}]],
        Shape.RECORDS: [True, 1, [None], [1], [{"unknown": 1}]],
    }
    if field.shape in others:
        return [*NEVER, *others[field.shape]]
    return [form for value in bad_numbers(field) for form in forms(field, value)]


def placed(path, value):
    """The fields of a device that hold the value at the end of the path, inside records that are otherwise whole."""
    field, *below = path
    if not below:
        return {field.name: value}
    return {field.name: [{part.name: 1 for part in field.parts if part.required} | placed(below, value)]}


def fault(device):
    try:
        read_scenario(scenario(2, device))
    except wattahead.ScenarioError as error:
        return error
    return None


def test_each_type_has_a_valid_device_to_start_from():
    assert {kind: fault(device) for kind, device in DEVICES.items()} == dict.fromkeys(DEVICE_TYPES)


@every_field
def test_bad_value_is_refused_at_its_field(kind, path):
    device = DEVICES[kind]
    for number, value in enumerate(bad_values(path[-1])):
        error = fault(device | placed(path, value))
        assert error is not None, f"bad value {number} is accepted: {value}"
        assert (error.device, error.field) == (device["name"], path[0].name), f"bad value {number}: {error}"
        assert all(field.name in str(error) for field in path), error
        assert str(error).isprintable()
        assert len(str(error)) < 500


@every_field
def test_misspelt_name_is_refused_with_the_right_one(kind, path):
    *above, field = path
    misspelt = type(field)(field.name + "x", field.shape)
    assert f"did you mean {field.name!r}" in str(fault(DEVICES[kind] | placed([*above, misspelt], 1)))


@pytest.mark.parametrize(
    ("kind", "name"),
    [(kind, field.name) for kind, device in DEVICE_TYPES.items() for field in device.FIELDS if field.required],
)
def test_required_field_is_asked_for(kind, name):
    error = fault({key: value for key, value in DEVICES[kind].items() if key != name})
    assert (error.device, error.field, error.cause) == (DEVICES[kind]["name"], name, "is required")
