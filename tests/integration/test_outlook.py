"""The Mode sensor's outlook, and what it makes the released blueprint write."""

import shutil
from pathlib import Path

import pytest
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_mock_service

MODE = "sensor.battery_mode"
RELEASED = Path(__file__).parent / "fixtures/blueprints-0.1"


def prices(cheap_hour):
    return [0.1 if hour == cheap_hour else 0.3 for hour in range(10, 40)]


def window(hour, power_kw, target_percent):
    starts_at, ends_at = (f"2026-01-15T{each - 1}:00:00+00:00" for each in (hour, hour + 1))
    return {"starts_at": starts_at, "ends_at": ends_at, "power_kw": power_kw, "target_percent": target_percent}


async def set_up(home, cheap_hour, **grid):
    """An empty battery that is worth filling in the one cheap hour."""
    battery = {"capacity_kwh": 10, "initial_kwh": home.set("sensor.soc", "0", "%"), "max_power_kw": 5}
    devices = {
        "Grid": ("grid", {"import_price": home.set_hourly("sensor.price", prices(cheap_hour))} | grid),
        "Home": ("load", {"power_kw": 1}),
        "Battery": ("battery", battery | {"final_value": 0.2, "roundtrip_efficiency": 1, "discharge_cost": 0.01}),
    }
    await home.set_up(devices, period_minutes=60, horizon_hours=12)


@pytest.fixture
async def start_blueprint(hass, home, tmp_path):
    """Starts the blueprint, by default as it was released, and gives the list of its writes."""
    hass.config.config_dir = str(tmp_path)

    async def start(folder=RELEASED, **more):
        shutil.copytree(folder, tmp_path / "blueprints/automation/wattahead")
        inputs = {"command": MODE, "self_consumption": [{"action": "inverter.write"}], **more}
        automation = {"use_blueprint": {"path": "wattahead/battery.yaml", "input": inputs}}
        writes = async_mock_service(hass, "inverter", "write")
        assert await async_setup_component(hass, "automation", {"automation": automation})
        await home.wait(minutes=1)  # a new automation is given the command once
        writes.clear()
        return writes

    yield start
    await hass.services.async_call("automation", "turn_off", {"entity_id": "all"}, blocking=True)


async def test_the_mode_tells_its_end_and_the_coming_windows(home):
    await set_up(home, 12, export_price=home.set_hourly("sensor.sell", [0.9 * (n == 3) for n in range(30)]))
    assert home.attribute(MODE, "ends_at") == "2026-01-15T11:00:00+00:00"
    assert home.attribute(MODE, "charge_windows") == [window(12, 5, 50)]
    assert home.attribute(MODE, "export_windows") == [window(13, 5, 0)]
    assert {"charge_windows", "export_windows"} <= home.hass.states.get(MODE).state_info["unrecorded_attributes"]
    await home.go_to("12:00")
    assert (home.state(MODE), home.attribute(MODE, "ends_at")) == ("charge", "2026-01-15T12:00:00+00:00")


async def test_plans_that_keep_their_windows_write_nothing(home, start_blueprint):
    await set_up(home, 18)
    writes, plans = await start_blueprint(), set()
    for step in range(12):
        home.set("sensor.soc", str(step % 3), "%")
        await home.wait(minutes=5)
        plans.add(home.entry.runtime_data.published.boundaries[0])
    assert (len(writes), len(plans)) == (0, 12)


async def test_a_window_that_moves_with_every_plan_writes_once_in_six_hours(home, start_blueprint):
    await set_up(home, 18)
    writes = await start_blueprint()
    for hour in (19, 20, 18, 19, 21, 20):
        home.set_hourly("sensor.price", prices(hour))
        await home.wait(minutes=5)
        assert (len(writes), home.attribute(MODE, "charge_windows")) == (1, [window(19, 5, 50)])
    for _ in range(11):
        await home.wait(minutes=30)
    assert len(writes) == 1
    await home.wait(minutes=30)
    assert (len(writes), home.attribute(MODE, "charge_windows")) == (2, [window(20, 5, 50)])


@pytest.mark.parametrize("uses_windows", [False, True])
async def test_the_blueprint_writes_for_moved_windows_only_if_asked_and_not_for_a_reload(
    home, start_blueprint, uses_windows
):
    await set_up(home, 18)
    writes = await start_blueprint(
        Path(__file__).parents[2] / "blueprints/automation/wattahead", uses_windows=uses_windows
    )
    home.set_hourly("sensor.price", prices(20))
    await home.wait(minutes=5)
    assert home.attribute(MODE, "charge_windows") == [window(20, 5, 50)]
    await home.hass.config_entries.async_reload(home.entry.entry_id)
    await home.wait(minutes=1)
    assert (home.state(MODE), len(writes)) == ("self_consumption", uses_windows)
