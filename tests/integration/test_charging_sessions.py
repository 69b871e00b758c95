"""Chargers that forget their command between two cars, and a car that leaves home, as their facts describe them."""

from datetime import timedelta

import pytest
from installed import facts_of, install
from pytest_homeassistant_custom_component.common import MockConfigEntry, async_mock_service

from custom_components.wattahead.core.messages import Message
from custom_components.wattahead.core.site.control.adapter import Instruction
from custom_components.wattahead.hardware.discovery import async_discover
from custom_components.wattahead.hardware.journal import WriteJournal
from custom_components.wattahead.hardware.loader import adapters, built_in_profiles
from custom_components.wattahead.hardware.record import DeviceRecord, HardwareStore
from custom_components.wattahead.hardware.writer import Writer

PROFILES, STOP = built_in_profiles(), Instruction("stop")


class Charger:
    def __init__(self, hass, freezer, name):
        self._hass, self._freezer, self._entry = hass, freezer, MockConfigEntry(domain="wattahead")
        install(hass, facts_of(name))
        self._entry.add_to_hass(hass)
        (self._binding,) = async_discover(hass, PROFILES, adapters()["charger"])

    async def start(self):
        """Begin from what is stored, as after a restart."""
        store = HardwareStore(self._hass, self._entry)
        await store.async_load()
        store.records.setdefault("car", DeviceRecord())
        self._writer = Writer(WriteJournal(self._hass, store, "car", str), self._binding)
        return self

    def show(self, states):
        for entity_id, state in states.items():
            self._hass.states.async_set(entity_id, state, self._hass.states.get(entity_id).attributes)

    async def step(self, states, wanted=STOP):
        self._freezer.tick(timedelta(minutes=15))
        self.show(states)
        await self._writer.async_step(wanted, Message("hardware_paused", "Wattahead is paused"))


async def test_the_next_session_gets_the_command_under_its_own_transaction(hass, freezer):
    charger = await Charger(hass, freezer, "ocpp").start()
    calls = async_mock_service(hass, "ocpp", "set_charge_rate")
    for transaction in ("11", "11", "unavailable", "11", "0", "12", "12"):
        await charger.step({"sensor.transaction": transaction})
    assert [call.data["custom_profile"]["transactionId"] for call in calls] == [11, 12]


async def test_a_setting_that_the_charger_resets_is_written_for_the_next_car_but_one_by_hand_stands(hass, freezer):
    charger = await Charger(hass, freezer, "evcc_intg").start()
    hass.services.async_register("select", "select_option", select(charger))
    for states in (
        {},
        {},
        {"select.mode": "pv"},
        {"binary_sensor.connected": "off"},
        {"binary_sensor.connected": "on"},
    ):
        await charger.step(states)
    assert hass.states.get("select.mode").state == "off"
    for states in ({}, {"select.mode": "now"}, {}):
        await charger.step(states)
    assert hass.states.get("select.mode").state == "now"


def select(charger):
    async def select_option(call):
        charger.show({call.data["entity_id"]: call.data["option"]})

    return select_option


@pytest.mark.parametrize(("place", "starts"), [("home", 1), ("not_home", 0)])
async def test_a_stopped_car_is_started_when_steering_ends_but_only_at_home(hass, freezer, place, starts):
    car = await Charger(hass, freezer, "teslemetry_car").start()
    started, stopped = (async_mock_service(hass, "switch", action) for action in ("turn_on", "turn_off"))
    await car.step({"sensor.status": "charging", "switch.charge": "on"})
    await car.start()
    await car.step({"sensor.status": "stopped", "switch.charge": "off", "device_tracker.location": place}, None)
    await car.step({"device_tracker.location": "home"}, None)
    assert (len(stopped), len(started)) == (1, starts)
