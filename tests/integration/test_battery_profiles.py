"""Each battery's profile through the real writer, against entities that take what their facts allow."""

from datetime import timedelta
from itertools import permutations

import pytest
from installed import FACTS, facts_of, install
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.wattahead.core.messages import Message
from custom_components.wattahead.core.site.control.adapter import Instruction
from custom_components.wattahead.hardware.discovery import async_discover
from custom_components.wattahead.hardware.journal import WriteJournal
from custom_components.wattahead.hardware.loader import adapters, built_in_profiles
from custom_components.wattahead.hardware.record import DeviceRecord, HardwareStore
from custom_components.wattahead.hardware.sender import now
from custom_components.wattahead.hardware.writer import Writer, WriterState

PROFILES = built_in_profiles()
BATTERIES = [path.stem for path in sorted(FACTS.glob("*.yaml")) if "battery" in PROFILES[path.stem].sections]
ACTIONS = "number.set_value", "select.select_option", "switch.turn_on", "switch.turn_off", "button.press"
# What cannot be put back as it was: a number beyond its range, or no value at all. Sessy's setpoint is left at 0.
PUT_BACK_AS = {
    "sigen": {"number.charge": "100"},
    "foxess_modbus": {"number.discharge": "50"},
    "victron_gx": {"number.charge": "-1", "number.discharge": "-1"},
    "solaredge_modbus": {"select.command": "maximize_self_consumption"},
    "sessy": {"number.setpoint": "0"},
}


class Inverter:
    def __init__(self, hass, freezer, name, section="battery"):
        self._hass, self._freezer, self.calls, facts = hass, freezer, [], facts_of(name)
        install(hass, facts)
        (self.binding,) = async_discover(hass, PROFILES, adapters()[section])
        store = HardwareStore(hass, MockConfigEntry(domain="wattahead"))
        self.record = store.records["battery"] = DeviceRecord()
        self.writer = Writer(WriteJournal(hass, store, "battery", str), self.binding)
        self.keeps = lambda value: value
        for action in {*ACTIONS, *facts.get("actions", ())}:
            hass.services.async_register(*action.split("."), self._on_call)

    @property
    def states(self):
        return {state.entity_id: state.state for state in self._hass.states.async_all()}

    def show(self, entity_id, state):
        self._hass.states.async_set(entity_id, state, self._hass.states.get(entity_id).attributes)

    async def _on_call(self, call):
        self.calls.append(call)
        entity_id = call.data.get("entity_id")
        if call.domain == "number":
            bounds = self._hass.states.get(entity_id).attributes
            if not bounds["min"] <= call.data["value"] <= bounds["max"]:
                raise ValueError("out of range")
            self.show(entity_id, f"{self.keeps(call.data['value']):g}")
        elif call.domain in ("select", "switch"):
            self.show(entity_id, call.data.get("option", call.service.removeprefix("turn_")))

    async def follow(self, mode, power_kw=2.3, state=WriterState.STEERING):
        """Follow a command, or with None put everything back, until that has been read back. Gives the calls."""
        wanted, self.calls = mode and Instruction(mode, {"power": power_kw, "target": 80}), []
        self.record.flash_writes, due = 0, now()
        end = due + self.binding.profile.read_back_seconds + 60
        while due <= end:
            self._freezer.tick(timedelta(seconds=max(due - now(), 1)))
            due = await self.writer.async_step(wanted, Message("hardware_paused", "Wattahead is paused"))
        assert self.writer.state is (state if mode else WriterState.RELEASED), self.writer.trouble
        return self.calls


@pytest.mark.parametrize("name", BATTERIES)
async def test_no_mode_is_written_twice_and_each_is_put_back(hass, freezer, name):
    inverter = Inverter(hass, freezer, name)
    found = inverter.states
    for mode in inverter.binding.modes:
        await inverter.follow(mode)
        assert await inverter.follow(mode) == []
        await inverter.follow(None)
        assert not inverter.record.is_changed
        assert inverter.states in (found, found | PUT_BACK_AS.get(name, {}))


@pytest.mark.parametrize("name", BATTERIES)
async def test_no_mode_inherits_a_bar_on_the_flow_that_it_needs(hass, freezer, name):
    """A limit that `no_charge` sets must be gone in every mode that charges, and likewise for discharging."""
    inverter = Inverter(hass, freezer, name)
    await inverter.follow("self_consumption")
    normal, bars = inverter.states, {}
    for mode in {"no_charge", "no_discharge"} & inverter.binding.modes.keys():
        await inverter.follow(mode)
        bars[mode] = {key: state for key, state in inverter.states.items() if state != normal[key]}
        await inverter.follow("self_consumption")
    needs = {"no_charge": ("no_discharge", "charge"), "no_discharge": ("no_charge", "export")}
    for first, second in permutations(inverter.binding.modes, 2):
        if first in bars and second in (*needs[first], "self_consumption"):
            await inverter.follow(first)
            await inverter.follow(second)
            assert not bars[first].items() & inverter.states.items(), (first, second)


async def test_a_rate_that_the_inverter_rounds_counts_as_taken_but_a_near_one_is_still_written(hass, freezer):
    inverter = Inverter(hass, freezer, "givtcp")
    inverter.keeps = lambda watts: watts if watts in (100, 2570, 2600) else int(watts // 95.2 * 95.2)  # 100 is a level
    await inverter.follow("charge", 2.2)
    assert (inverter.states["number.charge"], await inverter.follow("charge", 2.2)) == ("2189", [])
    await inverter.follow("charge", 2.4)
    await inverter.follow("self_consumption")
    assert inverter.states["number.charge"] == "2600"


async def test_huawei_keeps_an_export_limit_that_is_already_set(hass, freezer):
    inverter = Inverter(hass, freezer, "huawei_solar", "export_limit")
    inverter.show("sensor.power_control", "Limited to 3680W")
    assert [*await inverter.follow("limit", 0, WriterState.FAILING), *await inverter.follow(None)] == []


async def test_huawei_changes_an_export_limit_that_is_its_own(hass, freezer):
    inverter = Inverter(hass, freezer, "huawei_solar", "export_limit")
    await inverter.follow("limit", 2.3)
    inverter.show("sensor.power_control", "Limited to 2300W")
    assert [call.data["power"] for call in await inverter.follow("limit", 1)] == [1000]


@pytest.mark.parametrize(("reserve", "level", "raised"), [(20, 93, "80"), (30, 12, "30"), (100, 93, "100")])
async def test_a_powerwalls_reserve_is_never_lowered_nor_set_from_81_to_99(hass, freezer, reserve, level, raised):
    inverter = Inverter(hass, freezer, "tesla_powerwall")
    inverter.show("number.reserve", reserve)
    inverter.show("sensor.level", level)
    await inverter.follow("no_discharge")
    assert inverter.states["number.reserve"] == raised


async def test_a_second_givenergy_inverter_keeps_its_own_level_and_slots(hass):
    facts = facts_of("givtcp")
    for name, device in list(facts["devices"].items())[2:]:
        renamed = {
            f"{key}_2": each | {"unique_id": each["unique_id"].replace("SA22", "SA23")}
            for key, each in device["entities"].items()
        }
        facts["devices"][f"second {name}"] = {"entities": renamed}
    install(hass, facts)
    first, second = async_discover(hass, PROFILES, adapters()["battery"])
    assert second.entity_ids == {name: f"{entity_id}_2" for name, entity_id in first.entity_ids.items()}
