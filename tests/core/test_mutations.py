"""Whatever is done to a valid scenario, it gives a plan or a ScenarioError. WATTAHEAD_SEEDS=500 tries more."""

import copy
import os

import pytest
import wattahead
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from wattahead.devices import DEVICE_TYPES
from wattahead.schema.fields import LEVEL_SHAPES, SERIES_SHAPES, Shape

from tests.core.reference.homes import extended_home, impossible_home
from tests.core.support import at, solve

# Home Assistant's test plugin freezes the garbage collector, which hides from Hypothesis who holds its generator.
pytestmark = pytest.mark.filterwarnings("ignore:It looks like `register_random`")

EXAMPLES = 5 * int(os.environ.get("WATTAHEAD_SEEDS", "20"))
seeded = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))

FIELDS = [field for device in DEVICE_TYPES.values() for field in device.FIELDS]
ITEM_KEYS = ["start", "end", "duration", "value", "from", "to", "days", "months", "datetime", "at"]
WORDS = ["values", "between", "missing", "sum", "hold", "linear", "profile", "conservative", "zero", "mon", "jan"]


def part_of_home(make, seed):
    """A grid and a few devices, which is quick to solve."""
    home = make(seed)
    grids = [device for device in home["devices"] if device["name"] == "grid"]
    others = [device for device in home["devices"] if device["name"] != "grid" and "after" not in device]
    return home | {"devices": grids + others[-3:]}


homes = st.builds(part_of_home, st.sampled_from([extended_home, impossible_home]), st.integers(0, 200))
keys = st.sampled_from(sorted({*ITEM_KEYS, *WORDS, *(field.name for field in FIELDS)}))
times = st.sampled_from([at(0), at(24 * 17), at(24 * 17 + 1.01), "1971-01-01T00:00Z", "2199-12-31", "00:00", "23:59"])
quantities = st.builds("{} {}".format, st.floats(-1e3, 1e3), st.sampled_from(["%", "W", "MWh", "min", "ct/kWh", "°F"]))
scalars = st.one_of(st.none(), st.booleans(), st.integers(), st.floats(), st.text(max_size=8), keys, times, quantities)
anything = st.recursive(
    scalars, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner, max_size=3), max_leaves=6
)


def places(holder):
    """Every object or list in a scenario, with each of its keys or indices."""
    for key in holder if isinstance(holder, dict) else range(len(holder)):
        yield holder, key
        if isinstance(holder[key], dict | list):
            yield from places(holder[key])


def assert_plan_or_refusal(home):
    try:
        result = solve(home)
    except wattahead.ScenarioError as error:
        refused = error
    else:
        assert result["status"] != "fallback", result["cause"]
        assert result["devices"].keys() == {device["name"] for device in home["devices"]}
        return
    assert refused.field is not None
    assert str(refused).isprintable()


@settings(seeded, max_examples=3 * EXAMPLES)
@given(homes, st.data())
def test_any_part_may_be_replaced_removed_or_copied(home, data):
    for _ in range(data.draw(st.integers(1, 2))):
        everywhere = list(places(home))
        holder, key = data.draw(st.sampled_from(everywhere))
        match data.draw(st.sampled_from(["replace", "remove", "copy", "add"])):
            case "remove":
                del holder[key]
            case "copy":
                source, other = data.draw(st.sampled_from(everywhere))
                holder[key] = copy.deepcopy(source[other])
            case "add" if isinstance(holder, dict):
                holder[data.draw(keys)] = data.draw(anything)
            case _:
                holder[key] = data.draw(anything)
    assert_plan_or_refusal(home)


def extremes(field):
    low, high = field.range
    return st.sampled_from([low, high, high / 1000, 0, 1, 1e-3, 1e-9, 1e-300])


@settings(seeded, max_examples=EXAMPLES)
@given(homes, st.data())
def test_any_number_may_be_at_the_edge_of_its_range(home, data):
    device = data.draw(st.sampled_from(home["devices"]))
    numeric = {Shape.QUANTITY, *SERIES_SHAPES, *LEVEL_SHAPES}
    field = data.draw(st.sampled_from([f for f in DEVICE_TYPES[device["type"]].FIELDS if f.shape in numeric]))
    device[field.name] = data.draw(extremes(field))
    assert_plan_or_refusal(home)
