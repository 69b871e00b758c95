"""The files in `.storage`: how often they are written, and what becomes of one that cannot be read."""

from copy import deepcopy

import pytest
from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.storage import Store
from homeassistant.setup import async_setup_component

WASHER = {"power_kw": 2, "duration_hours": 1, "earliest_start": "08:00", "finish_by": "20:00"}
BAD_EVENT = {"start": "2026-01-15T11:00", "end": "2026-01-15T12:00", "price": 1, "change": "", "applies_to": "import"}
PAUSE = "switch.site_pause_control"
BEGAN = "2026-01-15T09:02:00+00:00"


async def set_up(home):
    prices = home.set_hourly("sensor.price", [0.1, *[0.3] * 40])
    devices = {"Grid": ("grid", {"import_price": prices}), "Washer": ("schedulable_load", WASHER)}
    await home.set_up(devices, period_minutes=5, horizon_hours=2)
    return f"wattahead.{home.entry.entry_id}"


def repairs(home):
    return [each.translation_key for each in ir.async_get(home.hass).issues.values() if each.domain == "wattahead"]


async def confirm_repair(home):
    assert await async_setup_component(home.hass, "repairs", {})
    (issue_id,) = (each.issue_id for each in ir.async_get(home.hass).issues.values() if each.is_fixable)
    flows = repairs_flow_manager(home.hass)
    form = await flows.async_init("wattahead", context={"issue_id": issue_id})
    assert home.state(PAUSE) == "on"
    await flows.async_configure(form["flow_id"], {})
    await home.hass.async_block_till_done()


@pytest.mark.parametrize(
    ("ending", "change", "issue"),
    [
        ("", {"version": 2}, "newer_store"),
        ("", {"minor_version": 2}, "newer_store"),
        ("", {"version": 0}, "damaged_store"),
        ("", {"data": []}, "damaged_store"),
        ("", {"data": {"devices": {"Washer": "running"}}}, "damaged_store"),
        ("", {"data": {"devices": {"Grid": {"events": [{"end": "soon"}]}}}}, "damaged_store"),
        ("", {"data": {"devices": {"Grid": {"seen": {"import_price": 7}}}}}, "damaged_store"),
        ("", {"data": {"devices": {"Grid": {"events": [BAD_EVENT]}}}}, "damaged_store"),
        (".plan", {"version": 2}, "newer_store"),
        (".plan", {"data": {"last_good": {"Grid/import_price": {"of": "", "at": "x", "reading": 1}}}}, "damaged_store"),
        (".plan", {"data": {"last_good": {}, "plan": 3}}, "damaged_store"),
    ],
)
async def test_an_unreadable_file_is_reported_and_kept_while_a_spare_serves(home, hass_storage, ending, change, issue):
    key = await set_up(home) + ending
    await home.hass.config_entries.async_unload(home.entry.entry_id)
    hass_storage[key] |= change
    before = deepcopy(hass_storage[key])
    if not ending:
        await home.reload()
        await confirm_repair(home)
    for _ in range(2):
        await home.reload()
        assert (home.state("sensor.site_status"), home.state("sensor.washer_planned_start")) == ("optimal", BEGAN)
        await home.wait(minutes=10)
        assert (hass_storage[key], repairs(home)) == (before, [issue])
    del hass_storage[key]
    await home.reload()
    assert (home.state("sensor.washer_planned_start"), repairs(home)) == (BEGAN, [])
    assert (key in hass_storage, f"{key}.spare" in hass_storage) == (True, False)


async def test_files_are_written_seldom_however_often_plans_are_made(home, hass_storage):
    key = await set_up(home)
    await home.go_to("11:30")
    Store._async_write_data.reset_mock()
    for step in range(36):
        home.set_hourly("sensor.price", [0.1, *[0.3 + step / 100] * 40])
        await home.wait(minutes=5)
    written = [call.args[0].key for call in Store._async_write_data.call_args_list]
    assert 2 <= written.count(f"{key}.plan") <= 3
    assert 10 <= written.count(key) <= 12


async def test_deleting_a_site_leaves_no_file_and_no_issue(home, hass_storage):
    key = await set_up(home)
    await home.hass.config_entries.async_unload(home.entry.entry_id)
    hass_storage[key]["version"] = 2
    await home.reload()
    await home.hass.config_entries.async_remove(home.entry.entry_id)
    assert ([name for name in hass_storage if name.startswith(key)], repairs(home)) == ([], [])


async def test_after_a_power_cut_a_source_that_had_come_back_is_not_taken_for_lost(home, hass_storage):
    key = await set_up(home) + ".plan"
    home.set("sensor.price", "unavailable")
    await home.wait(seconds=3)
    await home.go_to("11:05")
    home.set_hourly("sensor.price", [0.3] * 9)
    await home.go_to("11:10")
    await home.wait(seconds=1)
    on_disk = deepcopy(hass_storage[key])
    await home.hass.config_entries.async_unload(home.entry.entry_id)
    hass_storage[key] = on_disk
    home.hass.states.async_remove("sensor.price")
    await home.reload()
    assert (home.state("sensor.site_marginal_price"), home.state("binary_sensor.site_problem")) == (0.3, "off")


@pytest.mark.parametrize("change", [None, {"version": 2}, {"data": []}, {"data": {}}, {"data": None}])
async def test_after_a_lost_memory_nothing_is_steered_until_the_repair_is_confirmed(home, hass_storage, change):
    key = await set_up(home)
    assert home.state(PAUSE) == "off"
    await home.hass.config_entries.async_unload(home.entry.entry_id)
    stored = hass_storage.pop(key)
    if change:
        hass_storage[key] = stored | change
    for _ in range(2):
        await home.reload()
        assert (home.state(PAUSE), home.attribute(PAUSE, "memory_lost")) == ("on", True)
        assert (home.state("sensor.washer_run"), home.state("binary_sensor.washer_should_run")) == ("waiting", "off")
        assert "memory was lost" in home.attribute("binary_sensor.site_problem", "causes")[0]
        with pytest.raises(ServiceValidationError, match="confirm the repair"):
            await home.hass.services.async_call("switch", "turn_off", {"entity_id": PAUSE}, True)
    await confirm_repair(home)
    for _ in range(2):
        assert (home.state(PAUSE), home.state("binary_sensor.washer_should_run")) == ("off", "on")
        assert "memory_lost" not in repairs(home)
        await home.reload()
