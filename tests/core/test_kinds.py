"""Every kind in the registry declares all that the rest of the code asks of it."""

import dataclasses
import inspect
import json
import typing
from pathlib import Path

import pytest
from wattahead.site.base.kind import DeviceSettings, Kind
from wattahead.site.base.memory import DeviceMemory
from wattahead.site.base.roles import SiteRole
from wattahead.site.base.stored import from_json, to_json
from wattahead.site.control.driver import Command, SteeredKind
from wattahead.site.kinds import KINDS
from wattahead.site.kinds.water_heater.kind import WaterHeaterKind

TRANSLATIONS = Path(__file__).parents[2] / "custom_components/wattahead/translations/en.json"
TEXTS = json.loads(TRANSLATIONS.read_text(encoding="utf-8"))


def omissions(kind, texts=TEXTS):
    """What a kind has left out or got wrong."""
    declared = {name for base in type(kind).__mro__ for name in inspect.get_annotations(base)}
    if undeclared := sorted(name for name in declared if not hasattr(kind, name)):
        return undeclared
    device = DeviceSettings("id", kind, "name", {field.name: 1 for field in kind.fields if field.is_state})
    names, keys = {field.name for field in kind.fields}, [output.key for output in kind.outputs(device)]
    level, blank = kind.level(device), kind.memory_type()
    holds = {
        "a form": kind.name in texts["config_subentries"],
        "names for its sensors": set(keys) <= texts["entity"]["sensor"].keys(),
        "a look": (kind.look is None) == (kind.role is SiteRole.EQUIPMENT),
        "a power for the card": kind.look is None or "power" in keys,
        "a baseline": (kind.baseline is not None) == (kind.role in (SiteRole.BATTERY, SiteRole.CONSUMER)),
        "a driver": isinstance(kind, SteeredKind) or kind.role not in (SiteRole.BATTERY, SiteRole.CONSUMER),
        "a memory that can be stored": isinstance(blank, DeviceMemory)
        and from_json(type(blank), to_json(blank)) == blank,
        "fields that exist": {kind.forecast_field, kind.presence_field, kind.trip_field, level and level.field} - {None}
        <= names,
        "a title for its events": not kind.calendar_verb or f"calendar_{kind.calendar_verb}" in texts["exceptions"],
    }
    if isinstance(kind, SteeredKind):
        shown = {name for output in kind.command_outputs for name in (output.field, *(output.attributes or ()))}
        command = typing.get_type_hints(kind.driver.released)["return"]
        named = texts["entity"]["sensor"].keys() | texts["entity"]["binary_sensor"].keys()
        holds |= {
            "a whole driver": not inspect.isabstract(kind.driver) and issubclass(command, Command),
            "commands with those fields": shown <= {field.name for field in dataclasses.fields(command)},
            "one command for automations": sum(each.attributes is not None for each in kind.command_outputs) == 1,
            "names for its commands": {output.key for output in kind.command_outputs} <= named,
        }
    return [what for what, is_there in holds.items() if not is_there]


@pytest.mark.parametrize("name", KINDS)
def test_a_kind_omits_nothing(name):
    assert omissions(KINDS[name]) == []


def test_a_kind_that_omits_a_declaration_is_found_out():
    class Bare(SteeredKind):
        name, role = "bare", SiteRole.CONSUMER

        def outputs(self, device):
            return ()

    assert omissions(Bare()) == ["command_outputs", "driver", "fields", "look", "shed_priority"]


def test_a_kind_that_omits_its_baseline_or_its_words_is_found_out():
    class Sauna(WaterHeaterKind):
        name, baseline, calendar_verb = "sauna", None, "steams"

    assert omissions(Sauna()) == ["a form", "a baseline", "a title for its events"]


def test_a_kind_without_outputs_cannot_be_registered():
    with pytest.raises(TypeError, match="outputs"):
        type("Mute", (Kind,), {})()
