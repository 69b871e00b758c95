"""Home Assistant's own SolarEdge, Fronius and Peblar integrations, steered against simulators on loopback."""

from datetime import timedelta
from unittest.mock import AsyncMock

import pytest
from homeassistant.const import EVENT_LOGBOOK_ENTRY
from homeassistant.core import Context
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir
from homeassistant.util import dt as dt_util
from peblar import PeblarApi
from pytest_homeassistant_custom_component.common import async_capture_events, async_fire_time_changed_exact
from tenacity import wait_none

from custom_components.wattahead.diagnostics import async_get_config_entry_diagnostics
from custom_components.wattahead.hardware.discovery import async_discover
from custom_components.wattahead.hardware.enabling import async_enable
from custom_components.wattahead.hardware.loader import adapters, built_in_profiles
from scripts.simulators import solaredge
from scripts.simulators.fronius import Fronius
from scripts.simulators.peblar import Peblar
from scripts.simulators.peblar_port import allow_a_port

CHEAP_THEN_DEAR = [0.05, 0.90, *[0.50] * 11]
COMMAND = "select.solaredge_se5k_storage_command_mode"
AS_FOUND = {"control": 1, "policy": 0, "default": 7, "command": 7}  # the command was unset, which cannot be written
AS_FOUND |= {"site_limit": 8000, "charge_limit": 11400, "discharge_limit": 11400}


class Rig:
    """A home with real integrations, whose clock moves in steps short enough for their polls."""

    def __init__(self, home, freezer):
        self.home, self.hass, self._freezer = home, home.hass, freezer
        self.inverter, self.charger = solaredge.SolarEdge(level_percent=20), Peblar()
        self.fronius = Fronius(level_percent=20)
        self.inverter.home_kw = self.fronius.home_kw = 1.5
        self._logged = async_capture_events(home.hass, EVENT_LOGBOOK_ENTRY)

    @property
    def logbook(self):
        return [event.data["message"] for event in self._logged]

    @property
    def repairs(self):
        issues = ir.async_get(self.hass).issues.values()
        return [each.translation_placeholders for each in issues if each.domain == "wattahead"]

    async def install(self, domain, section, *answers):
        step = await self.hass.config_entries.flow.async_init(domain, context={"source": "user"})
        for answer in answers:
            step = await self.hass.config_entries.flow.async_configure(step["flow_id"], answer)
        assert step["type"] == "create_entry", step
        await self.hass.async_block_till_done()
        (binding,) = async_discover(self.hass, built_in_profiles(), adapters()[section])
        await async_enable(self.hass, binding)
        return binding.id

    async def battery(self, **more):
        answers = {"next_step_id": "tcp"}, self.inverter.flow_answers
        hardware = await self.install("solaredge_modbus", "battery", *answers)
        return {"Battery": ("battery", {"hardware": hardware, "discharge_to_grid": False, **more})}

    async def car(self, **more):
        allow_a_port()
        hardware = await self.install("peblar", "charger", self.charger.flow_answers)
        car = {"capacity_kwh": 60, "energy_to_add_kwh": 9, "departures": [{"at": "14:00"}]}
        return {"Car": ("electric_vehicle", {"hardware": hardware, **car, **more})}

    async def set_up(self, devices, prices=CHEAP_THEN_DEAR):
        grid = {"import_price": self.home.set_hourly("sensor.price", prices)}
        site = {"Grid": ("grid", grid), "Load": ("load", {"power_kw": 1.5}), **devices}
        await self.home.set_up(site, period_minutes=60, horizon_hours=6)

    async def run(self, seconds, step=10):
        for _ in range(seconds // step):
            self._freezer.tick(timedelta(seconds=step))
            async_fire_time_changed_exact(self.hass)
            await self.hass.async_block_till_done()
            # A poll is a background task, and so is the charger's event stream, which never ends.
            for task in list(self.hass._background_tasks):
                if "refresh" in task.get_name():
                    await task
            await self.hass.async_block_till_done()

    async def run_until(self, clock_time):
        due = dt_util.now().replace(hour=int(clock_time[:2]), minute=int(clock_time[3:]), second=0)
        await self.run(seconds := int((due - dt_util.now()).total_seconds()), seconds)

    async def call(self, action, entity_id, context=None, **data):
        await self.hass.services.async_call(*action.split("."), {"entity_id": entity_id, **data}, True, context)
        await self.hass.async_block_till_done()


@pytest.fixture
async def rig(home, freezer, socket_enabled, mock_async_zeroconf, monkeypatch):
    # The client would sleep between its tries, on a clock that stands still.
    monkeypatch.setattr(PeblarApi.request.retry, "wait", wait_none())
    rig = Rig(home, freezer)
    simulators = rig.inverter, rig.fronius, rig.charger
    for simulator in simulators:
        await simulator.start()
    yield rig
    for domain in ("wattahead", "solaredge_modbus", "fronius", "peblar"):
        for entry in home.hass.config_entries.async_loaded_entries(domain):
            if domain == "peblar":  # the integration leaves this session open
                await entry.runtime_data.data_coordinator.api.close()
            await home.hass.config_entries.async_unload(entry.entry_id)
            await home.hass.async_block_till_done()
    for simulator in simulators:
        await simulator.stop()


async def test_watching_writes_nothing_and_one_switch_steers_until_the_pause(rig, hass_storage):
    home, inverter = rig.home, rig.inverter
    await rig.set_up(await rig.battery())
    await rig.run(60)
    scenario = (await async_get_config_entry_diagnostics(home.hass, home.entry))["scenario"]
    (battery,) = (each for each in scenario["devices"] if each["name"] == "Battery")
    assert (battery["capacity_kwh"], battery["initial_kwh"], len(battery["modes"])) == (10, "19.875%", 6)
    assert (home.state("sensor.battery_steering"), inverter.writes) == ("watching", [])
    assert f"would write {COMMAND} = charge_from_solar_and_grid: the plan asks for “charge” at 5 kW" in rig.logbook

    saved_by_the_first_write, takes = [], inverter.takes
    inverter.takes = lambda *write: (
        saved_by_the_first_write.append(hass_storage.get(f"wattahead.{home.entry.entry_id}.hardware")) or takes(*write)
    )
    await rig.call("switch.turn_on", "switch.battery_steer")
    await rig.run(120, 30)
    assert inverter.writes == [("policy", 1), ("control", 4), ("charge_limit", 5000), ("command", 3)]
    assert len(saved_by_the_first_write[0]["data"]["devices"]["Battery"]["found"]) == 6
    assert (inverter.charge_kw, home.state("sensor.battery_steering")) == (5, "steering")
    assert home.state("sensor.battery_flash_writes_today") == 4
    assert "no timeout to rely on" in home.attribute("sensor.battery_steering", "timeout")
    log = (await async_get_config_entry_diagnostics(home.hass, home.entry))["hardware"]["Battery"]["log"]
    assert log[-1]["text"] == f"writes {COMMAND} = charge_from_solar_and_grid: the plan asks for “charge” at 5 kW"

    await rig.call("switch.turn_on", "switch.site_pause_control")
    await rig.run(60)
    assert (inverter.settings, home.state("sensor.battery_steering")) == (AS_FOUND, "released")
    assert rig.logbook[-1].endswith("policy = disabled: Wattahead is paused")


async def test_both_follow_the_plan_through_an_ignored_write_and_a_dropped_connection(rig):
    inverter, charger = rig.inverter, rig.charger
    charger.limit_ma = 8000
    devices = await rig.battery(control="steer") | await rig.car(control="steer")
    inverter.writes_to_ignore = charger.writes_to_ignore = 1
    await rig.set_up(devices)
    assert (inverter.charge_kw, charger.current_a) == (0, 8)
    await rig.run(60)
    assert (inverter.charge_kw, charger.current_a) == (5, rig.home.state("sensor.car_charging_current"))
    assert charger.current_a > 8
    assert sum("did not take" in line for line in rig.logbook) == 2

    await rig.run_until("10:59")
    inverter.is_reachable = charger.is_reachable = False
    await rig.run(180, 60)
    assert [rig.home.state(f"sensor.{name}_steering") for name in ("battery", "car")] == ["failing"] * 2
    inverter.is_reachable = charger.is_reachable = True
    await rig.run(360, 60)
    assert (inverter.charge_kw, charger.current_a) == (-1.5, 0)
    assert [rig.home.state(f"sensor.{name}_steering") for name in ("battery", "car")] == ["steering"] * 2


async def test_a_peblar_goes_to_one_phase_for_little_sun_and_back_when_the_car_no_longer_switches(rig):
    charger, hass = rig.charger, rig.hass
    charger.can_switch_phases = True
    car = await rig.car(control="steer", switches_phases=True, energy_to_add_kwh=6)
    await rig.set_up(car | {"Sun": ("solar", {"forecast_kw": 3.5})}, [0.5] * 13)
    await rig.run(30)
    assert (rig.home.state("sensor.car_charging_phases"), charger.power_kw) == (1, pytest.approx(8 * 0.23))
    fixed = car["Car"][1] | {"switches_phases": False}
    hass.config_entries.async_update_subentry(rig.home.entry, rig.home.entry.subentries["Car"], data=fixed)
    await rig.run(40, 20)
    assert not charger.is_on_one_phase


async def test_a_fronius_follows_the_plan_through_an_ignored_write_and_a_dropped_connection(rig):
    inverter, as_found = rig.fronius, rig.fronius.settings
    hardware = await rig.install("fronius", "battery", inverter.flow_answers)
    await rig.run(40, 40)  # Home Assistant reloads the integration once more, for the entity that was enabled
    inverter.writes_to_ignore = 1
    await rig.set_up({"Battery": ("battery", {"hardware": hardware, "max_power_kw": 5, "control": "steer"})})
    assert (rig.home.state("sensor.battery_mode"), inverter.charge_kw) == ("no_discharge", -1.5)
    await rig.run(90, 30)
    assert inverter.charge_kw == 0
    assert sum("did not take" in line for line in rig.logbook) == 1

    await rig.run_until("10:59")
    inverter.is_reachable = False
    await rig.run(180, 60)
    assert (inverter.charge_kw, rig.home.state("sensor.battery_steering")) == (0, "failing")
    inverter.is_reachable = True
    await rig.run(720, 120)  # after three failed polls, the integration waits for ten minutes
    assert (inverter.charge_kw, rig.home.state("sensor.battery_steering")) == (-1.5, "steering")
    assert inverter.settings == as_found


async def test_a_change_by_someone_else_is_reported_and_not_fought(rig):
    inverter = rig.inverter
    await rig.set_up(await rig.battery(control="steer"))
    await rig.run(60)
    inverter.registers[solaredge.COMMAND] = solaredge.SOLAR_ONLY  # in the maker's app
    await rig.run(600, 150)
    assert (inverter.settings["command"], inverter.settings["control"], inverter.charge_kw) == (0, 4, 0)
    assert f"someone else changed {COMMAND} from charge_from_solar_and_grid to solar_only" in rig.repairs[0]["cause"]
    await rig.home.reload()
    assert (inverter.settings["command"], rig.home.state("sensor.battery_steering")) == (0, "overruled")

    await rig.call("switch.turn_off", "switch.battery_steer")
    await rig.call("switch.turn_on", "switch.battery_steer")
    await rig.run(20)
    assert (inverter.charge_kw, rig.repairs) == (5, [])


async def test_an_automation_that_writes_at_once_is_not_taken_for_an_ignored_write(rig):
    await rig.set_up(await rig.battery(control="steer"))
    await rig.run(1, 1)
    await rig.call("select.select_option", COMMAND, Context(parent_id="x"), option="maximize_self_consumption")
    await rig.run(60)
    assert (rig.inverter.settings["command"], rig.home.state("sensor.battery_steering")) == (7, "overruled")


@pytest.mark.parametrize(
    "end", ["safe state", "shutdown", "device deleted", "site deleted", "unloaded", "failed reload"]
)
async def test_what_was_found_is_put_back(rig, end, monkeypatch):
    hass, inverter, charger = rig.hass, rig.inverter, rig.charger
    charger.limit_ma = 8000
    await rig.set_up(await rig.battery(control="steer") | await rig.car(control="steer"))
    await rig.run(30)
    assert (inverter.charge_kw, charger.current_a > 8) == (5, True)
    if end == "safe state":
        grid = rig.home.entry.subentries["Grid"]
        hass.config_entries.async_update_subentry(rig.home.entry, grid, data={"import_price": "wrong"})
        await hass.async_block_till_done()
        await rig.run_until("17:00")  # the last plan has run out
        await rig.run(60, 20)
    elif end == "shutdown":
        for job in hass._shutdown_jobs:
            await hass.async_run_hass_job(job.job, *job.args)
    elif end == "device deleted":
        for name in ("Battery", "Car"):
            hass.config_entries.async_remove_subentry(rig.home.entry, name)
    elif end == "unloaded":
        await hass.config_entries.async_unload(rig.home.entry.entry_id)
    elif end == "failed reload":
        monkeypatch.setattr("custom_components.wattahead.async_load_profiles", AsyncMock(side_effect=OSError))
        assert not await hass.config_entries.async_reload(rig.home.entry.entry_id)
    else:
        await hass.config_entries.async_remove(rig.home.entry.entry_id)
    await hass.async_block_till_done()
    assert (inverter.settings, charger.limit_ma) == (AS_FOUND, 8000)
    assert not [each for each in rig.repairs if "writes" in each]


async def test_an_edit_a_reload_or_a_renamed_entity_writes_nothing(rig):
    await rig.set_up(await rig.battery(control="steer"))
    await rig.run(30)
    before, entry = list(rig.inverter.writes), rig.home.entry
    rig.hass.config_entries.async_update_subentry(entry, entry.subentries["Load"], title="House")
    await rig.run(30)
    await rig.home.reload()
    await rig.run(30)
    er.async_get(rig.hass).async_update_entity(COMMAND, new_entity_id="select.renamed")
    await rig.run(30)
    assert (rig.inverter.writes, rig.home.state("sensor.battery_steering")) == (before, "steering")
    await rig.call("switch.turn_on", "switch.site_pause_control")
    assert rig.inverter.settings == AS_FOUND


async def test_a_site_that_is_deleted_while_its_inverter_is_away_says_what_to_put_back(rig):
    await rig.set_up(await rig.battery(control="steer"))
    rig.inverter.is_reachable = False
    await rig.hass.config_entries.async_remove(rig.home.entry.entry_id)
    assert f"{COMMAND} = maximize_self_consumption" in rig.repairs[0]["writes"]


@pytest.mark.parametrize(("sign", "result", "said"), [(1, "passed", "right"), (-1, "failed", "reversed")])
async def test_the_self_test_tries_each_mode_and_tells_the_sign(rig, sign, result, said):
    rig.inverter.sign = sign
    await rig.set_up(await rig.battery(discharge_to_grid=True))
    await rig.call("button.press", "button.battery_self_test")
    assert rig.home.state("sensor.battery_steering") == "testing"
    with pytest.raises(ServiceValidationError, match="under way"):
        await rig.call("button.press", "button.battery_self_test")
    await rig.run(180)
    report = rig.hass.states.get("sensor.battery_self_test_result")
    assert (report.state, report.attributes["sign"]) == (result, said)
    assert list(report.attributes.values()).count("works") == 6
    assert (rig.inverter.settings, rig.home.state("sensor.battery_steering")) == (AS_FOUND, "watching")


async def test_an_inverter_that_ignores_everything_fails_the_self_test(rig):
    rig.inverter.writes_to_ignore = 1000
    await rig.set_up(await rig.battery())
    await rig.call("button.press", "button.battery_self_test")
    await rig.run(600, 60)
    report = rig.hass.states.get("sensor.battery_self_test_result")
    assert (report.state, report.attributes["charge"], report.attributes["hold"]) == ("failed", "fails", "fails")
    assert len(rig.inverter.writes) <= 60
