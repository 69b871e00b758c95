"""A form's preview of a learned source's meters."""

from __future__ import annotations

import numpy as np
from homeassistant.core import HomeAssistant

from ..core.schema.spans import Item
from ..core.site.base.fields import ids_in
from ..sources.records import Records, async_fetch


async def async_check_meters(hass: HomeAssistant, options: Item) -> str:
    """How much history a learned source has. Raises a ScenarioError with the cause if it cannot be read."""
    added, subtracted = ids_in(options, "statistic_id"), ids_in(options, "subtract")
    records = await async_fetch(hass, {*added, *subtracted})
    return await hass.async_add_executor_job(_summary, records, added, subtracted)


def _summary(records: Records, added: list[str], subtracted: list[str]) -> str:
    power_kw = records.total_kw(added, subtracted)
    if (hours := power_kw.known_hours) < 48:
        return f"{hours:.0f} {'hour' if hours == 1 else 'hours'} of history so far"
    return f"{hours / 24:.0f} days of history, {24 * np.nanmean(power_kw.values):.1f} kWh a day"
