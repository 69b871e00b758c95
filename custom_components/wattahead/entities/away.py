"""The site's switch for an absence, and its time of return."""

from collections.abc import Mapping
from datetime import datetime
from math import inf
from typing import Any, override

from homeassistant.components.datetime import DateTimeEntity, DateTimeEntityDescription
from homeassistant.components.switch import SwitchEntity, SwitchEntityDescription
from homeassistant.util import dt as dt_util

from ..coordinator import SiteCoordinator
from ..core.site.base.away import AwayMemory
from ..core.site.base.clock import to_text
from ..entity import PlanlessEntity


class AwaySwitch(PlanlessEntity, SwitchEntity):
    """On while nobody is at home, whether that was said here or by the calendar."""

    def __init__(self, coordinator: SiteCoordinator) -> None:
        super().__init__(coordinator, SwitchEntityDescription(key="away"))

    @property
    @override
    def is_on(self) -> bool:
        return self.coordinator.site_state.away.at(self.coordinator.now) is not None

    @property
    @override
    def extra_state_attributes(self) -> Mapping[str, object] | None:
        """The start and the end of the absence under way, or else of the next."""
        state = self.coordinator.site_state
        if not (ahead := state.away.during(state.now, inf)):
            return None
        return {key: at and to_text(at, state.settings.zone) for key, at in ahead[0]._asdict().items()}

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        if not self.is_on:
            self.coordinator.async_change_away(AwayMemory.leaving)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        self.coordinator.async_change_away(AwayMemory.returned)


class ReturnTime(PlanlessEntity, DateTimeEntity):
    """When the absence ends. It may be set before the switch, or after."""

    def __init__(self, coordinator: SiteCoordinator) -> None:
        super().__init__(coordinator, DateTimeEntityDescription(key="back_at"))

    @property
    @override
    def native_value(self) -> datetime | None:
        at = self.coordinator.store.memory.site.away.next_return(self.coordinator.now)
        return None if at is None else dt_util.utc_from_timestamp(at)

    @override
    async def async_set_value(self, value: datetime) -> None:
        self.coordinator.async_change_away(lambda away, now: away.returning(now, value.timestamp()))
