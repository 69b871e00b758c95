"""A home in Amsterdam, at 10:02 on a Thursday."""

import logging
import traceback
from datetime import datetime, timedelta

import pytest
from homeassistant.config_entries import ConfigSubentryData
from homeassistant.helpers import config_validation as cv
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.common import MockConfigEntry, async_fire_time_changed_exact

from custom_components.wattahead.const import DOMAIN

DAY = datetime.fromisoformat("2026-01-15T00:00:00+01:00")

# The loop runs in debug mode, where noting each future's origin takes a quarter of the time. Errors keep their frames.
traceback.walk_stack = lambda frame: iter(())
logging.getLogger("sqlalchemy.engine").setLevel(logging.WARNING)  # the plugin would log every statement


class Home:
    def __init__(self, hass, freezer):
        self.hass, self._freezer, self.entry = hass, freezer, None

    async def set_up(self, devices=(), **options):
        """Write the entry directly. `devices` maps each title, which is also its id, to its type and its values."""
        subentries = [
            ConfigSubentryData(subentry_id=title, title=title, subentry_type=kind, data=values, unique_id=None)
            for title, (kind, values) in dict(devices).items()
        ]
        self.entry = MockConfigEntry(domain=DOMAIN, title="Site", data=options, subentries_data=subentries)
        self.entry.add_to_hass(self.hass)
        await self.hass.config_entries.async_setup(self.entry.entry_id)
        await self.hass.async_block_till_done()

    async def unload(self):
        assert await self.hass.config_entries.async_unload(self.entry.entry_id)
        await self.hass.async_block_till_done()

    async def reload(self):
        assert await self.hass.config_entries.async_reload(self.entry.entry_id)
        await self.hass.async_block_till_done()

    async def wait(self, **duration):
        await self.hass.async_block_till_done()
        self._freezer.tick(timedelta(**duration))
        async_fire_time_changed_exact(self.hass)
        await self.hass.async_block_till_done(wait_background_tasks=True)

    async def go_to(self, clock_time, days=0):
        due = DAY + timedelta(days=days) + cv.time_period_str(clock_time)
        await self.wait(seconds=(due - dt_util.utcnow()).total_seconds())

    async def action(self, name, **data):
        return await self.hass.services.async_call(DOMAIN, name, data, blocking=True, return_response=True)

    def state(self, entity_id):
        text = self.hass.states.get(entity_id).state
        try:
            return float(text)
        except ValueError:
            return text

    def attribute(self, entity_id, name):
        return self.hass.states.get(entity_id).attributes[name]

    def forecast(self, entity_id):
        return [row["value"] for row in self.attribute(entity_id, "forecast")]

    def set(self, entity_id, state, unit=None, **attributes):
        """Set an entity, and give the source that names it."""
        self.hass.states.async_set(entity_id, state, attributes | ({"unit_of_measurement": unit} if unit else {}))
        return {"entity_id": [entity_id]}

    def set_hourly(self, entity_id, values, unit="EUR/kWh", first_hour=10, **attributes):
        rows = [
            {"datetime": (DAY + timedelta(hours=hour)).isoformat(), "value": value}
            for hour, value in enumerate(values, first_hour)
        ]
        return self.set(entity_id, "0", unit, forecast=rows, **attributes)


@pytest.fixture
async def home(hass, freezer, enable_custom_integrations):
    await hass.config.async_update(time_zone="Europe/Amsterdam", currency="EUR")
    freezer.move_to(DAY + timedelta(hours=10, minutes=2))
    yield Home(hass, freezer)
    # The plugin unloads only loaded entries, so a site that a test's last edit reloads would be left running.
    await hass.async_block_till_done()
