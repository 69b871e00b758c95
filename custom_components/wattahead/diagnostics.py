"""The download that `wattahead plan` replays."""

from dataclasses import asdict

from homeassistant.core import HomeAssistant

from .coordinator import WattaheadConfigEntry
from .core.site.cycle.fallback import subject_of
from .core.site.cycle.remembering import stored_memory
from .forecasting.forecaster import Trained


async def async_get_config_entry_diagnostics(hass: HomeAssistant, entry: WattaheadConfigEntry) -> dict[str, object]:
    """The last scenario and its plan, with the settings and memory behind them. A refused scenario has no plan."""
    coordinator = entry.runtime_data
    published, refused = coordinator.published, coordinator.data.refused_scenario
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
        "hardware": coordinator.hardware.diagnostics(),
        "learned": {
            subject_of(place): each.shown | {"error": each.error} if isinstance(each, Trained) else str(each)
            for place, each in coordinator.learner.results.items()
        },
        "memory": stored_memory(coordinator.store.memory),
    }
