"""Who may call which action, and what becomes of a call whose caller has gone."""

import asyncio
import threading

import pytest
from homeassistant.core import Context
from homeassistant.exceptions import Unauthorized
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import MockUser

from custom_components.wattahead.core import Planner

BATTERY = {"capacity_kwh": 10, "initial_kwh": "50%", "max_power_kw": 2}
DEVICES = {
    "Grid": ("grid", {"import_price": 0.3}),
    "Battery": ("battery", BATTERY),
    "Washer": ("schedulable_load", {"power_kw": 2, "duration_hours": 1, "repeat": "on_request"}),
}
SCENARIO = {
    "start": "2026-01-15T00:00Z",
    "period_minutes": 60,
    "horizon_hours": 2,
    "devices": [{"type": "grid", "name": "grid", "import_price": 0.3}],
}
CHANGES = {  # each with the entity that does the same
    "override": ("switch.battery_charge_now", {"override": "charge_now"}),
    "set_price": ("switch.site_pause_control", {"end": "2026-01-15 12:00", "price": 1}),
    "request_run": ("switch.washer_requested", {}),
    "start_run": ("button.washer_start_now", {}),
    "skip_run": ("button.washer_skip", {}),
    "replan": ("sensor.site_status", {}),
}


async def call(home, action, user=None):
    entity_id, data = CHANGES[action]
    if "site" not in entity_id:
        data = data | {"device_id": er.async_get(home.hass).async_get(entity_id).device_id}
    await home.hass.services.async_call("wattahead", action, data, True, Context(user_id=user and user.id))


async def test_an_action_takes_the_right_to_control_its_entity(home, hass_read_only_user):
    await home.set_up(DEVICES, period_minutes=60, horizon_hours=4)
    store = home.entry.runtime_data.store
    for action, (entity_id, _) in CHANGES.items():
        before = store.memory
        with pytest.raises(Unauthorized):
            await call(home, action, hass_read_only_user)
        assert store.memory == before
        user = MockUser().add_to_hass(home.hass)
        user.mock_policy({"entities": {"entity_ids": {entity_id: True}}})
        await call(home, action, user)
        await home.hass.async_block_till_done()
    context = Context(user_id=hass_read_only_user.id)
    assert await home.hass.services.async_call("wattahead", "get_plan", {}, True, context, return_response=True)


async def test_heavy_actions_are_not_for_a_user_who_may_control_everything(home):
    await home.set_up(DEVICES, period_minutes=60, horizon_hours=4)
    user = MockUser().add_to_hass(home.hass)
    user.mock_policy({"entities": True})
    heavy = {"plan": {"scenario": SCENARIO}, "backtest": {}, "read_forecast": {"entity_id": "a.b", "kind": "power"}}
    for action, data in heavy.items():
        with pytest.raises(Unauthorized):
            await home.hass.services.async_call(
                "wattahead", action, data, True, Context(user_id=user.id), return_response=True
            )


@pytest.mark.parametrize("action", ["override", "set_price", "start_run"])
async def test_an_action_waits_for_the_reload_after_an_edit(home, action):
    await home.set_up(DEVICES, period_minutes=60, horizon_hours=4)
    before, battery = home.entry.runtime_data, home.entry.subentries["Battery"]
    home.hass.config_entries.async_update_subentry(home.entry, battery, data=BATTERY | {"max_power_kw": 3})
    await call(home, action)
    assert home.entry.runtime_data is not before
    assert home.entry.runtime_data.store.memory != before.store.memory


@pytest.fixture
async def solves(hass, enable_custom_integrations, monkeypatch):
    """A queue of the time limits of solves as they begin. One with a limit over 20 s lasts until it is cancelled."""
    begun, plan, cancel, cancelled = asyncio.Queue(), Planner.plan, Planner.cancel, threading.Event()

    def slow_plan(planner, scenario):
        hass.loop.call_soon_threadsafe(begun.put_nowait, scenario["time_limit_seconds"])
        assert scenario["time_limit_seconds"] <= 20 or cancelled.wait(20)
        return plan(planner, scenario)

    monkeypatch.setattr(Planner, "plan", slow_plan)
    monkeypatch.setattr(Planner, "cancel", lambda planner: (cancel(planner), cancelled.set()))
    assert await async_setup_component(hass, "wattahead", {})
    return begun


@pytest.mark.parametrize("kind", ["call_service", "execute_script"])
async def test_plans_take_turns_within_a_limit_and_end_with_their_websocket(hass, solves, hass_ws_client, kind):
    client, data = await hass_ws_client(hass), {"scenario": SCENARIO | {"time_limit_seconds": "1 h"}}
    messages = {
        "call_service": {"domain": "wattahead", "service": "plan", "service_data": data, "return_response": True},
        "execute_script": {"sequence": [{"action": "wattahead.plan", "data": data, "response_variable": "plan"}]},
    }
    await client.send_json_auto_id({"type": kind, **messages[kind]})
    assert await solves.get() == 60
    data = {"scenario": SCENARIO | {"time_limit_seconds": 5}}
    second = asyncio.ensure_future(hass.services.async_call("wattahead", "plan", data, True, return_response=True))
    await asyncio.sleep(0.2)
    assert solves.empty()
    await client.close()
    assert (await asyncio.wait_for(second, 15))["status"] == "optimal"
    assert await solves.get() == 5
