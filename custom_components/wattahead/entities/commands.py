"""The commands as entities. Each device has one whose state and attributes are its whole command."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, override

from homeassistant.components.binary_sensor import BinarySensorEntity, BinarySensorEntityDescription
from homeassistant.components.sensor import SensorEntity
from homeassistant.core import callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.entity import EntityDescription
from homeassistant.util import dt as dt_util

from ..coordinator import SiteCoordinator
from ..core.site.base.kind import DeviceSettings
from ..core.site.base.outputs import Measure
from ..core.site.control.driver import Command, CommandOutput, SteeredKind
from ..core.site.cycle.controller import Issued
from ..core.site.kinds import KINDS
from ..entity import RememberedEntity
from .measures import describe_sensor

DECIMALS = 1
HEADROOM = describe_sensor("headroom", Measure.POWER, max_decimals=DECIMALS)


def command_sensors(coordinator: SiteCoordinator, device: DeviceSettings) -> Iterator[SensorEntity]:
    """The sensors of a device's command, or of a grid's headroom."""
    for output in (each for each in _outputs(device) if each.measure is not Measure.ON_OFF):
        description = describe_sensor(output.key, output.measure, output.options, DECIMALS)
        yield CommandSensor(coordinator, description, device, output)
    if device.id in coordinator.control.bounded_ids:
        yield HeadroomSensor(coordinator, HEADROOM, device)


def command_binary_sensors(coordinator: SiteCoordinator, device: DeviceSettings) -> Iterator[BinarySensorEntity]:
    """The entities for the parts of a device's command that are on or off."""
    for output in (each for each in _outputs(device) if each.measure is Measure.ON_OFF):
        yield CommandBinarySensor(coordinator, BinarySensorEntityDescription(key=output.key), device, output)


def _outputs(device: DeviceSettings) -> tuple[CommandOutput, ...]:
    return device.kind.commands(device) if isinstance(device.kind, SteeredKind) else ()


def _shown(name: str, value: Any) -> Any:
    """A field as an entity shows it: an instant as text, and records as a list."""
    if isinstance(value, tuple):
        return [{key: _shown(key, part) for key, part in record.items()} for record in value]
    return dt_util.utc_from_timestamp(float(value)).isoformat() if value and name.endswith("_at") else value


class _LiveEntity(RememberedEntity):
    """An entity that follows the site's live control, with a plan or without."""

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self.async_on_remove(async_dispatcher_connect(self.hass, self.coordinator.control.signal, self._on_command))

    @callback
    def _on_command(self, device_id: str) -> None:
        if device_id == self._device.id:
            self.async_write_ha_state()


class _CommandEntity(_LiveEntity):
    """One field of a device's command. Each change of it makes an automation write to the device."""

    _unrecorded_attributes = frozenset(
        name
        for kind in KINDS.values()
        if isinstance(kind, SteeredKind)
        for output in kind.command_outputs
        for name in output.unrecorded
    ) | {"given_at"}

    def __init__(
        self,
        coordinator: SiteCoordinator,
        description: EntityDescription,
        device: DeviceSettings,
        output: CommandOutput,
    ) -> None:
        super().__init__(coordinator, description, device)
        self._output = output

    @property
    def _issued(self) -> Issued[Command]:
        return self.coordinator.control.result.issued[self._device.id]

    def _field(self, name: str) -> str | float | None:
        value: str | float | None = _shown(name, getattr(self._issued.command, name))
        return value

    @property
    @override
    def extra_state_attributes(self) -> dict[str, object] | None:
        if (names := self._output.attributes) is None:
            return None
        status: dict[str, object] = {"controlled": self._issued.command.controlled, "attempt": self._issued.attempt}
        status |= {"given_at": _shown("given_at", self._issued.at)}
        outlook = asdict(self._issued.outlook)
        ahead = {name: _shown(name, outlook[name]) for name in self._output.outlook}
        return {**{name: self._field(name) for name in names}, **status, **ahead}


class CommandSensor(_CommandEntity, SensorEntity):
    """The commanded mode, setpoint or limit of a device."""

    @property
    @override
    def native_value(self) -> str | float | None:
        return self._field(self._output.field)


class CommandBinarySensor(_CommandEntity, BinarySensorEntity):
    """On while the device is told to run."""

    @property
    @override
    def is_on(self) -> bool:
        return bool(self._field(self._output.field))


class HeadroomSensor(_LiveEntity, SensorEntity):
    """How much more the grid can give now. Unknown while nothing bounds it, as outside a peak charge's hours."""

    @property
    @override
    def available(self) -> bool:
        return self.coordinator.steers(self._device.id)

    @property
    @override
    def native_value(self) -> float | None:
        headroom_kw = self.coordinator.control.result.headroom_kw.get(self._device.id)
        return None if headroom_kw is None else round(headroom_kw, 1) + 0.0
