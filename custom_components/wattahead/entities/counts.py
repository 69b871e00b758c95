"""Sensors for what the site has counted."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import override

from homeassistant.components.sensor import SensorDeviceClass, SensorEntity, SensorEntityDescription, SensorStateClass
from homeassistant.const import UnitOfEnergy, UnitOfPower

from ..core.site.base.kind import SiteState
from ..core.site.base.options import DeviceSettings
from ..core.site.kinds.deferrable import delivered_kwh, is_counted
from ..core.site.kinds.grid.peaks import has_peak_charge, peak_so_far_kw
from ..entity import RememberedEntity


@dataclass(frozen=True, kw_only=True)
class Count(SensorEntityDescription):
    """One figure from a device's memory."""

    value: Callable[[DeviceSettings, SiteState], float]
    applies: Callable[[DeviceSettings], bool]
    suggested_display_precision: int = 2


COUNTS = (
    Count(
        key="peak_so_far",
        value=peak_so_far_kw,
        applies=lambda device: has_peak_charge(device.values),
        device_class=SensorDeviceClass.POWER,
        native_unit_of_measurement=UnitOfPower.KILO_WATT,
        state_class=SensorStateClass.MEASUREMENT,
    ),
    Count(
        key="energy_delivered",
        value=delivered_kwh,
        applies=is_counted,
        device_class=SensorDeviceClass.ENERGY,
        native_unit_of_measurement=UnitOfEnergy.KILO_WATT_HOUR,
    ),
)


class CountSensor(RememberedEntity, SensorEntity):
    """Shows one count."""

    entity_description: Count

    @property
    @override
    def native_value(self) -> float:
        return round(self.entity_description.value(self._device, self.coordinator.situation), 3)
