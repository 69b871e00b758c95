"""A form's preview of a learned source's meters."""

from __future__ import annotations

import numpy as np
from homeassistant.core import HomeAssistant

from ..core.messages import Message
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
        one = Message("one_hour_of_history", "1 hour of history so far")
        return one if hours == 1 else Message("hours_of_history", "{hours:.0f} hours of history so far", hours=hours)
    daily_kwh = 24 * np.nanmean(power_kw.values)
    return Message("days_of_history", "{days:.0f} days of history, {kwh:.1f} kWh a day", days=hours / 24, kwh=daily_kwh)
