"""Updates a site's commands whenever its plan, its memory or a meter changes. An update needs no solve."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from math import inf
from typing import Any, Protocol

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.helpers.event import async_track_point_in_utc_time, async_track_state_change_event
from homeassistant.util import dt as dt_util
from homeassistant.util.hass_dict import HassKey
from homeassistant.util.signal_type import SignalType

from ..const import DOMAIN
from ..core.site.base.kind import Settings, SiteState
from ..core.site.base.problems import Problem
from ..core.site.cycle.controller import Controller, ControlResult, Issued
from ..sources.meters import LiveMeters
from .hardware import SiteHardware
from .health import Health
from .published import Published

_ISSUED: HassKey[dict[str, Mapping[str, Issued[Any]]]] = HassKey(f"{DOMAIN}_issued")
"""The issued commands, by entry id. After a reload the devices still have their last commands."""


@callback
def async_forget_commands(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Forget the issued commands of a site that is disabled or deleted."""
    hass.data.get(_ISSUED, {}).pop(entry.entry_id, None)


class RunningSite(Protocol):
    """The part of the coordinator that live control uses."""

    settings: Settings
    health: Health
    hardware: SiteHardware
    published: Published | None

    @property
    def site_state(self) -> SiteState: ...

    def async_add_listener(self, update_callback: CALLBACK_TYPE) -> CALLBACK_TYPE: ...

    def async_update_listeners(self) -> None: ...


class LiveControl:
    """The commands of one site. `signal` carries the id of each device whose command or headroom has changed."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, site: RunningSite) -> None:
        self._hass, self._entry_id, self._site = hass, entry.entry_id, site
        self._meters = LiveMeters(hass, site.settings)
        self.inherited = hass.data.setdefault(_ISSUED, {}).get(self._entry_id, {})
        """The commands that the devices have from before a reload."""
        self._controller = Controller(site.settings, self.inherited)
        self.bounded_ids = self._controller.bounded_ids
        self._job = HassJob(self._update, f"{DOMAIN} control", cancel_on_shutdown=True)
        self._stop_listening: list[CALLBACK_TYPE] = []
        self._stop_timer: CALLBACK_TYPE = lambda: None
        self._reported: list[Problem] | None = None
        self.result = ControlResult({}, {})
        self.signal = SignalType[str](f"{DOMAIN}_command_{self._entry_id}")

    @callback
    def async_start(self) -> None:
        """Start live control. Call it after the first plan, so that no device is briefly released."""
        self._stop_listening = [
            self._site.async_add_listener(self._update),
            async_track_state_change_event(self._hass, self._meters.entity_ids, self._update),
        ]
        self._update()

    @callback
    def stop(self) -> None:
        """Stop updating the commands."""
        self._stop_timer()
        while self._stop_listening:
            self._stop_listening.pop()()

    @callback
    def _update(self, _cause: object = None) -> None:
        site, before, now = self._site, self.result, dt_util.utcnow().timestamp()
        state, published = (
            replace(site.site_state, now=now, samples=self._meters.read(now)),
            site.published,
        )
        self.result = result = self._controller.update(
            state, published.schedule if published else None, bool(published and published.is_provisional_at(now))
        )
        self._hass.data[_ISSUED][self._entry_id] = result.issued
        site.hardware.async_follow(result, state)
        self._stop_timer()
        self._stop_timer = lambda: None
        if result.next_update < inf:
            due = dt_util.utc_from_timestamp(result.next_update)
            self._stop_timer = async_track_point_in_utc_time(self._hass, self._job, due)
        for device in site.settings.devices:
            if _shown(result, device.id) != _shown(before, device.id):
                async_dispatcher_send(self._hass, self.signal, device.id)
        if (problems := [*result.problems, *self._meters.problems()]) != self._reported:
            self._reported = problems
            site.health.async_report("control", problems)
            site.async_update_listeners()


def _shown(result: ControlResult, device_id: str) -> object:
    return result.issued.get(device_id), result.headroom_kw.get(device_id)
