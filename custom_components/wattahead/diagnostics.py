"""The download that `wattahead plan` replays."""

from dataclasses import asdict

from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util

from .coordinator import WattaheadConfigEntry
from .core.site.cycle.fallback import subject_of
from .core.site.cycle.remembering import stored_memory
from .forecasting.forecaster import Trained
from .storage.days import Days
from .storage.messages import read_message


async def async_get_config_entry_diagnostics(hass: HomeAssistant, entry: WattaheadConfigEntry) -> dict[str, object]:
    """The last scenario and its plan, with the settings and memory behind them. A refused scenario has no plan."""
    coordinator = entry.runtime_data
    published, refused = coordinator.published, coordinator.data.refused_scenario
    days, hardware = await coordinator.days.async_read(), coordinator.hardware.diagnostics()
    logs = await hass.async_add_executor_job(lambda: {device_id: _log(days, device_id) for device_id in hardware})
    return {
        "scenario": refused or (published.site.to_plan() if published else None),
        "plan": published.plan.json if published and not refused else None,
        "problems": coordinator.health.all_causes,
        "settings": {
            **entry.data,
            "devices": [
                {"id": device.id, "type": device.kind.name, "name": device.name, **device.values}
                for device in coordinator.settings.devices
            ],
        },
        "commands": {device_id: asdict(each) for device_id, each in coordinator.control.result.issued.items()},
        "learned": {
            subject_of(place): each.shown | {"error": each.error} if isinstance(each, Trained) else str(each)
            for place, each in coordinator.learner.results.items()
        },
        "hardware": {device_id: each | {"log": logs[device_id]} for device_id, each in hardware.items()},
        "memory": stored_memory(coordinator.store.memory),
    }


def _log(days: Days, device_id: str) -> list[dict[str, str]]:
    """The lines of a device's hardware journal, in English."""
    sent = (each for day in days.values() if device_id in day.devices for each in day.devices[device_id].sent)
    return [
        {"at": dt_util.as_local(dt_util.utc_from_timestamp(each.at)).isoformat(), "text": str(read_message(each.line))}
        for each in sent
        if each.line
    ]
