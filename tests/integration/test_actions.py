"""The actions that need a site, and the diagnostics."""

import json

import pytest
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers.json import json_dumps

from custom_components.wattahead.core.cli import main
from custom_components.wattahead.diagnostics import async_get_config_entry_diagnostics


async def set_up(home):
    price = home.set("sensor.price", "0.2", "EUR/kWh")
    devices = {"Grid": ("grid", {"import_price": price}), "House": ("load", {"power_kw": 1})}
    await home.set_up(devices, period_minutes=60, horizon_hours=2)


async def test_get_plan_gives_the_current_plan_and_replan_a_new_one(home):
    await set_up(home)
    home.set("sensor.price", "0.4", "EUR/kWh")
    assert (await home.action("get_plan"))["marginal_price"] == {"home": [0.2, 0.2]}
    assert (await home.action("replan", config_entry_id=home.entry.entry_id))["marginal_price"] == {"home": [0.4, 0.4]}
    assert home.state("sensor.site_marginal_price") == 0.4


async def test_get_plan_waits_for_the_plan_after_an_edit(home):
    await set_up(home)
    home.hass.config_entries.async_update_subentry(home.entry, home.entry.subentries["House"], data={"power_kw": 3})
    assert (await home.action("get_plan"))["devices"]["House"]["power_kw"] == [3, 3]


async def test_replan_says_why_there_is_no_plan(home):
    await home.set_up({"Grid": ("grid", {"import_price": home.set("sensor.price", "unavailable")})})
    with pytest.raises(ServiceValidationError, match=r"Site has no plan: .*sensor\.price is unavailable"):
        await home.action("replan")


@pytest.mark.parametrize("devices", [None, [7], [{"type": ["grid"]}], [{"type": "load", "power_kw": {"entity_id": 5}}]])
async def test_a_malformed_scenario_is_refused(home, devices):
    await set_up(home)
    with pytest.raises(ServiceValidationError, match="cannot be planned"):
        await home.action("plan", scenario={"start": "2026-01-15T00:00Z", "devices": devices})


async def test_the_command_replays_the_diagnostics(home, tmp_path, capsys):
    await set_up(home)
    diagnostics = await async_get_config_entry_diagnostics(home.hass, home.entry)
    (path := tmp_path / "download.json").write_text(json_dumps({"home_assistant": {}, "data": diagnostics}))
    capsys.readouterr()
    assert main(["plan", str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["devices"] == diagnostics["plan"]["devices"]
