"""Starting an appliance now, and skipping its run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import override

from homeassistant.components.button import ButtonEntity, ButtonEntityDescription
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .actions.appliances import async_command
from .coordinator import WattaheadConfigEntry
from .core.site.kinds.appliance.appliance import Appliance
from .core.site.kinds.appliance.commands import skipped, started_now
from .entity import RunEntity, present_appliances

PARALLEL_UPDATES = 0


@dataclass(frozen=True, kw_only=True)
class Command(ButtonEntityDescription):
    """What a press does to the appliance."""

    change: Callable[[Appliance], Appliance]


COMMANDS = (Command(key="start_now", change=started_now), Command(key="skip", change=skipped))


async def async_setup_entry(
    hass: HomeAssistant, entry: WattaheadConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add them for a site."""
    for device in present_appliances(entry.runtime_data):
        buttons = [RunButton(entry.runtime_data, command, device) for command in COMMANDS]
        async_add_entities(buttons, config_subentry_id=device.id)


class RunButton(RunEntity, ButtonEntity):
    """One command."""

    entity_description: Command

    @override
    async def async_press(self) -> None:
        async_command(self.coordinator, self._device, self.entity_description.change)
