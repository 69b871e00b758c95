"""The entities by which devices are steered and checked."""

from collections.abc import Iterator

from homeassistant.core import HomeAssistant, callback

from ..core.site.battery import CAR_CHARGERS, POWER_METER
from ..core.site.control.controller import STEERED_TYPES
from ..core.site.fields import METER, ActivityField, LiveMeterField
from ..core.site.home import kind_of
from ..core.site.metering import Sample, Samples
from ..core.site.problems import Problem
from ..core.site.settings import DeviceSettings, Settings
from ..witness import Watch, entities_of

_ONE_CHARGER = ActivityField(**vars(CAR_CHARGERS))


class Meters:
    """Reads their present states."""

    def __init__(self, hass: HomeAssistant, settings: Settings) -> None:
        self._hass = hass
        self._watches = [watch for device in settings.devices for watch in live_watches(device)]
        self.entity_ids = {entity_id for watch in self._watches for entity_id in watch.entity_ids}
        # The site's memory reports those that it counts by, and learning those that it learns from.
        self._own = [
            watch
            for watch in self._watches
            if watch.about is not METER and watch.about not in kind_of(watch.device).watched(watch.device)
        ]

    @callback
    def read(self, now: float) -> Samples:
        """One sample for each meter, and for each car charger."""
        samples: dict[tuple[str, str], list[Sample]] = {}
        for watch in self._watches:
            samples.setdefault((watch.device.id, watch.about.name), []).append(watch.read(self._hass, now))
        return samples

    def problems(self) -> Iterator[Problem]:
        """Why each that could not be read last time could not."""
        return filter(None, (watch.problem for watch in self._own))


def live_watches(device: DeviceSettings) -> Iterator[Watch]:
    """Those that the device's commands have a use for."""
    for about in kind_of(device).fields if device.type in (*STEERED_TYPES, "grid") else ():
        if about is CAR_CHARGERS:
            yield from (Watch(device, _ONE_CHARGER, [each]) for each in entities_of(device, about))
        elif (about is METER or isinstance(about, LiveMeterField | ActivityField)) and entities_of(device, about):
            yield Watch(device, about, entities_of(device, about), takes_totals=about is not POWER_METER)
