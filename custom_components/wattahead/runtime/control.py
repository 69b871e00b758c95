"""Looks at a site whenever its plan, its memory or a meter changes. A look takes no solve, so it is quick."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from math import inf
from typing import TYPE_CHECKING, Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.helpers.event import async_track_point_in_utc_time, async_track_state_change_event
from homeassistant.util import dt as dt_util
from homeassistant.util.hass_dict import HassKey
from homeassistant.util.signal_type import SignalType

from ..const import DOMAIN
from ..core.site.base.problems import Problem
from ..core.site.cycle.controller import Controller, ControlResult, Issued
from ..sources.meters import Meters

if TYPE_CHECKING:
    from ..coordinator import SiteCoordinator

_ISSUED: HassKey[dict[str, Mapping[str, Issued[Any]]]] = HassKey(f"{DOMAIN}_issued")
"""By entry id. After a reload the devices still have their last commands."""


@callback
def async_forget_commands(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """For a site that is disabled or deleted."""
    hass.data.get(_ISSUED, {}).pop(entry.entry_id, None)


class LiveControl:
    """The commands of one site. `signal` carries the id of each device whose command or headroom has changed."""

    def __init__(self, coordinator: SiteCoordinator) -> None:
        hass, self._entry_id = coordinator.hass, coordinator.config_entry.entry_id
        self._hass, self._coordinator = hass, coordinator
        self._meters = Meters(hass, coordinator.settings)
        self._controller = Controller(coordinator.settings, hass.data.setdefault(_ISSUED, {}).get(self._entry_id))
        self._job = HassJob(self._look, f"{DOMAIN} control", cancel_on_shutdown=True)
        self._stop_listening: list[CALLBACK_TYPE] = []
        self._stop_timer: CALLBACK_TYPE = lambda: None
        self._reported: list[Problem] | None = None
        self.steering = ControlResult({}, {})
        self.signal = SignalType[str](f"{DOMAIN}_command_{self._entry_id}")

    @callback
    def async_start(self) -> None:
        """Call it after the first plan, so that no device is released for a moment."""
        self._stop_listening = [
            self._coordinator.async_add_listener(self._look),
            async_track_state_change_event(self._hass, self._meters.entity_ids, self._look),
        ]
        self._look()

    @callback
    def stop(self) -> None:
        """Stop for good."""
        self._stop_timer()
        while self._stop_listening:
            self._stop_listening.pop()()

    @callback
    def _look(self, _cause: object = None) -> None:
        coordinator, before, now = self._coordinator, self.steering, dt_util.utcnow().timestamp()
        situation, published = (
            replace(coordinator.situation, now=now, samples=self._meters.read(now)),
            coordinator.published,
        )
        self.steering = steering = self._controller.look(
            situation, published.briefing if published else None, bool(published and published.is_provisional_at(now))
        )
        self._hass.data[_ISSUED][self._entry_id] = steering.issued
        self._stop_timer()
        self._stop_timer = lambda: None
        if steering.next_look < inf:
            due = dt_util.utc_from_timestamp(steering.next_look)
            self._stop_timer = async_track_point_in_utc_time(self._hass, self._job, due)
        for device in coordinator.settings.devices:
            if _shown(steering, device.id) != _shown(before, device.id):
                async_dispatcher_send(self._hass, self.signal, device.id)
        if (problems := [*steering.problems, *self._meters.problems()]) != self._reported:
            self._reported = problems
            coordinator.health.async_report("control", problems)
            coordinator.async_update_listeners()


def _shown(steering: ControlResult, device_id: str) -> object:
    return steering.issued.get(device_id), steering.headroom_kw.get(device_id)
