"""Entities that every plan changes a little. Each change is a row in the recorder, so slight ones wait."""

from enum import Enum, auto
from typing import override

from homeassistant.core import callback

from ..core.site.base.clock import next_boundary
from ..entity import WattaheadEntity
from ..runtime.published import NOTABLE_SHARE


class Cadence(Enum):
    """How soon a change of an entity's state is shown."""

    AT_ONCE = auto()
    EACH_PERIOD = auto()
    EACH_EDITION = auto()


class PacedEntity(WattaheadEntity):
    """Shows what matters at once, and everything once in each of the coordinator's editions."""

    _cadence = Cadence.AT_ONCE
    _shown_state: object = None
    _shown_gist: object = None
    _shown_edition = _shown_period = -1.0

    @property
    def _gist(self) -> object:
        """What must be shown as soon as it changes, beside the state."""
        return None

    def _has_departed(self) -> bool:
        """Whether the entity has moved far from what it shows."""
        return False

    def _note_shown(self) -> None:
        """Remember whatever `_has_departed` compares with."""

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self._shown_state, self._shown_gist = self.state, (self.available, self._gist)
        self._note_shown()

    @callback
    @override
    def _handle_coordinator_update(self) -> None:
        coordinator, settings = self.coordinator, self.coordinator.settings
        period = next_boundary(coordinator.now, settings.options, settings.zone)
        may_change = self._cadence is Cadence.AT_ONCE or (
            self._cadence is Cadence.EACH_PERIOD and period != self._shown_period
        )
        state, gist = self.state, (self.available, self._gist)
        if (
            coordinator.edition != self._shown_edition
            or gist != self._shown_gist
            or (may_change and state != self._shown_state)
            or self._has_departed()
        ):
            before = self.hass.states.get(self.entity_id)
            self.async_write_ha_state()
            self._shown_state, self._shown_gist = state, gist
            self._note_shown()
            # A write that changes nothing makes no row, and so does not use up the edition or the period.
            if self.hass.states.get(self.entity_id) is not before:
                self._shown_edition, self._shown_period = coordinator.edition, period


class PlannedSum(PacedEntity):
    """A sum of money over the whole plan."""

    _cadence = Cadence.EACH_PERIOD

    @override
    def _has_departed(self) -> bool:
        now, shown = self.state, self._shown_state
        if isinstance(now, float) and isinstance(shown, float):
            return abs(now - shown) > NOTABLE_SHARE * abs(shown)
        return now != shown
