"""Bad types, bad declarations, bad fields and bad decisions are each told apart."""

import numpy as np
import pytest
import wattahead
from wattahead.devices.base.device import Decision
from wattahead.devices.base.ledger import Ledger
from wattahead.devices.custom import with_built_in
from wattahead.planning.replay import build_network
from wattahead.planning.scenario import read_scenario

from tests.core.own_types import engine, own, plan, store
from tests.core.support import at, battery, grid, refusal, scenario


@pytest.mark.parametrize(
    ("types", "error", "words"),
    [
        ({"battery": store}, ValueError, "'battery' is built in"),
        ({"Battery": store}, ValueError, "lower case"),
        ({1: store}, ValueError, "not 1"),
        ({"own": "store"}, TypeError, "must be a function"),
        ([store], TypeError, "must map names to functions"),
    ],
)
def test_bad_types_are_refused_by_the_planner(types, error, words):
    with pytest.raises(error, match=words):
        wattahead.Planner(device_types=types)


def test_a_type_is_known_only_to_its_planner():
    plan(store, 1, battery(type="own"))
    assert refusal(scenario(1, battery(type="own"))).field == "type"


@pytest.mark.parametrize(
    ("misuse", "words"),
    [
        (lambda d: d.flow("b", "draw", max_kw=[1, 2, 3]), "max_kw of 'b' has 3 values, but there are 2 periods"),
        (lambda d: d.flow("b", "draw", max_kw=1, price=[0, np.nan]), "price of 'b' must be a number, not nan"),
        (lambda d: d.flow("b", "draw", max_kw=np.inf), "max_kw of 'b' must be from 0 to 1e+06, not inf"),
        (lambda d: d.flow("b", "draw", max_kw="2"), "must be a number or a flat list of numbers, not '2'"),
        (lambda d: d.flow("b", "draw", max_kw=[1, [2]]), "must be a number or a flat list"),
        (lambda d: d.flow("b", "draw", max_kw=1, min_kw=2), "min_kw of 'b' is above its max_kw"),
        (lambda d: d.flow("b", "draws", max_kw=1), "did you mean 'draw'?"),
        (lambda d: d.flow("b c", "draw", max_kw=1), "a name must be like"),
        (lambda d: d.stock("a", {"a": 1}, capacity_kwh=1), "the name 'a' is given twice"),
        (lambda d: d.stock("s", {"b": 1}, capacity_kwh=1), "a term of 's' cannot be 'b'"),
        (lambda d: d.stock("s", ["a"], capacity_kwh=1), "'s' needs one or more names with their factors"),
        (lambda d: d.stock("s", {"a": 1}, capacity_kwh=[1, 1]), "capacity_kwh of 's' must be one number"),
        (lambda d: d.stock("s", {"a": 1}, capacity_kwh=1, initial_kwh=2), "initial_kwh of 's' must be from 0 to 1,"),
        (lambda d: d.limit("l", {"a": 1}), "'l' needs at_least or at_most"),
        (lambda d: d.limit("l", {"a": 1}, at_least=2, at_most=[3, 1]), "at_least of 'l' is above its at_most"),
        (lambda d: d.never_together("a", "a"), "needs two flows"),
        (lambda d: d.never_together("a", "b"), "cannot be 'b'"),
        (lambda d: d.quantity("x", "kw"), "did you mean 'kW'?"),
        (lambda d: d.quantity("x", "kWh", share_of="y"), "share_of of 'x' cannot be 'y'"),
        (lambda d: d.series("x", "kW", default=np.nan), "default of 'x' must be a number"),
        (lambda d: d.series("node", "kW"), "'node' is a field of every device"),
    ],
)
def test_a_bad_declaration_says_what_is_wrong(misuse, words):
    def declare(device):
        device.flow("a", "draw", max_kw=1)
        misuse(device)

    with pytest.raises(wattahead.ScenarioError, match="device 'it': in its type's declaration") as caught:
        plan(declare, 2, own())
    assert words in str(caught.value)


def test_a_type_must_declare_a_flow():
    with pytest.raises(wattahead.ScenarioError, match="there is no flow"):
        plan(lambda device: None, 1, own())


def test_a_types_exception_names_the_device_and_keeps_its_cause():
    with pytest.raises(RuntimeError, match="device 'it': its type 'own' raised ZeroDivisionError") as caught:
        plan(lambda device: 1 / device.quantity("size", ""), 1, own(size=0))
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_a_type_may_refuse_a_field_itself():
    def picky(device):
        raise wattahead.ScenarioError("is too small", field="size")

    with pytest.raises(wattahead.ScenarioError, match="device 'it', field 'size': is too small"):
        plan(picky, 1, own())


@pytest.mark.parametrize(
    ("field", "value", "words"),
    [
        ("usage_kv", 1, "did you mean 'usage_kw'?"),
        ("usage_kw", "2 kWh", "has the wrong unit"),
        ("usage_kw", [1], "has 1 values"),
        ("roundtrip_efficiency", 90, "must be at most 1"),
        ("initial_kwh", 11, "at most capacity_kwh"),
        ("minima_kwh", 11, "at most the capacity"),
        ("node", 1, "must be a name"),
    ],
)
def test_a_bad_field_is_named_with_its_device(field, value, words):
    with pytest.raises(wattahead.ScenarioError) as caught:
        plan(store, 2, battery(type="own", **{field: value}))
    assert (caught.value.device, caught.value.field) == ("battery", field)
    assert words in caught.value.cause


@pytest.mark.parametrize(
    ("fields", "words"),
    [({}, "is required"), ({"demand_kw": [{"start": at(0), "end": at(1), "value": 1}]}, "has no value for")],
)
def test_a_series_with_no_default_must_cover_the_horizon(fields, words):
    with pytest.raises(wattahead.ScenarioError, match=f"field 'demand_kw': {words}"):
        plan(engine, 2, own(**fields))


@pytest.mark.parametrize(
    ("declare", "device", "powers_kw", "fault"),
    [
        (store, battery(type="own"), (6, 0), "leaves its power range"),
        (store, battery(type="own"), (2, 1), "flows both ways at once"),
        (store, battery(type="own"), (0, 1), "takes energy_kwh past full or empty"),
        (engine, own(demand_kw=0), (0.5, 1, 0), "runs under its least power"),
        (engine, own(demand_kw=0), (1, 3, 0), "passes its limit ratio"),
    ],
)
def test_the_replay_finds_a_decision_that_breaks_the_declaration(declare, device, powers_kw, fault):
    read = read_scenario(scenario(1, grid(0.1), device), with_built_in({"own": declare}))
    ledger = Ledger(build_network(read), {})
    read.devices[1].replay(Decision(tuple(np.array([kw], dtype=float) for kw in powers_kw)), ledger)
    assert ledger.faults == [f"'{device['name']}' {fault}"]
