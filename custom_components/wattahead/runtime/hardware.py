"""A site's hardware: steering each device, telling of its troubles, and putting all back at the end."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping
from dataclasses import asdict
from functools import partial

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, Event, HassJob, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.debounce import Debouncer
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.helpers.event import async_track_time_change
from homeassistant.util.hass_dict import HassKey
from homeassistant.util.signal_type import SignalType

from ..const import DOMAIN, LOGGER
from ..core.messages import Message
from ..core.site.base.kind import Settings, SiteState
from ..core.site.base.problems import Effect, Problem
from ..core.site.cycle.controller import ControlResult
from ..hardware.entities import is_same, shown_setting
from ..hardware.journal import WriteJournal
from ..hardware.loader import Profiles
from ..hardware.record import DeviceRecord, HardwareStore
from ..hardware.sender import now
from ..hardware.steering import Steering
from ..hardware.wiring import Wired, async_wire_site
from ..hardware.writer import Writer, WriterState
from .health import BLIP_SECONDS, Health

REGISTRY_SECONDS = 5  # an integration adds its entities one by one
STOPPING = Message("hardware_stopping", "Wattahead is stopping")
_LEFT: HassKey[dict[str, "SiteHardware"]] = HassKey(f"{DOMAIN}_hardware_left")
"""By entry id, the hardware that an unloaded site has left as it was, for its next set-up to go on with."""


class SiteHardware:
    """The hardware of one site. `settings` are those to plan with, and `signal` tells of any change of state."""

    def __init__(
        self, hass: HomeAssistant, entry: ConfigEntry, profiles: Profiles, given: Settings, word: Callable[[str], str]
    ) -> None:
        self._hass, self._entry, self._profiles, self._given, self.word = hass, entry, profiles, given, word
        self.settings, self._wired = async_wire_site(hass, profiles, given)
        self._store = HardwareStore(hass, entry)
        self.devices: dict[str, Steering] = {}
        self.signal = SignalType[()](f"{DOMAIN}_hardware_{entry.entry_id}")
        self.line_signal = SignalType[str, Message](f"{DOMAIN}_hardware_line_{entry.entry_id}")
        """Carries each line of a device's journal, after the device's id."""
        self._health: Health | None = None
        self._stop_listening: list[CALLBACK_TYPE] = []
        self._shown: object = None
        self._is_stopped = False

    async def async_load(self) -> None:
        """Load the records. That of a device that is gone is kept until all of it has been put back."""
        await self._store.async_load()  # if this fails, what was left is still put back
        left = self._hass.data.setdefault(_LEFT, {}).pop(self._entry.entry_id, None)
        _tell_what_is_left(self._hass, self._entry, ())  # from here on, each device tells of its own
        kept = {key: each for key, each in self._store.records.items() if each.is_changed or key in self._wired}
        self._store.records = {key: DeviceRecord() for key in self._wired} | kept
        for device_id, record in self._store.records.items():
            wired = self._wired.get(device_id)
            record.name = wired.device.name if wired else record.name
            on_line = partial(async_dispatcher_send, self._hass, self.line_signal, device_id)
            journal = WriteJournal(self._hass, self._store, device_id, self.word, on_line)
            self.devices[device_id] = Steering(self._entry, journal, wired, self._on_change)
            if left and device_id in left.devices:
                self.devices[device_id].go_on_from(left.devices[device_id])

    @callback
    def async_start(self, health: Health, reload: Callable[[], Awaitable[None]]) -> None:
        """Begin to steer. `reload` is called if a device's hardware gains, loses or renames an entity."""
        self._health = health
        health.async_report("hardware", self._problems())
        if self._is_stopped or not self.devices:
            return

        async def check_registry() -> None:
            if _outline(*async_wire_site(self._hass, self._profiles, self._given)) != _outline(
                self.settings, self._wired
            ):
                await reload()

        @callback
        def on_registry(_event: Event[er.EventEntityRegistryUpdatedData]) -> None:
            soon.async_schedule_call()

        async def shut_down() -> None:
            self._stop_listening.remove(remove_job)  # Home Assistant is going through its list of jobs
            await self.async_stop(is_final=True)

        soon = Debouncer(self._hass, LOGGER, cooldown=REGISTRY_SECONDS, immediate=False, function=check_registry)
        # A shutdown job runs while other integrations are still connected.
        remove_job = self._hass.async_add_shutdown_job(HassJob(shut_down, f"{DOMAIN} hardware"))
        self._stop_listening = [
            remove_job,
            soon.async_shutdown,
            self._hass.bus.async_listen(er.EVENT_ENTITY_REGISTRY_UPDATED, on_registry),
            async_track_time_change(self._hass, self._on_change, hour=0, minute=0, second=0),
        ]
        for steering in self.devices.values():
            steering.async_start()

    @callback
    def async_follow(self, result: ControlResult, state: SiteState) -> None:
        """Hand each device its present command. Shared hardware gets that of the device that is to do something."""
        for device_id in self.devices.keys() & result.issued.keys():
            guests = self._wired[device_id].guests if device_id in self._wired else ()
            issued = [result.issued[each] for each in (device_id, *guests)]
            active = (each for each in issued if each.command.controlled and each.command.action)
            self.devices[device_id].async_follow(next(active, issued[0]), state)

    async def async_stop(self, is_final: bool) -> None:
        """Stop steering. Unless that is final, it may be for a reload, which changes nothing on a device."""
        if self._is_stopped:
            return
        self._is_stopped = True
        while self._stop_listening:
            self._stop_listening.pop()()
        await asyncio.gather(*(each.async_stop() for each in self.devices.values()))
        if is_final:
            await self.async_put_back()
        elif self.devices:
            self._hass.data[_LEFT][self._entry.entry_id] = self
            await self._store.async_save()
            self._hass.async_create_task(_async_put_back_unless_reloaded(self._hass, self._entry), f"{DOMAIN} hardware")

    async def async_put_back(self) -> None:
        """Put back what was found of each device, once it has stopped."""
        await asyncio.gather(*(each.async_put_back(STOPPING) for each in self.devices.values()))
        if self._entry.disabled_by:
            for record in self._store.records.values():  # by the next start, the owner may have chosen other settings
                record.found = {key: record.found[key] for key in _not_back(self._hass, record)}
            _tell_what_is_left(self._hass, self._entry, self._store.records.values())
        if self.devices:
            await self._store.async_save()

    def diagnostics(self) -> dict[str, dict[str, object]]:
        """Each device's hardware, and what was found of it."""
        return {
            device_id: {
                "profile": each.binding.profile.id if each.binding else None,
                "entities": each.binding.entity_ids if each.binding else None,
                "steers": each.steers,
                "state": each.state,
                **asdict(each.record),
            }
            for device_id, each in self.devices.items()
        }

    @callback
    def _on_change(self, _cause: object = None) -> None:
        shown = [(s.state, s.trouble, s.record.flash_writes_today, s.record.self_test) for s in self.devices.values()]
        if shown != self._shown and self._health:
            self._shown = shown
            self._health.async_report("hardware", self._problems())
            async_dispatcher_send(self._hass, self.signal)

    def _problems(self) -> Iterator[Problem]:
        for device_id, each in self.devices.items():
            fault = each.wired.fault if each.wired else None
            cause = each.trouble or (fault and Message("hardware_fault", "its hardware {cause}", cause=fault.cause))
            if cause:
                told = Message("hardware_problem", "{name}: {cause}", name=each.record.name, cause=cause)
                is_sure = each.state in (WriterState.OVERRULED, WriterState.BUDGET_SPENT)
                yield Problem(device_id, told, Effect.HARDWARE_FAULT, since=now() - BLIP_SECONDS if is_sure else None)


async def async_put_back_all(hass: HomeAssistant, entry: ConfigEntry, word: Callable[[str], str]) -> None:
    """Put back the hardware of a site that cannot run, or is deleted. What is left over raises a repair."""
    await _async_put_back_left(hass, entry)
    store = HardwareStore(hass, entry)
    await store.async_load()
    for device_id, record in store.records.items():
        if record.is_changed:
            await Writer(WriteJournal(hass, store, device_id, word), None).async_finish(STOPPING)
    if store.records:
        await store.async_save()
    _tell_what_is_left(hass, entry, store.records.values())


async def _async_put_back_unless_reloaded(hass: HomeAssistant, entry: ConfigEntry) -> None:
    async with entry.setup_lock:  # a reload holds it until the site is set up again
        await _async_put_back_left(hass, entry)


async def _async_put_back_left(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Put back by the site's own writers, since they alone know of writes that no entity shows yet."""
    if left := hass.data.get(_LEFT, {}).pop(entry.entry_id, None):
        await left.async_put_back()


def _tell_what_is_left(hass: HomeAssistant, entry: ConfigEntry, records: Iterable[DeviceRecord]) -> None:
    """Raise the repair that lists what is not seen to be back, or withdraw it if there is nothing."""
    issue_id, left = f"not_put_back_{entry.entry_id}", list[str]()
    for record in records:
        left += [*map(str, record.release), *(str(record.found[key].call) for key in _not_back(hass, record))]
    if not left:
        ir.async_delete_issue(hass, DOMAIN, issue_id)
    else:
        ir.async_create_issue(
            hass,
            DOMAIN,
            issue_id,
            is_fixable=False,
            is_persistent=True,
            severity=ir.IssueSeverity.ERROR,
            translation_key="not_put_back",
            translation_placeholders={"site": entry.title, "writes": "; ".join(left).replace("`", "'")},
        )


def _not_back(hass: HomeAssistant, record: DeviceRecord) -> list[str]:
    """The entities that do not show what they were found with."""
    return [key for key, each in record.found.items() if not is_same(shown_setting(hass, key), each.call.value)]


def _outline(settings: Settings, wired: Mapping[str, Wired]) -> object:
    entity_ids = {key: each.binding and each.binding.entity_ids for key, each in wired.items()}
    return [device.values for device in settings.devices], entity_ids
