"""Listens to the meters and activity entities, which tell what really happened."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from homeassistant.const import STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import CALLBACK_TYPE, Event, EventStateChangedData, HomeAssistant, callback, valid_entity_id
from homeassistant.helpers.event import async_track_state_change_event
from homeassistant.util import dt as dt_util
from homeassistant.util.unit_conversion import EnergyConverter

from ..core.errors import ScenarioError, quote
from ..core.schema.fields import Field, Shape
from ..core.schema.quantities import Currency, Unit
from ..core.site.base.fields import METER, POWER_METER, ActivityField, LiveMeterField
from ..core.site.base.metering import MAX_KW, TOGETHER_SECONDS, Sample, Samples
from ..core.site.base.options import DeviceSettings, Settings
from ..core.site.base.problems import Problem
from ..core.site.cycle.controller import STEERED_TYPES
from ..core.site.cycle.scenario import kind_of
from ..core.site.kinds.appliance.activity import is_running
from ..core.site.kinds.battery import CAR_CHARGERS
from . import InputGoneError, InputLostError, needs_person
from .states import read_state, unit_of

_POWER, _ENERGY = Field("power", Shape.QUANTITY, Unit.POWER), Field("energy", Shape.QUANTITY, Unit.ENERGY)


@dataclass
class MeterReader:
    """One field's entities, which add up, and what they have said since it was last taken."""

    device: DeviceSettings
    about: Field
    entity_ids: list[str]
    samples: list[Sample] = field(default_factory=list)
    error: ScenarioError | None = None
    takes_totals: bool = True

    @property
    def problem(self) -> Problem | None:
        """Why they could not be read last time."""
        subject = f"{self.device.id}/{self.about.name}/{self.entity_ids[0]}"
        return Problem(subject, str(self.error), needs_person=needs_person(self.error)) if self.error else None

    def read(self, hass: HomeAssistant, at: float) -> Sample:
        """What they say now. If that is nothing, `error` says why."""
        try:
            sample, self.error = self._read(hass, at), None
        except ScenarioError as error:
            sample, self.error = Sample(at), type(error)(error.cause, self.device.name, self.about.name)
        return sample

    def _read(self, hass: HomeAssistant, at: float) -> Sample:
        powers_kw, totals_kwh = list[float](), list[float]()
        for entity_id in self.entity_ids:
            state = hass.states.get(entity_id)
            if state is None:
                raise InputGoneError(f"{entity_id} does not exist")
            if state.state in (STATE_UNAVAILABLE, STATE_UNKNOWN):
                raise InputLostError(f"{entity_id} is {state.state}")
            is_activity, unit = isinstance(self.about, ActivityField), unit_of(state)
            if is_activity and not unit and not state.state.lstrip("-").replace(".", "").isdigit():
                return Sample(at, state=state.state)
            if unit in EnergyConverter.VALID_UNITS and self.takes_totals and not is_activity:
                totals_kwh.append(read_state(state, _ENERGY, Currency()))
            elif abs(power_kw := read_state(state, _POWER, Currency())) <= MAX_KW:
                powers_kw.append(power_kw)
            else:
                raise ScenarioError(f"{entity_id} reads {quote(f'{state.state} {unit}')}, which is impossible")
        if powers_kw and totals_kwh:
            raise ScenarioError("has both power sensors and energy meters; choose one kind")
        return Sample(at, power_kw=sum(powers_kw)) if powers_kw else Sample(at, total_kwh=sum(totals_kwh))


def entities_of(device: DeviceSettings, about: Field) -> list[str]:
    """Those that a field names; none if one is a statistic without an entity, which has no present value."""
    named = device.values.get(about.name) or []
    ids = [str(each) for each in (named if isinstance(named, list) else [named])]
    return ids if all(map(valid_entity_id, ids)) else []


def watches_of(device: DeviceSettings) -> list[MeterReader]:
    """Those that the device's memory has a use for."""
    return [
        MeterReader(device, about, ids)
        for about in kind_of(device).watched(device)
        if (ids := entities_of(device, about))
    ]


class MeterSampler:
    """Collects samples between one update of the memory and the next, and says when an appliance goes on or off."""

    def __init__(self, hass: HomeAssistant, watches: list[MeterReader], notice: Callable[[], None]) -> None:
        self._hass, self._notice = hass, notice
        self._watches = watches
        self._stop_listening: CALLBACK_TYPE | None = None

    @callback
    def take(self, now: float) -> Samples:
        """Hand over the samples up to now, and listen from here on."""
        if self._stop_listening is None:
            entity_ids = {entity_id for watch in self._watches for entity_id in watch.entity_ids}
            self._stop_listening = async_track_state_change_event(self._hass, entity_ids, self._on_change)
        taken = {}
        for watch in self._watches:
            present = watch.read(self._hass, now)
            taken[watch.device.id, watch.about.name], watch.samples = [*watch.samples, present], [present]
        return taken

    def problems(self) -> list[Problem]:
        """Why each that cannot be read now cannot."""
        return [problem for watch in self._watches if (problem := watch.problem)]

    @callback
    def stop(self) -> None:
        """Stop for good."""
        if self._stop_listening:
            self._stop_listening()
        self._stop_listening = lambda: None

    @callback
    def _on_change(self, event: Event[EventStateChangedData]) -> None:
        now, has_switched = dt_util.utcnow().timestamp(), False
        for watch in (each for each in self._watches if event.data["entity_id"] in each.entity_ids):
            was_lost = watch.error is not None
            last = watch.samples[-1]
            sample = watch.read(self._hass, now)
            if sample.total_kwh is not None and not was_lost and (old := event.data["old_state"]):
                sample = replace(sample, still_until=old.last_reported_timestamp)
            watch.samples.append(sample)
            if sample.total_kwh is not None and len(watch.samples) > 2 and now - last.at < TOGETHER_SECONDS:
                watch.samples[-2:] = [replace(sample, at=last.at)]
            has_switched |= was_lost != (watch.error is not None)
            if isinstance(watch.about, ActivityField):
                before, after = (is_running(watch.device.values, each) for each in (last, sample))
                has_switched |= before != after
        if has_switched:
            self._notice()


_ONE_CHARGER = ActivityField(**vars(CAR_CHARGERS))


class Meters:
    """Reads their present states."""

    def __init__(self, hass: HomeAssistant, settings: Settings) -> None:
        self._hass = hass
        self._watches = [watch for device in settings.devices for watch in live_watches(device)]
        self.entity_ids = {entity_id for watch in self._watches for entity_id in watch.entity_ids}
        # The site's memory reports those that it counts by, and learning those that it learns from.
        self._own = [
            watch
            for watch in self._watches
            if watch.about is not METER and watch.about not in kind_of(watch.device).watched(watch.device)
        ]

    @callback
    def read(self, now: float) -> Samples:
        """One sample for each meter, and for each car charger."""
        samples: dict[tuple[str, str], list[Sample]] = {}
        for watch in self._watches:
            samples.setdefault((watch.device.id, watch.about.name), []).append(watch.read(self._hass, now))
        return samples

    def problems(self) -> Iterator[Problem]:
        """Why each that could not be read last time could not."""
        return filter(None, (watch.problem for watch in self._own))


def live_watches(device: DeviceSettings) -> Iterator[MeterReader]:
    """Those that the device's commands have a use for."""
    for about in kind_of(device).fields if device.type in (*STEERED_TYPES, "grid") else ():
        if about is CAR_CHARGERS:
            yield from (MeterReader(device, _ONE_CHARGER, [each]) for each in entities_of(device, about))
        elif (about is METER or isinstance(about, LiveMeterField | ActivityField)) and entities_of(device, about):
            yield MeterReader(device, about, entities_of(device, about), takes_totals=about is not POWER_METER)
