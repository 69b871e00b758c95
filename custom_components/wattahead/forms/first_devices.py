"""The forms that make a first site from the Energy dashboard, and ask only what that does not know."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from homeassistant.const import ATTR_CONFIG_ENTRY_ID
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from ..core.errors import ScenarioError
from ..core.schema.fields import Field, Tier
from ..core.schema.spans import Item
from ..core.site.base.kind import DeviceSettings
from ..core.site.kinds import KINDS, device_settings
from ..core.site.kinds.battery.kind import BatteryKind
from ..core.site.kinds.electric_vehicle.kind import ElectricVehicleKind
from ..core.site.kinds.grid.kind import GridKind
from ..core.site.kinds.load import LoadKind
from ..core.site.kinds.solar import SolarKind
from ..hardware.binding import Binding
from ..hardware.wiring import CONTROL, HARDWARE, WATCH
from ..sources.energy_dashboard import Dashboard, battery_values
from .contracts import GridForm
from .form import Form, suggestions
from .hardware import async_found, async_take, unasked
from .inputs import Context
from .questions import PEAK

MAX_BATTERIES = 4
TARIFF_FIELDS = tuple(field for field in GridKind.fields if field.tier is Tier.ESSENTIAL)
BATTERY_FIELDS = tuple(
    field for field in BatteryKind.fields if field.name in ("capacity_kwh", "initial_kwh", "max_power_kw")
)
CAR_FIELDS = tuple(
    field
    for field in ElectricVehicleKind.fields
    if field.name in ("capacity_kwh", "state_of_charge", "energy_to_add_kwh", "max_current_a", "phases")
)
CAR = "car"
_OFFERED = {HARDWARE.name: BatteryKind.name, "charger": ElectricVehicleKind.name}


@dataclass(frozen=True)
class _Chosen:
    """A device's settings that name its hardware, and the fields which that makes needless."""

    values: Item
    unasked: Collection[str]


_NONE = _Chosen({}, ())


class FirstDevices:
    """A form for the tariff, and one for what is missing of the batteries and panels."""

    def __init__(self, dashboard: Dashboard, context: Context, names: Mapping[str, str], asks_peak: bool) -> None:
        """`names` are the translated names of the device types."""
        self._dashboard, self._names = dashboard, names
        prices, providers = dashboard.prices(), context.providers["import_price"]
        if "import_price" not in prices and len(providers) == 1:
            prices["import_price"] = {ATTR_CONFIG_ENTRY_ID: next(iter(providers))}
        self.tariff = GridForm(TARIFF_FIELDS, None, prices, context)
        self._context, self._asks_peak = context, asks_peak
        self._batteries = dict(enumerate(dashboard.batteries[:MAX_BATTERIES], 1))
        self._chosen: dict[int | str, _Chosen] = {}  # by a battery's number, or CAR
        self.details = self._details()

    def found(self, hass: HomeAssistant) -> dict[str, dict[str, Binding]]:
        """The installed hardware, by the field that offers it."""
        return {name: async_found(hass, KINDS[kind], self._context) for name, kind in _OFFERED.items()}

    async def async_choose(self, hass: HomeAssistant, answers: Item) -> None:
        """Take the hardware that was chosen, so that the details form asks only what that cannot tell."""
        self._batteries, self._chosen = dict(enumerate(self._dashboard.batteries[:MAX_BATTERIES], 1)), {}
        found = self.found(hass)
        for name, kind in _OFFERED.items():
            if binding := found[name].get(answers.get(name, "")):
                values = {HARDWARE.name: binding.id, CONTROL.name: answers.get(CONTROL.name, WATCH)}
                told = await async_take(hass, self._device(kind, values), self._context)
                key = self._number_of(hass, binding, len(found[name])) if name == HARDWARE.name else CAR
                self._chosen[key] = _Chosen(values, unasked(KINDS[kind], told))
        self.details = self._details()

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
            devices.append(device_settings(key, BatteryKind.name, name, self._with_hardware(number, values)))
        if CAR in self._chosen:
            typed = {each.name: details[key] for each in CAR_FIELDS if (key := f"{each.name}_{CAR}") in details}
            car = self._with_hardware(CAR, suggestions(ElectricVehicleKind.fields) | typed)
            devices.append(replace(self._device(ElectricVehicleKind.name, car), id=CAR))
        return devices

    def as_asked(self, device: DeviceSettings, error: ScenarioError) -> ScenarioError | None:
        """A device's error, moved to the field of the details form that asked for the value. None if no field did."""
        asked = ScenarioError(error.cause, field=f"{error.field}_{device.id.rpartition('_')[2]}")
        return asked if self.details.locate(asked)[0] else None

    def _details(self) -> Form:
        asked: list[Field] = [PEAK] if self._asks_peak else []
        for number, battery in self._batteries.items():
            known = {*battery_values(battery), *self._chosen.get(number, _NONE).unasked}
            missing = (field for field in BATTERY_FIELDS if field.name not in known)
            asked += [replace(field, name=f"{field.name}_{number}", required=True) for field in missing]
        if car := self._chosen.get(CAR):
            missing = (field for field in CAR_FIELDS if field.name not in car.unasked)
            asked += [replace(field, name=f"{field.name}_{CAR}", tier=Tier.ESSENTIAL) for field in missing]
        # A battery's size is not to be guessed, so only its power is offered.
        offered = {name: value for name, value in suggestions(asked).items() if not name.startswith("capacity_kwh")}
        return Form(asked, None, {name: value for name, value in offered.items() if name != PEAK.name}, self._context)

    def _with_hardware(self, key: int | str, values: Item) -> Item:
        chosen = self._chosen.get(key, _NONE)
        return {**{name: value for name, value in values.items() if name not in chosen.unasked}, **chosen.values}

    def _number_of(self, hass: HomeAssistant, binding: Binding, found_count: int) -> int:
        """The dashboard's battery that is this hardware. If none is, one is added."""
        anchor, registry = binding.entries[binding.section.anchor][0], er.async_get(hass)

        def kinship(number: int) -> int:
            named = (registry.async_get(each) for each in self._batteries[number].values() if isinstance(each, str))
            entries = [each for each in named if each and each.config_entry_id == anchor.config_entry_id]
            return max((1 + (each.device_id == anchor.device_id) for each in entries), default=0)

        nearest = max(self._batteries, key=kinship, default=0)
        if not nearest or not (kinship(nearest) or len(self._batteries) == found_count == 1):
            nearest = min(len(self._batteries) + 1, MAX_BATTERIES)
            self._batteries[nearest] = {}
        return nearest

    def _device(self, device_type: str, values: Item) -> DeviceSettings:
        return device_settings(device_type, device_type, self._names[device_type], values)
