"""The repair by which an owner lets a site steer again after its memory was lost."""

from typing import Any

from homeassistant.components.repairs import RepairsFlow, RepairsFlowResult
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import ATTR_CONFIG_ENTRY_ID
from homeassistant.core import HomeAssistant

from .const import Schema


async def async_create_fix_flow(hass: HomeAssistant, issue_id: str, data: dict[str, Any]) -> RepairsFlow:
    """The flow of the one issue that is fixable."""
    return LostMemoryFlow(data[ATTR_CONFIG_ENTRY_ID])


class LostMemoryFlow(RepairsFlow):
    """Says what may have been forgotten, and resumes control once that is confirmed."""

    def __init__(self, entry_id: str) -> None:
        self._entry_id = entry_id

    async def async_step_init(self, user_input: dict[str, Any] | None = None) -> RepairsFlowResult:
        """Begin the flow. Home Assistant passes the issue's data as input, which confirms nothing."""
        return await self.async_step_confirm()

    async def async_step_confirm(self, user_input: dict[str, Any] | None = None) -> RepairsFlowResult:
        """Ask for the confirmation, or act on it."""
        entry = self.hass.config_entries.async_get_entry(self._entry_id)
        if entry is None or entry.state is not ConfigEntryState.LOADED:
            return self.async_abort(reason="not_running")
        if user_input is None:
            return self.async_show_form(step_id="confirm", data_schema=Schema({}))
        entry.runtime_data.async_confirm_loss()
        return self.async_create_entry(data={})
