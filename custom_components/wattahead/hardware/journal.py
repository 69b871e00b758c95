"""Tells of each write, with its cause, in the logbook and to the day record."""

from collections.abc import Callable
from dataclasses import dataclass

from homeassistant.const import ATTR_DOMAIN, ATTR_ENTITY_ID, ATTR_NAME, EVENT_LOGBOOK_ENTRY, Platform
from homeassistant.core import Context, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN, LOGGER
from ..core.messages import Message
from ..storage.memory import UNHURRIED_SECONDS
from .record import DeviceRecord, HardwareStore

STATUS_KEY = "steering"


@dataclass(frozen=True)
class WriteJournal:
    """The journal of one device. Its lines show with the device's sensor `STATUS_KEY`."""

    hass: HomeAssistant
    store: HardwareStore
    device_id: str
    word: Callable[[str], str]
    on_line: Callable[[Message], None] | None = None

    @property
    def record(self) -> DeviceRecord:
        """The device's record."""
        return self.store.records[self.device_id]

    @callback
    def tell(self, message: Message, context: Context | None = None) -> None:
        """Add a line. With a write's context, the logbook also names it as the cause of the entity's change."""
        text, registry = self.word(message), er.async_get(self.hass)
        LOGGER.debug("%s %s", self.record.name, text)
        if self.on_line:
            self.on_line(message)
        self.store.async_save_soon(UNHURRIED_SECONDS)
        entry = {ATTR_NAME: self.record.name, "message": text, ATTR_DOMAIN: DOMAIN}
        if entity_id := registry.async_get_entity_id(Platform.SENSOR, DOMAIN, f"{self.device_id}_{STATUS_KEY}"):
            entry[ATTR_ENTITY_ID] = entity_id
        self.hass.bus.async_fire(EVENT_LOGBOOK_ENTRY, entry, context=context)
