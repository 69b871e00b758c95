"""The sensors of a site and its devices."""

from collections.abc import Iterator
from functools import partial

from homeassistant.components.sensor import SensorEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import WattaheadConfigEntry
from .core.site.base.kind import DeviceSettings
from .entities.commands import command_sensors
from .entities.devices import output_sensors, shortfall_sensors, status_sensors
from .entities.forecast_error import error_sensors
from .entities.hardware import hardware_sensors
from .entities.reasons import ExpectedSavingSensor, reason_sensors
from .entities.savings import account_sensors
from .entities.site import plan_sensors
from .entity import add_for_devices

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: WattaheadConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the sensors of a site."""
    coordinator, currency = entry.runtime_data, hass.config.currency
    async_add_entities(
        [
            *plan_sensors(coordinator, currency),
            ExpectedSavingSensor(coordinator, currency),
            *account_sensors(coordinator, currency),
        ]
    )

    def sensors_of(device: DeviceSettings) -> Iterator[SensorEntity]:
        for make in (output_sensors, command_sensors, shortfall_sensors, reason_sensors, status_sensors):
            yield from make(coordinator, device)

    add_for_devices(coordinator, async_add_entities, sensors_of)
    add_for_devices(coordinator, async_add_entities, partial(error_sensors, coordinator))
    add_for_devices(coordinator, async_add_entities, partial(hardware_sensors, coordinator))
