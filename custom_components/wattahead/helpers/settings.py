"""A config entry as the settings of a site."""

from zoneinfo import ZoneInfo

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant

from ..core.site.base.kind import Settings
from ..core.site.base.options import SiteOptions
from ..core.site.kinds import device_settings


def time_zone(hass: HomeAssistant) -> ZoneInfo:
    """Home Assistant's time zone. It is already cached, so no file is read."""
    return ZoneInfo(hass.config.time_zone)


def read_settings(hass: HomeAssistant, entry: ConfigEntry) -> Settings:
    """A site's settings: the entry's data are its options, and each subentry is a device."""
    devices = tuple(
        device_settings(subentry.subentry_id, subentry.subentry_type, subentry.title, subentry.data)
        for subentry in entry.subentries.values()
    )
    return Settings(time_zone(hass), SiteOptions.read(entry.data), devices)
