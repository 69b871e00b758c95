"""The planned runs and charges as a calendar."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import override

from homeassistant.components.calendar import CalendarEntity, CalendarEntityDescription, CalendarEvent
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import dt as dt_util

from .coordinator import SiteCoordinator, WattaheadConfigEntry
from .core.site.base.kind import DeviceSettings
from .core.site.base.outputs import PlannedEvent
from .entities.paced import PacedEntity
from .runtime.published import Published

PARALLEL_UPDATES = 0

PLAN = CalendarEntityDescription(key="plan")
SLIGHT_KWH, SLIGHT_SECONDS = 0.5, 900  # under both, a top-up would only clutter the calendar


async def async_setup_entry(
    hass: HomeAssistant, entry: WattaheadConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the calendar of a site."""
    async_add_entities([PlanCalendar(entry.runtime_data, PLAN)])


class PlanCalendar(PacedEntity, CalendarEntity):
    """The calendar of the runs and charges that are under way or to come."""

    def __init__(self, coordinator: SiteCoordinator, description: CalendarEntityDescription) -> None:
        super().__init__(coordinator, description)
        self._published: Published | None = None
        self._events: list[tuple[DeviceSettings, PlannedEvent]] = []
        self._follow()

    @property
    @override
    def event(self) -> CalendarEvent | None:
        now = dt_util.utcnow().timestamp()
        return next((self._event(device, each) for device, each in self._events if each.end > now), None)

    @property
    @override
    def _gist(self) -> object:
        return (event := self.event) and (event.summary, event.start, event.end, event.location)

    @override
    async def async_get_events(
        self, hass: HomeAssistant, start_date: datetime, end_date: datetime
    ) -> list[CalendarEvent]:
        start, end = start_date.timestamp(), end_date.timestamp()
        return [self._event(device, each) for device, each in self._events if each.end > start and each.start < end]

    @callback
    @override
    def _handle_coordinator_update(self) -> None:
        self._follow()
        super()._handle_coordinator_update()

    def _follow(self) -> None:
        """Take the events of a new plan. One that is under way keeps its start, or each plan would begin it anew."""
        if (published := self.coordinator.published) is self._published:
            return
        now = published.boundaries[0] if published else 0.0
        began = {device.id: each.start for device, each in self._events if each.start <= now < each.end}
        events = [
            (device, replace(each, start=began.get(device.id, now)) if each.start == now else each)
            for device, each in (_events_of(published) if published else ())
        ]
        self._events = sorted((pair for pair in events if not _is_slight(pair[1])), key=lambda pair: pair[1].start)
        self._published = published

    def _event(self, device: DeviceSettings, event: PlannedEvent) -> CalendarEvent:
        wording = self.coordinator.wording
        start, end = (dt_util.as_local(dt_util.utc_from_timestamp(at)) for at in (event.start, event.end))
        lines = self._reasons(device, event)
        lines.append(wording.calendar["energy.message"].format(energy=wording.digits(f"{event.energy_kwh:.1f}")))
        summary = wording.calendar[f"{device.kind.calendar_verb}.message"].format(name=device.name)
        return CalendarEvent(start, end, summary, "\n".join(lines), location=event.units or None)

    def _reasons(self, device: DeviceSettings, event: PlannedEvent) -> list[str]:
        """A line for each reason that holds during an event, with its times if there are several."""
        wording, reasons = self.coordinator.wording, self._published.reasons[device.id] if self._published else ()
        spans = [(max(each.start, event.start), min(each.end, event.end), each) for each in reasons]
        said = [
            {"start": _clock(start), "end": _clock(end), "reason": wording.say(each, start, self.hass.config.currency)}
            for start, end, each in spans
            if end - start > 1
        ]
        line = wording.calendar["reason.message"] if len(said) > 1 else "{reason}"
        return [line.format(**words) for words in said]


def _clock(instant: float) -> str:
    return f"{dt_util.as_local(dt_util.utc_from_timestamp(instant)):%H:%M}"


def _events_of(published: Published) -> Iterator[tuple[DeviceSettings, PlannedEvent]]:
    for device, plan in published.plan.planned():
        if device.kind.calendar_verb:
            yield from ((device, event) for event in device.kind.events(plan, published.site.state))


def _is_slight(event: PlannedEvent) -> bool:
    return not event.is_run and event.energy_kwh < SLIGHT_KWH and event.end - event.start < SLIGHT_SECONDS
