"""Every sample of the catalogue of formats, read through the action `wattahead.read_forecast`."""

import json
import re
from datetime import datetime, time
from pathlib import Path
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest
from homeassistant.core import SupportsResponse
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import MockConfigEntry, MockModule, mock_integration, mock_platform

SAMPLES = sorted((Path(__file__).parents[3] / "shared/formats/samples").glob("*.json"))
ENDLESS = ("schedule", "state")


def as_in_process(data, sample, key=None):
    if isinstance(data, dict):
        return {name: as_in_process(value, sample, name) for name, value in data.items()}
    if isinstance(data, list):
        return [as_in_process(value, sample) for value in data]
    if key in sample.get("datetime_keys", ()) and isinstance(data, str):
        moment = datetime.fromisoformat(data)
        local = moment.astimezone(ZoneInfo(sample["time_zone"]))
        return local if local.utcoffset() == moment.utcoffset() else moment
    return time.fromisoformat(data) if key in ("from", "to") and sample["source"] == "schedule" else data


def provide(home, sample):
    """Set up what the sample describes, and give the data that names it."""
    if "entities" in sample:
        for entity in sample["entities"]:
            home.hass.states.async_set(
                entity["entity_id"], entity["state"], as_in_process(entity["attributes"], sample)
            )
        return {"entity_id": [entity["entity_id"] for entity in sample["entities"]]}
    calls = sample["action"] if isinstance(sample["action"], list) else [sample["action"]]
    domain, name, data = (calls[0][key] for key in ("domain", "name", "data"))

    def respond(call):
        for known in calls:
            if known["data"].get("date") == call.data.get("date"):
                return as_in_process(known["response"], sample)
        raise HomeAssistantError("not published")

    async def solar_forecast(_hass, _entry_id):
        return calls[0]["response"]

    if name == "async_get_solar_forecast":
        mock_integration(home.hass, MockModule(domain))
        mock_platform(home.hass, f"{domain}.energy", SimpleNamespace(async_get_solar_forecast=solar_forecast))
        home.hass.config.components.add(domain)
    else:
        home.hass.services.async_register(domain, name, respond, None, SupportsResponse.ONLY)
    if "entity_id" in data:
        return home.set(data["entity_id"], "on", temperature_unit="°C", supported_features=3)
    entry = MockConfigEntry(domain=domain, data={"currency": data.get("currency")})
    entry.add_to_hass(home.hass)
    return {"config_entry_id": entry.entry_id} | ({"slot_minutes": 60} if data.get("resolution") == 60 else {})


def ahead(intervals, now):
    rows = [(*(datetime.fromisoformat(row[key]).timestamp() for key in ("start", "end")), row) for row in intervals]
    return [(start, end, row["value"]) for start, end, row in rows if end > now.timestamp()]


@pytest.mark.skipif(not SAMPLES, reason="needs ../shared")
@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
async def test_a_sample_reads_right(home, freezer, path):
    sample = json.loads(path.read_text())
    freezer.move_to(now := datetime.fromisoformat(sample["now"]))
    await home.hass.config.async_update(time_zone=sample["time_zone"])
    assert await async_setup_component(home.hass, "wattahead", {})
    data = provide(home, sample) | {"kind": sample["kind"]}
    if "error" in sample["expect"]:
        with pytest.raises(ServiceValidationError, match=re.escape(sample["expect"]["error"])):
            await home.action("read_forecast", **data)
        return
    answer = await home.action("read_forecast", **data)
    read, expected = ahead(answer["intervals"], now), ahead(sample["expect"]["intervals"], now)
    if answer["format"] in ENDLESS:
        read = [(start, min(end, expected[-1][1]), value) for start, end, value in read[: len(expected)]]
    assert answer["unit"] == sample["expect"]["unit"]
    assert read == [(start, end, pytest.approx(value, abs=1e-6)) for start, end, value in expected]
