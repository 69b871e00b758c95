"""The commands as entities. Each device has one whose state and attributes are its whole command."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, override

from homeassistant.components.binary_sensor import BinarySensorEntity, BinarySensorEntityDescription
from homeassistant.components.sensor import SensorDeviceClass, SensorEntity, SensorEntityDescription, SensorStateClass
from homeassistant.const import PERCENTAGE, UnitOfElectricCurrent, UnitOfPower, UnitOfTemperature
from homeassistant.core import callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.entity import EntityDescription
from homeassistant.util import dt as dt_util

from ..coordinator import SiteCoordinator
from ..core.devices.battery.modes import MODES
from ..core.site.base.options import DeviceSettings
from ..core.site.cycle.controller import Issued
from ..core.site.kinds.grid.headroom import has_bound
from ..core.site.kinds.thermostat import SG_READY
from ..entity import WattaheadEntity


@dataclass(frozen=True, kw_only=True)
class CommandPart(SensorEntityDescription):
    """One field of a command. The sensor that has `attributes` is the one for automations."""

    field: str
    attributes: tuple[str, ...] = ()


_KILOWATTS: dict[str, Any] = {
    "device_class": SensorDeviceClass.POWER,
    "native_unit_of_measurement": UnitOfPower.KILO_WATT,
    "state_class": SensorStateClass.MEASUREMENT,
    "suggested_display_precision": 1,
}
_HEAT = (
    CommandPart(
        key="target_temperature",
        field="temperature_c",
        attributes=("temperature_c", "offset_c", "sg_ready"),
        device_class=SensorDeviceClass.TEMPERATURE,
        native_unit_of_measurement=UnitOfTemperature.CELSIUS,
        state_class=SensorStateClass.MEASUREMENT,
        suggested_display_precision=1,
    ),
    CommandPart(
        key="temperature_offset",
        field="offset_c",
        device_class=SensorDeviceClass.TEMPERATURE_DELTA,
        native_unit_of_measurement=UnitOfTemperature.CELSIUS,
        state_class=SensorStateClass.MEASUREMENT,
        suggested_display_precision=1,
    ),
    CommandPart(key="sg_ready", field="sg_ready", device_class=SensorDeviceClass.ENUM, options=list(SG_READY)),
)
PARTS: dict[str, tuple[CommandPart, ...]] = {
    "battery": (
        CommandPart(
            key="mode",
            field="mode",
            attributes=("power_kw", "target_percent"),
            device_class=SensorDeviceClass.ENUM,
            options=list(MODES),
        ),
        CommandPart(key="mode_power", field="power_kw", **_KILOWATTS),
        CommandPart(key="target_charge", field="target_percent", native_unit_of_measurement=PERCENTAGE),
    ),
    "electric_vehicle": (
        CommandPart(
            key="charging_current",
            field="current_a",
            attributes=("power_kw",),
            device_class=SensorDeviceClass.CURRENT,
            native_unit_of_measurement=UnitOfElectricCurrent.AMPERE,
            state_class=SensorStateClass.MEASUREMENT,
            suggested_display_precision=0,
        ),
    ),
    "solar": (
        CommandPart(key="export_limit", field="export_limit_kw", attributes=("production_limit_kw",), **_KILOWATTS),
    ),
    "heating": _HEAT,
    "thermal_load": _HEAT,
    "water_heater": _HEAT,
}
HEADROOM = SensorEntityDescription(key="headroom", **_KILOWATTS)
SHOULD_RUN = BinarySensorEntityDescription(key="should_run")
SWITCHED_TYPES = ("schedulable_load", "deferrable_load")


def command_sensors(coordinator: SiteCoordinator, device: DeviceSettings) -> Iterator[SensorEntity]:
    """Those of one device."""
    yield from (CommandSensor(coordinator, part, device) for part in PARTS.get(device.type, ()))
    if device.type == "grid" and has_bound(device):
        yield HeadroomSensor(coordinator, HEADROOM, device)


class _LiveEntity(WattaheadEntity):
    """It follows the site's control, with a plan or without."""

    def __init__(self, coordinator: SiteCoordinator, description: EntityDescription, device: DeviceSettings) -> None:
        super().__init__(coordinator, description, device)
        self._device = device

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self.async_on_remove(async_dispatcher_connect(self.hass, self.coordinator.control.signal, self._on_command))

    @property
    @override
    def available(self) -> bool:
        return True

    @property
    def _issued(self) -> Issued[Any]:
        return self.coordinator.control.steering.issued[self._device.id]

    def _with_status(self, attributes: dict[str, Any]) -> dict[str, Any]:
        return attributes | {"controlled": self._issued.command.controlled, "attempt": self._issued.attempt}

    @callback
    def _on_command(self, device_id: str) -> None:
        if device_id == self._device.id:
            self.async_write_ha_state()


class CommandSensor(_LiveEntity, SensorEntity):
    """It changes only when the device must be written to."""

    entity_description: CommandPart

    @property
    @override
    def native_value(self) -> str | float | None:
        value: str | float | None = getattr(self._issued.command, self.entity_description.field)
        return value

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any] | None:
        names = self.entity_description.attributes
        return self._with_status({name: getattr(self._issued.command, name) for name in names}) if names else None


class ShouldRunSensor(_LiveEntity, BinarySensorEntity):
    """On while the device is told to run."""

    @property
    @override
    def is_on(self) -> bool:
        return bool(self._issued.command.on)

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        if self._device.type != "schedulable_load":
            return self._with_status({})
        started_at = self._issued.command.started_at
        return self._with_status({"started_at": started_at and dt_util.utc_from_timestamp(started_at).isoformat()})


class HeadroomSensor(_LiveEntity, SensorEntity):
    """How much more the grid can give now. Unknown while nothing bounds it, as outside a peak charge's hours."""

    @property
    @override
    def available(self) -> bool:
        return self.coordinator.steers(self._device.id)

    @property
    @override
    def native_value(self) -> float | None:
        headroom_kw = self.coordinator.control.steering.headroom_kw.get(self._device.id)
        return None if headroom_kw is None else round(headroom_kw, 1) + 0.0
