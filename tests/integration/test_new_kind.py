"""A kind is added by one file, one line in the registry and its translations."""

import json

import pytest
from homeassistant.helpers import translation
from pytest_homeassistant_custom_component.common import CLIENT_ID

from custom_components.wattahead.core.site.kinds import KINDS
from tests.integration.dehumidifier import DehumidifierKind

WORDS = {
    "entry_type": "Dehumidifier",
    "step": {"user": {"data": {"name": "Name", "power_kw": "Power", "daily_hours": "Hours a day"}}},
    "error": {"invalid": "{cause}"},
}


@pytest.fixture
def added(monkeypatch):
    monkeypatch.setitem(KINDS, DehumidifierKind.name, DehumidifierKind())
    load = translation.load_json

    def with_words(path):
        texts = json.loads(json.dumps(load(path)))
        if "wattahead" in path.parts[-3]:
            texts["config_subentries"][DehumidifierKind.name] = WORDS
        return texts

    monkeypatch.setattr(translation, "load_json", with_words)


@pytest.mark.parametrize("disable_translations_once", [True])
async def test_a_new_kind_has_its_form_sensor_command_reason_and_place_on_the_card(
    disable_translations_once, added, home, hass_ws_client, hass_admin_user
):
    hass = home.hass
    prices = home.set_hourly("sensor.price", [0.4, 0.1, *[0.4] * 12])
    await home.set_up({"Grid": ("grid", {"import_price": prices})}, period_minutes=60, horizon_hours=14)

    flows = hass.config_entries.subentries
    form = await flows.async_init((home.entry.entry_id, "dehumidifier"), context={"source": "user"})
    answers = {"name": "Cellar", "power_kw": 0.5, "daily_hours": 1, "more": {}}
    refused = await flows.async_configure(form["flow_id"], answers | {"daily_hours": 25})
    assert refused["description_placeholders"]["cause"].startswith("Hours a day")
    assert (await flows.async_configure(form["flow_id"], answers))["type"] == "create_entry"
    await hass.async_block_till_done()

    assert home.forecast("sensor.cellar_planned_power")[:3] == [0, 0.5, 0]
    assert home.state("binary_sensor.cellar_should_run") == "off"
    assert home.attribute("sensor.cellar_reason", "key") == "wait_for_price"
    assert home.attribute("calendar.site_plan", "message") == "Cellar runs"
    await home.go_to("11:00")
    assert home.state("binary_sensor.cellar_should_run") == "on"

    token = hass.auth.async_create_access_token(await hass.auth.async_create_refresh_token(hass_admin_user, CLIENT_ID))
    client = await hass_ws_client(hass, token)
    await client.send_json_auto_id({"type": "wattahead/subscribe"})
    await client.receive_json()
    drawn = (await client.receive_json())["event"]["plan"]["devices"][1]
    assert (drawn["name"], drawn["look"]["icon"], drawn["power_kw"][0]) == ("Cellar", "air-humidifier", 0.5)
