"""What a site still lacks for a complete set-up, and where each is mended."""

from collections.abc import Iterator

from homeassistant.components.automation import automations_with_entity
from homeassistant.const import STATE_ON, Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from ..card.payload import Json
from ..const import DOMAIN
from ..coordinator import SiteCoordinator
from ..core.site.base.fields import ChargersField
from ..core.site.base.kind import DeviceSettings
from ..core.site.base.outputs import Measure
from ..core.site.base.roles import SiteRole
from ..core.site.control.driver import SteeredKind
from ..core.site.inputs.sources import is_source
from ..sources.meters import live_readers


@callback
def gaps(hass: HomeAssistant, site: SiteCoordinator) -> Iterator[Json]:
    """Each gap as the key of its sentence, with its device's name, and the address at which it is mended."""
    settings = site.settings
    form = f"/config/integrations/integration/{DOMAIN}#config_entry={site.config_entry.entry_id}"
    metered = {meter.device.id for meter in site.days.meters}
    loads, flexible = settings.in_role(SiteRole.LOAD), [each for each in settings.devices if each.kind.baseline]
    for key, found in (("grid", settings.in_role(SiteRole.GRID)), ("load", loads), ("flexible", flexible)):
        if not found:
            yield {"key": key, "link": form}
    for grid in settings.in_role(SiteRole.GRID):
        if grid.id not in metered:
            yield {"key": "grid_meter", "name": grid.name, "link": form}
    if loads and not any(is_read(load.values.get(load.kind.forecast_field or "")) for load in loads):
        yield {"key": "load_forecast", "name": loads[0].name, "link": form}
    for device in flexible:
        entry = dr.async_get(hass).async_get_device_by_identifier((DOMAIN, device.id), site.config_entry.entry_id)
        page = f"/config/devices/device/{entry.id}" if entry else form
        for key in _device_gaps(hass, site, device):
            yield {"key": key, "name": device.name, "link": page if key in ("self_test", "watched") else form}


@callback
def followers(hass: HomeAssistant, device: DeviceSettings) -> list[str]:
    """The names of the automations that are switched on, and that name a part of the device's command."""
    registry, found = er.async_get(hass), set[str]()
    for output in device.kind.command_outputs if isinstance(device.kind, SteeredKind) else ():
        platform = Platform.BINARY_SENSOR if output.measure is Measure.ON_OFF else Platform.SENSOR
        if entity_id := registry.async_get_entity_id(platform, DOMAIN, f"{device.id}_{output.key}"):
            found.update(automations_with_entity(hass, entity_id))
    return sorted(state.name for each in found if (state := hass.states.get(each)) and state.state == STATE_ON)


def _device_gaps(hass: HomeAssistant, site: SiteCoordinator, device: DeviceSettings) -> Iterator[str]:
    steering, level = site.hardware.devices.get(device.id), device.kind.level(device)
    if level and not is_read(device.values.get(level.field)):
        yield "level"
    if not any(not isinstance(reader.about, ChargersField) for reader in live_readers(device)):
        yield "power_sensor"
    elif steering and steering.can_be_tested and steering.record.self_test is None:
        yield "self_test"
    if not (steering and steering.steers) and not followers(hass, device):
        yield "watched" if steering else "steering"


def is_read(value: object) -> bool:
    """Whether a setting comes from a source, or from a sum that has one."""
    terms = value.get("sum") if isinstance(value, dict) else None
    return any(map(is_read, terms)) if isinstance(terms, list) else is_source(value)
