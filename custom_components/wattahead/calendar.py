"""The planned runs and charges as a calendar."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise
from typing import Any, override

from homeassistant.components.calendar import CalendarEntity, CalendarEntityDescription, CalendarEvent
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import dt as dt_util

from .coordinator import SiteCoordinator, WattaheadConfigEntry
from .core.site.base.device_plan import DevicePlan
from .core.site.base.kind import MAIN, SiteState
from .core.site.base.options import DeviceSettings
from .core.site.kinds.appliance.fields import is_breakable
from .core.site.kinds.appliance.units import in_words, units_of_run
from .entity import WattaheadEntity
from .runtime.published import Published

PARALLEL_UPDATES = 0

PLAN = CalendarEntityDescription(key="plan")
SUMMARIES = {
    "battery": "charges",
    "electric_vehicle": "charges",
    "water_heater": "heats",
    "schedulable_load": "runs",
    "deferrable_load": "runs",
}
"""By type, the key of an event's title."""
MIN_KW = 0.01
PAUSE_SECONDS = 900  # a pause of up to this does not split an event
SLIGHT_KWH, SLIGHT_SECONDS = 0.5, 900  # under both, a top-up would only clutter the calendar


@dataclass(frozen=True)
class Spell:
    """A time in which a device draws. One that is under way has only the energy that is still to come."""

    device: DeviceSettings
    start: float
    end: float
    energy_kwh: float
    units: str = ""  # of shared equipment

    @property
    def is_slight(self) -> bool:
        """An appliance's run never is."""
        is_small = self.energy_kwh < SLIGHT_KWH and self.end - self.start < SLIGHT_SECONDS
        return is_small and self.device.type != "schedulable_load"


async def async_setup_entry(
    hass: HomeAssistant, entry: WattaheadConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the calendar of a site."""
    async_add_entities([PlanCalendar(entry.runtime_data, PLAN)])


class PlanCalendar(WattaheadEntity, CalendarEntity):
    """It holds what is under way or to come, and nothing that is over."""

    def __init__(self, coordinator: SiteCoordinator, description: CalendarEntityDescription) -> None:
        super().__init__(coordinator, description)
        self._published: Published | None = None
        self._spells: list[Spell] = []
        self._follow()

    @property
    @override
    def event(self) -> CalendarEvent | None:
        now = dt_util.utcnow().timestamp()
        return next((self._event(spell) for spell in self._spells if spell.end > now), None)

    @override
    async def async_get_events(
        self, hass: HomeAssistant, start_date: datetime, end_date: datetime
    ) -> list[CalendarEvent]:
        start, end = start_date.timestamp(), end_date.timestamp()
        return [self._event(spell) for spell in self._spells if spell.end > start and spell.start < end]

    @callback
    @override
    def _handle_coordinator_update(self) -> None:
        self._follow()
        super()._handle_coordinator_update()

    def _follow(self) -> None:
        """A spell that goes on from the last plan keeps its start, or it would begin anew with every plan."""
        if (published := self.coordinator.published) is self._published:
            return
        now = published.boundaries[0] if published else 0.0
        began = {spell.device.id: spell.start for spell in self._spells if spell.start <= now < spell.end}
        spells = [
            replace(spell, start=began.get(spell.device.id, now)) if spell.start == now else spell
            for spell in (_spells_of(published) if published else ())
        ]
        self._spells = sorted((spell for spell in spells if not spell.is_slight), key=lambda spell: spell.start)
        self._published = published

    def _event(self, spell: Spell) -> CalendarEvent:
        wording, device = self.coordinator.wording, spell.device
        start, end = (dt_util.as_local(dt_util.utc_from_timestamp(at)) for at in (spell.start, spell.end))
        reasons = self._published.reasons_of(device.id) if self._published else []
        reason = max(reasons, key=lambda reason: _overlap_seconds(reason, spell), default=None)
        is_own = reason and reason["key"].startswith(("charge_", "draw_", "run_"))  # a slight spell has none of its own
        lines = [wording.say(reason, spell.start)] if reason and is_own else []
        lines.append(wording.calendar["energy.message"].format(energy=f"{spell.energy_kwh:.1f}"))
        summary = wording.calendar[f"{SUMMARIES[device.type]}.message"].format(name=device.name)
        return CalendarEvent(start, end, summary, "\n".join(lines), location=spell.units or None)


def _spells_of(published: Published) -> Iterator[Spell]:
    for device in published.site.situation.settings.devices:
        if device.type in SUMMARIES and (outcome := published.outcomes[device.id].get(MAIN)):
            is_whole = "runs" in outcome.result and not is_breakable(device.values)
            yield from _runs(device, outcome, published.site.situation) if is_whole else _draws(device, outcome)


def _periods(outcome: DevicePlan) -> Iterator[tuple[float, float, float]]:
    """Each in which the device draws: its start, its end and its energy."""
    powers_kw = outcome.result["charge_kw" if "charge_kw" in outcome.result else "power_kw"]
    for (start, end), power_kw in zip(pairwise(outcome.boundaries), powers_kw, strict=True):
        if power_kw >= MIN_KW:
            yield start, end, power_kw * (end - start) / 3600


def _runs(device: DeviceSettings, outcome: DevicePlan, situation: SiteState) -> Iterator[Spell]:
    for run in outcome.result["runs"]:
        start, end = _span(run)
        if end > max(start, outcome.boundaries[0]):
            energy_kwh = sum(kwh for opens, closes, kwh in _periods(outcome) if opens < end and closes > start)
            yield Spell(device, start, end, energy_kwh, in_words(units_of_run(outcome, run), situation))


def _draws(device: DeviceSettings, outcome: DevicePlan) -> list[Spell]:
    spells: list[Spell] = []
    for start, end, energy_kwh in _periods(outcome):
        if spells and start - spells[-1].end <= PAUSE_SECONDS:
            spells[-1] = replace(spells[-1], end=end, energy_kwh=spells[-1].energy_kwh + energy_kwh)
        else:
            spells.append(Spell(device, start, end, energy_kwh))
    return spells


def _span(stretch: dict[str, Any]) -> tuple[float, float]:
    return datetime.fromisoformat(stretch["start"]).timestamp(), datetime.fromisoformat(stretch["end"]).timestamp()


def _overlap_seconds(reason: dict[str, Any], spell: Spell) -> float:
    start, end = _span(reason)
    return min(end, spell.end) - max(start, spell.start)
