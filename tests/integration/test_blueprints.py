"""Each blueprint as a real automation, given commands as Wattahead's entities show them."""

import re
import shutil
from datetime import timedelta
from pathlib import Path
from urllib.parse import quote

import pytest
from homeassistant.core import CoreState, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import issue_registry as ir
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util

ROOT = Path(__file__).parents[2]
BLUEPRINTS = sorted((ROOT / "blueprints/automation/wattahead").glob("*.yaml"))
MODES = "self_consumption", "no_discharge", "no_charge", "hold", "charge", "export"
COMMAND = "sensor.battery_mode"
ACTIONS = "device.do number.set_value switch.turn_on switch.turn_off climate.set_temperature climate.set_hvac_mode"


def do(*what):
    return [{"action": "device.do", "data": {"what": " ".join(what)}}]


class Bench:
    """One automation, and devices that note each write and show it in their state."""

    def __init__(self, home):
        self.home, self.hass, self.calls, self.failing = home, home.hass, [], ()
        for action in ACTIONS.split():
            self.hass.services.async_register(*action.split("."), self._on_call)

    @callback
    def _on_call(self, call):
        if call.domain in self.failing:
            raise HomeAssistantError("no answer")
        self.calls.append(call)
        for entity_id in call.data.get("entity_id", ()):
            if old := self.hass.states.get(entity_id):
                shown = {"number": _value(call), "switch": _value(call)}.get(call.domain, old.state)
                self.hass.states.async_set(entity_id, shown, {**old.attributes, "temperature": _value(call)})

    async def start(self, name, **inputs):
        self.hass.set_state(CoreState.not_running)
        automation = {"use_blueprint": {"path": f"wattahead/{name}.yaml", "input": {"command": COMMAND, **inputs}}}
        assert await async_setup_component(self.hass, "automation", {"automation": automation})
        await self.hass.async_start()
        return await self.writes()

    async def writes(self):
        """Since the last look."""
        await self.hass.async_block_till_done()
        calls, self.calls = self.calls, []
        return [_value(call) for call in calls]

    async def show(self, entity_id, state, **attributes):
        self.home.set(entity_id, state, **attributes)
        return await self.writes()

    async def command(self, state, **attributes):
        return await self.show(COMMAND, state, **{"controlled": True, "attempt": 0, "power_kw": 0} | attributes)

    async def wait(self, minutes):
        for _ in range(round(4 * minutes)):
            await self.home.wait(seconds=15)
        return await self.writes()

    async def shut_down(self):
        await self.hass.async_stop(force=True)
        return [_value(call) for call in self.calls]


def _value(call):
    given = (call.data[key] for key in ("what", "value", "temperature", "option", "hvac_mode") if key in call.data)
    return next(given, call.service.removeprefix("turn_"))


@pytest.fixture
def folder(hass, tmp_path):
    shutil.copytree(ROOT / "blueprints", tmp_path / "blueprints")
    hass.config.config_dir = str(tmp_path)
    return tmp_path


@pytest.fixture
async def bench(home, folder, caplog):
    await home.wait(seconds=5)  # so that each wait ends after the minute's timers
    yield Bench(home)
    for automation in getattr(home.hass.data.get("automation"), "entities", ()):
        await automation.async_turn_off()
    logged = [record for record in caplog.get_records("call") if record.name.startswith("homeassistant.")]
    complaints = [record.getMessage() for record in logged if record.levelname in ("WARNING", "ERROR")]
    assert [each for each in complaints if not re.search("no answer|We found a custom", each)] == []


BATTERY = {mode: do(mode) for mode in MODES} | {"charge": do("charge {{ power_w }} to {{ target_percent }}")}
CHARGE, CHARGED = {"power_kw": 2.5, "target_percent": 80}, ["charge 2500 to 80"]
CHARGER = {"current_number": "number.current", "charging_switch": "switch.charger", "normal_current_a": 13}
APPLIANCE = {"power_switch": "switch.plug", "start_actions": do("start"), "stop_actions": do("stop")}
THERMOSTAT = {"thermostat": "climate.room", "normal_temperature": 20}
OFFSET = {"offset_number": "number.offset"}
WARM = {"offset_c": 1.5, "sg_ready": "boost"}

# Each one's inputs, a command that forces its device, the writes for that, and the writes that make it normal.
FORCED = {
    "battery": (BATTERY, ("charge", CHARGE), CHARGED, ["self_consumption"]),
    "car_charger": (CHARGER, (0, {}), ["off"], [13, "on"]),
    "appliance": (
        {"power_switch": "switch.plug", "normal_actions": do("normal")},
        ("off", {}),
        ["off"],
        ["on", "normal"],
    ),
    "thermostat": (THERMOSTAT | {"sg_ready_actions": do("{{ sg_ready }}")}, (22, WARM), [22, "boost"], [20, "normal"]),
}
DEVICES = {
    "number.current": (10, {"min": 6, "max": 16}),
    "number.offset": (0, {"min": -2, "max": 2, "step": 1}),
    "switch.charger": ("on", {}),
    "switch.plug": ("on", {}),
    "climate.room": ("heat", {"temperature": 20, "min_temp": 7, "max_temp": 24}),
}


@pytest.fixture(autouse=True)
def devices(home):
    for entity_id, (state, attributes) in DEVICES.items():
        home.set(entity_id, state, **attributes)


@pytest.mark.parametrize("name", FORCED)
@pytest.mark.parametrize("ending", ["paused", "unloaded", "removed", "shutdown"])
async def test_a_device_goes_back_to_normal(bench, name, ending):
    inputs, (state, attributes), forced, normal = FORCED[name]
    await bench.command(state, **attributes)
    assert await bench.start(name, **inputs, keep_alive_minutes=2) == forced
    if ending == "shutdown":
        assert await bench.shut_down() == normal
        return
    if ending == "removed":
        bench.hass.states.async_remove(COMMAND)
    elif ending == "unloaded":
        assert await bench.show(COMMAND, "unavailable") == []
    else:
        bench.home.set(COMMAND, state, **attributes, controlled=False, attempt=0)
    assert await bench.wait(5) == normal


@pytest.mark.parametrize("name", FORCED)
async def test_a_device_is_made_normal_if_home_assistant_starts_without_wattahead(bench, name):
    inputs, _, _, normal = FORCED[name]
    assert (await bench.start(name, **inputs))[0] == next(each for each in normal if each not in ("on", 20))


@pytest.mark.parametrize("name", FORCED)
async def test_a_command_is_repeated_only_when_asked_for_and_a_reload_releases_nothing(bench, name):
    inputs, (state, attributes), forced, normal = FORCED[name]
    await bench.command(state, **attributes)
    await bench.start(name, **inputs)
    assert await bench.wait(3) == []
    writes = await bench.show(COMMAND, "unavailable") + await bench.wait(0.25)
    writes += await bench.command(state, **attributes) + await bench.wait(1)
    assert not set(writes) & set(normal)
    assert await bench.command(state, **attributes, attempt=1) == forced


@pytest.mark.parametrize("name", FORCED)
async def test_keep_alive_counts_from_the_last_write(bench, name):
    inputs, (state, attributes), forced, _ = FORCED[name]
    await bench.command(state, **attributes)
    await bench.start(name, **inputs, keep_alive_minutes=3)
    await bench.wait(2)
    await bench.command(state, **attributes, attempt=1)
    for _ in range(2):
        assert await bench.wait(2.25) == []
        assert await bench.wait(0.75) == forced


@pytest.mark.parametrize(("lasts_minutes", "repeated_after"), [(22, 22.25), (24, 20), (10, 20)])
async def test_a_mode_that_is_about_to_end_is_repeated_only_if_it_goes_on(bench, lasts_minutes, repeated_after):
    await bench.command("charge", **CHARGE, ends_at=(dt_util.now() + timedelta(minutes=lasts_minutes)).isoformat())
    await bench.start("battery", **BATTERY, keep_alive_minutes=20)
    assert await bench.wait(repeated_after - 0.25) == []
    assert await bench.wait(0.25) == CHARGED


@pytest.mark.parametrize(
    ("name", "entity_id"),
    [("car_charger", "switch.charger"), ("appliance", "switch.plug"), ("thermostat", "climate.room")],
)
async def test_an_unavailable_device_gets_its_command_when_it_is_back(bench, name, entity_id):
    inputs, (state, attributes), forced, _ = FORCED[name]
    await bench.show(entity_id, "unavailable")
    await bench.command(state, **attributes)
    assert forced[0] not in await bench.start(name, **inputs)
    assert await bench.show(entity_id, DEVICES[entity_id][0], **DEVICES[entity_id][1]) == forced


async def test_a_new_automation_acts_at_once_and_keeps_alive_and_saving_another_writes_nothing(
    bench, folder, monkeypatch
):
    inputs = {"command": COMMAND, "keep_alive_minutes": 2, **BATTERY}
    config = {"automation": [{"id": "new", "use_blueprint": {"path": "wattahead/battery.yaml", "input": inputs}}]}
    monkeypatch.setattr("homeassistant.config.load_yaml_config_file", lambda *_: config)
    await bench.command("charge", **CHARGE)
    assert await async_setup_component(bench.hass, "automation", {})
    for expected in (CHARGED, []):
        await bench.hass.services.async_call("automation", "reload", blocking=True)
        assert await bench.writes() == expected
    assert await bench.wait(2) == CHARGED


@pytest.mark.parametrize("name", FORCED)
async def test_run_actions_sends_the_command(bench, name):
    inputs, (state, attributes), forced, _ = FORCED[name]
    await bench.command(state, **attributes)
    await bench.start(name, **inputs, keep_alive_minutes=60)
    await bench.hass.services.async_call("automation", "trigger", {"entity_id": "all"}, blocking=True)
    assert await bench.writes() == forced


async def test_each_mode_has_its_own_actions_and_self_consumption_is_not_kept_alive(bench):
    await bench.command("charge", **CHARGE)
    await bench.start("battery", **BATTERY, keep_alive_minutes=1)
    assert await bench.command("charge", power_kw=1.001, target_percent=90) == ["charge 1001 to 90"]
    for mode in ("export", "hold", "no_charge", "no_discharge", "self_consumption"):
        assert await bench.command(mode) == [mode]
    assert await bench.wait(3) + await bench.shut_down() == []


async def test_a_mode_with_no_actions_does_not_leave_the_last_one_on(bench):
    await bench.command("charge", **CHARGE)
    await bench.start("battery", charge=BATTERY["charge"], self_consumption=do("normal"))
    assert await bench.command("hold") == ["normal"]


async def test_an_inverter_that_comes_back_is_written_to_only_if_it_missed_a_command(bench):
    await bench.command("hold")
    await bench.start("battery", **BATTERY, inverter_entities=["number.current", "switch.plug"])
    await bench.wait(1)
    assert await bench.show("switch.plug", "unavailable") + await bench.show("switch.plug", "on") == []
    await bench.show("switch.plug", "unavailable")
    await bench.command("self_consumption", controlled=False)
    await bench.wait(1)
    assert await bench.show("switch.plug", "on") == ["self_consumption"]


async def test_a_charger_is_written_only_what_differs_within_its_range(bench):
    await bench.command(10)
    assert await bench.start("car_charger", **CHARGER) == []
    assert [await bench.command(amperes) for amperes in (0, 10, 32, 20)] == [["off"], ["on"], [16], []]


@pytest.mark.parametrize(
    ("name", "inputs", "entity_id", "usual", "other", "back"),
    [
        ("car_charger", CHARGER, "number.current", (10, {}), (7, {}), 10),
        ("car_charger", CHARGER, "switch.charger", (10, {}), (0, {}), "on"),
        ("appliance", {"power_switch": "switch.plug"}, "switch.plug", ("on", {}), ("off", {}), "on"),
        ("thermostat", THERMOSTAT, "climate.room", (20, WARM), (22, WARM), 20),
        ("thermostat", THERMOSTAT | OFFSET, "number.offset", (20, WARM | {"offset_c": 0}), (20, WARM), 0),
    ],
)
async def test_a_change_back_is_written_though_the_entity_is_slow(bench, name, inputs, entity_id, usual, other, back):
    await bench.command(usual[0], **usual[1])
    await bench.start(name, **inputs)
    await bench.command(other[0], **other[1])
    await bench.show(entity_id, DEVICES[entity_id][0], **DEVICES[entity_id][1])
    assert await bench.command(usual[0], **usual[1]) == [back]


async def test_a_charger_is_switched_though_its_current_fails(bench):
    await bench.command(0)
    await bench.start("car_charger", **CHARGER)
    bench.failing = ("number",)
    assert await bench.command(8) == ["on"]


async def test_a_charger_s_phases_are_switched_while_its_current_is_low(bench):
    await bench.command(10, phases=3)
    phases = {"one_phase_actions": do("one"), "all_phases_actions": do("all")}
    assert await bench.start("car_charger", **CHARGER, **phases) == ["all"]
    told = [(16, 1), (14, 1), (6, 3), (0, 3), (7, 1)]
    writes = [await bench.command(amperes, phases=phases) for amperes, phases in told]
    assert writes == [["one", 16], [14], [6, "all"], ["off"], ["one", 7, "on"]]
    assert (await bench.command(16, phases=3, controlled=False))[-1] == "all"


async def test_a_shared_charger_is_written_only_for_the_car_that_is_plugged_in(bench):
    await bench.command(0)
    await bench.show("binary_sensor.plugged", "off")
    assert await bench.start("car_charger", **CHARGER, only_while="binary_sensor.plugged") == []
    assert await bench.command(8) == []
    assert await bench.show("binary_sensor.plugged", "on") == [8]


async def test_a_charger_may_take_only_actions_with_a_timeout(bench):
    await bench.command(8)
    inputs = {"more_actions": do("{{ current_a }} A for {{ timeout_minutes }}"), "keep_alive_minutes": 10}
    assert await bench.start("car_charger", normal_current_a=16, **inputs) == ["8 A for 15"]


async def test_an_appliance_is_started_once_for_each_run(bench):
    await bench.command("off")
    await bench.start("appliance", **APPLIANCE, keep_alive_minutes=2)
    run = {"started_at": dt_util.utcnow().isoformat()}
    assert await bench.command("on", **run) == ["on", "start"]
    writes = await bench.wait(3) + await bench.show(COMMAND, "unavailable") + await bench.command("on", **run)
    writes += await bench.command("on", **run, controlled=False) + await bench.command("on", **run)
    assert set(writes) == {"on"}
    assert await bench.command("on", **run, attempt=1) == ["on", "start"]
    assert await bench.command("on", started_at=dt_util.utcnow().isoformat()) == ["on", "start"]
    assert await bench.command("off") == ["off", "stop"]


@pytest.mark.parametrize(("attributes", "writes"), [({"started_at": None}, []), ({}, ["stop"])])
async def test_a_restart_stops_a_flexible_load_but_no_appliance_started_by_hand(bench, attributes, writes):
    await bench.command("off", **attributes)
    assert await bench.start("appliance", stop_actions=do("stop")) == writes


@pytest.mark.parametrize(("minutes_ago", "writes"), [(0, ["start"]), (20, [])])
async def test_after_a_restart_only_a_run_that_has_just_begun_is_started(bench, minutes_ago, writes):
    await bench.command("on", started_at=dt_util.utcnow().isoformat())
    await bench.wait(minutes_ago)
    assert await bench.start("appliance", **APPLIANCE) == writes


async def test_an_appliance_is_left_alone_during_a_pause(bench):
    await bench.command("off")
    await bench.start("appliance", **APPLIANCE, normal_position="unchanged")
    for state in ("off", "on", "off"):
        assert await bench.command(state, controlled=False) == []


async def test_a_thermostat_gets_values_that_it_can_take_and_sg_ready_only_on_a_change(bench):
    await bench.command(20, offset_c=0, sg_ready="normal")
    inputs = THERMOSTAT | OFFSET | {"sg_ready_actions": do("{{ sg_ready }}")}
    assert await bench.start("thermostat", **inputs) == ["normal"]
    assert await bench.command(21.5, offset_c=1.2, sg_ready="boost") == [21.5, 1, "boost"]
    assert await bench.command(26, offset_c=6, sg_ready="boost") == [24, 2]
    assert await bench.command(25, offset_c=5, sg_ready="boost") == []
    await bench.show("climate.room", "off", temperature=24)
    assert await bench.command(22, offset_c=2, sg_ready="boost") == []


async def test_a_thermostat_changes_over_and_its_second_source_is_switched(bench):
    await bench.command(20, **WARM, source="main", hvac_mode="heat")
    assert await bench.start("thermostat", **THERMOSTAT, backup_switch="switch.plug") == ["off"]
    assert await bench.command(20, **WARM, source="backup", hvac_mode="heat") == ["on"]
    assert await bench.command(24, **WARM, source="main", hvac_mode="cool") == ["cool", "off", 24]


async def test_a_thermostat_in_fahrenheit_gets_whole_degrees(bench):
    await bench.show("climate.room", "heat", temperature=68, min_temp=45, max_temp=95)
    await bench.command(70.7, unit="°F", **WARM)
    assert await bench.start("thermostat", thermostat="climate.room", normal_temperature=68) == [71]


@pytest.mark.parametrize("path", BLUEPRINTS, ids=lambda path: path.stem)
def test_the_docs_have_its_import_link(path):
    address = f"https://github.com/wattahead/wattahead/blob/main/{path.relative_to(ROOT).as_posix()}"
    assert f"source_url: {address}\n" in path.read_text()
    assert f"blueprint_import/?blueprint_url={quote(address, safe='')})" in (ROOT / "docs/guide/steer.md").read_text()


@pytest.mark.parametrize("is_above", [True, False])
async def test_a_placeholder_beside_an_owners_action_does_nothing(bench, is_above):
    placeholder = [{"alias": "Use self-consumption instead", "variables": {"is_set_up": False}}]
    charge = placeholder + BATTERY["charge"] if is_above else BATTERY["charge"] + placeholder
    hold = [*placeholder, do("hold")[0] | {"enabled": False}]
    await bench.command("charge", **CHARGE)
    assert await bench.start("battery", charge=charge, hold=hold, self_consumption=do("normal")) == CHARGED
    assert await bench.command("hold") == ["normal"]


async def test_a_restart_gives_no_power_to_an_appliance_that_is_not_to_run(bench):
    await bench.command("off", started_at=None)
    assert await bench.start("appliance", power_switch="switch.plug") == ["off"]
    assert await bench.shut_down() == []


@pytest.fixture
async def save(bench, monkeypatch):
    """A real site, and the function that saves its one automation, as the editor does."""
    battery = {"capacity_kwh": 10, "initial_kwh": "50%", "max_power_kw": 2}
    car = {"capacity_kwh": 50, "state_of_charge": "50%"}
    devices = {
        "Grid": ("grid", {"import_price": 0.3}),
        "Battery": ("battery", battery),
        "Car": ("electric_vehicle", car),
    }
    await bench.home.set_up(devices, period_minutes=60, horizon_hours=3)
    await bench.hass.services.async_call("switch", "turn_on", {"entity_id": "switch.site_pause_control"}, True)
    assert await async_setup_component(bench.hass, "automation", {})

    async def save(name, **inputs):
        use = {"path": f"wattahead/{name}.yaml", "input": inputs}
        config = {"automation": [{"id": "it", "alias": "It", "use_blueprint": use}]}
        monkeypatch.setattr("homeassistant.config.load_yaml_config_file", lambda *_: config)
        await bench.hass.services.async_call("automation", "reload", blocking=True)
        return await bench.wait(0.25)

    return save


async def test_an_automation_that_is_saved_or_switched_on_gives_the_command_once(bench, save):
    for word in ("new", "edited"):
        assert await save("battery", command=COMMAND, self_consumption=do(word)) == [word]
    for action, writes in (("turn_off", []), ("turn_on", ["edited"])):
        await bench.hass.services.async_call("automation", action, {"entity_id": "automation.it"}, True)
        assert await bench.wait(0.25) == writes


async def test_a_planned_sensor_in_place_of_the_command_raises_a_repair_at_once(bench, save):
    for command, issues in (("sensor.car_planned_current", ["not_a_command"]), ("sensor.car_charging_current", [])):
        await save("car_charger", command=command, normal_current_a=16)
        raised = ir.async_get(bench.hass).issues.values()
        assert [each.translation_key for each in raised if each.domain == "wattahead"] == issues
