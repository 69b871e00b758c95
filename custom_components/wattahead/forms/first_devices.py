"""The forms that make a first site from the Energy dashboard, and ask only what that does not know."""

from collections.abc import Mapping
from dataclasses import replace

from homeassistant.const import ATTR_CONFIG_ENTRY_ID

from ..core.errors import ScenarioError
from ..core.schema.fields import Field, Tier
from ..core.schema.spans import Item
from ..core.site.base.kind import DeviceSettings
from ..core.site.kinds import device_settings
from ..core.site.kinds.battery.kind import BatteryKind
from ..core.site.kinds.grid.kind import GridKind
from ..core.site.kinds.load import LoadKind
from ..core.site.kinds.solar import SolarKind
from ..sources.energy_dashboard import Dashboard, battery_values
from .form import Form, suggestions
from .inputs import Context
from .questions import PEAK

MAX_BATTERIES = 4
TARIFF_FIELDS = tuple(field for field in GridKind.fields if field.tier is Tier.ESSENTIAL)
BATTERY_FIELDS = tuple(
    field for field in BatteryKind.fields if field.name in ("capacity_kwh", "initial_kwh", "max_power_kw")
)


class FirstDevices:
    """A form for the tariff, and one for what is missing of the batteries and panels."""

    def __init__(self, dashboard: Dashboard, context: Context, names: Mapping[str, str], asks_peak: bool) -> None:
        """`names` are the translated names of the device types."""
        self._dashboard, self._names = dashboard, names
        prices, providers = dashboard.prices(), context.providers["import_price"]
        if "import_price" not in prices and len(providers) == 1:
            prices["import_price"] = {ATTR_CONFIG_ENTRY_ID: next(iter(providers))}
        self.tariff = Form(TARIFF_FIELDS, None, prices, context)
        self._batteries = dict(enumerate(dashboard.batteries[:MAX_BATTERIES], 1))
        asked: list[Field] = [PEAK] if asks_peak else []
        for number, battery in self._batteries.items():
            missing = (field for field in BATTERY_FIELDS if field.name not in battery_values(battery))
            asked += [replace(field, name=f"{field.name}_{number}", required=True) for field in missing]
        # A battery's size is not to be guessed, so only its power is offered.
        offered = {name: value for name, value in suggestions(asked).items() if name.startswith("max_power_kw")}
        self.details = Form(asked, None, offered, context)

    def battery_names(self) -> dict[str, str]:
        """The batteries' names by id. The id is also the placeholder in the form's labels."""
        usual = self._names[BatteryKind.name]
        return {
            f"battery_{number}": battery.get("name") or (f"{usual} {number}" if len(self._batteries) > 1 else usual)
            for number, battery in self._batteries.items()
        }

    def grid(self, tariff: Item) -> DeviceSettings:
        """The grid, with the tariff form's values."""
        return self._device(GridKind.name, tariff)

    def others(self, details: Item) -> list[DeviceSettings]:
        """The devices other than the grid, with the details form's values."""
        devices = [self._device(LoadKind.name, {"power_kw": self._dashboard.load()})]
        if provided := self._dashboard.forecast_solar():
            devices.append(self._device(SolarKind.name, {"forecast_kw": provided}))
        if learned := self._dashboard.learned_solar():
            learned |= {PEAK.name: details[PEAK.name]} if PEAK.name in details else {}
            solar = self._device(SolarKind.name, {"forecast_kw": learned})
            devices.append(replace(solar, id="solar_2", name=f"{solar.name} 2") if provided else solar)
        for (number, battery), (key, name) in zip(self._batteries.items(), self.battery_names().items(), strict=True):
            typed = {field.name: details.get(f"{field.name}_{number}") for field in BATTERY_FIELDS}
            values = suggestions(BatteryKind.fields) | typed | battery_values(battery)
            devices.append(device_settings(key, BatteryKind.name, name, values))
        return devices

    def as_asked(self, device: DeviceSettings, error: ScenarioError) -> ScenarioError | None:
        """A device's error, moved to the field of the details form that asked for the value. None if no field did."""
        asked = ScenarioError(error.cause, field=f"{error.field}_{device.id.rpartition('_')[2]}")
        return asked if self.details.locate(asked)[0] else None

    def _device(self, device_type: str, values: Item) -> DeviceSettings:
        return device_settings(device_type, device_type, self._names[device_type], values)
