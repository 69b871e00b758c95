"""Finds the entities that measure each device: its own, or else the Energy dashboard's."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress

from homeassistant.core import HomeAssistant, valid_entity_id

from ..const import DOMAIN
from ..core.errors import ScenarioError
from ..core.schema.fields import Field, Shape
from ..core.site.base.kind import Settings
from ..core.site.base.metering import FlowMeter
from ..core.site.base.roles import SiteRole
from ..core.site.inputs.sources import STATISTIC_ID
from ..core.site.savings.meters import DeviceMeter
from .energy_dashboard import Dashboard
from .meters import MeterReader


async def async_find_meters(hass: HomeAssistant, settings: Settings) -> list[DeviceMeter]:
    """The meters of a site's devices."""
    dashboard = await Dashboard.async_read(hass)
    if not dashboard or not _is_of_site(hass, dashboard, settings):
        dashboard = Dashboard([], [], [])
    meters = []
    for device in settings.devices:
        with suppress(ScenarioError):  # planning says what is wrong with the setting
            is_alone = len(settings.in_role(device.kind.role)) == 1
            ways = device.kind.flow_meters(device) + (dashboard.flow_meters(device.kind.role) if is_alone else [])
            meters += [DeviceMeter(device, meter) for meter in next(filter(_are_entities, ways), [])]
    return meters


def flow_reader(meter: DeviceMeter) -> MeterReader:
    """A reader whose samples come under the device's id and the meter's key."""
    return MeterReader(meter.device, Field(meter.key, Shape.QUANTITIES), meter.meter.entity_ids)


def _are_entities(meters: list[FlowMeter]) -> bool:
    """Whether all the meters are entities. A statistic that is no entity has no present value."""
    return all(meter.entity_ids and all(map(valid_entity_id, meter.entity_ids)) for meter in meters)


def _is_of_site(hass: HomeAssistant, dashboard: Dashboard, settings: Settings) -> bool:
    """Whether the Energy dashboard describes this site. Of several, it is the one that learns from its grid meter."""
    if len(hass.config_entries.async_entries(DOMAIN)) == 1:
        return True
    loads = (device.values.get(device.kind.forecast_field or "") for device in settings.in_role(SiteRole.LOAD))
    named = [load.get(STATISTIC_ID) or () for load in loads if isinstance(load, Mapping)]
    return any(meter in ids for meter in dashboard.import_meters for ids in named)
