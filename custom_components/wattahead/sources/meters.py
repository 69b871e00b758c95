"""Reads the meters and activity entities, which tell what really happened."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from math import isfinite

from homeassistant.const import STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import (
    CALLBACK_TYPE,
    Event,
    EventStateChangedData,
    HomeAssistant,
    State,
    callback,
    valid_entity_id,
)
from homeassistant.helpers.event import async_track_state_change_event
from homeassistant.util import dt as dt_util
from homeassistant.util.unit_conversion import EnergyConverter

from ..core.errors import ScenarioError, quote
from ..core.messages import Message
from ..core.schema.fields import Field, Shape
from ..core.schema.quantities import Currency, Unit
from ..core.site.base.fields import METER, ActivityField, ChargersField, LiveMeterField, MeterField, PhaseMetersField
from ..core.site.base.kind import DeviceSettings, Settings
from ..core.site.base.metering import MAX_KW, TOGETHER_SECONDS, Sample, Samples
from ..core.site.base.problems import Problem
from ..core.site.base.roles import SiteRole
from ..core.site.control.driver import SteeredKind
from . import InputGoneError, InputLostError, needs_person
from .states import read_state, unit_of
from .units import read_number

_POWER, _ENERGY = Field("power", Shape.QUANTITY, Unit.POWER), Field("energy", Shape.QUANTITY, Unit.ENERGY)
_AMPERES = {"A": 1.0, "mA": 0.001}


def read_sample(states: Callable[[str], State | None], entity_ids: list[str], about: Field, at: float) -> Sample:
    """The sum of a field's entities as a sample. Raises a ScenarioError with the cause if they cannot be read."""
    is_activity = isinstance(about, ActivityField | ChargersField)
    takes_totals = not isinstance(about, ActivityField | ChargersField | PhaseMetersField) and (
        about.takes_totals if isinstance(about, LiveMeterField) else True
    )
    powers_kw, totals_kwh = list[float](), list[float]()
    for entity_id in entity_ids:
        state = states(entity_id)
        if state is None:
            raise InputGoneError(Message("does_not_exist", "{entity} does not exist", entity=entity_id))
        if state.state in (STATE_UNAVAILABLE, STATE_UNKNOWN):
            raise InputLostError(Message("entity_is", "{entity} is {state}", entity=entity_id, state=state.state))
        unit = unit_of(state)
        if is_activity and not unit and not state.state.lstrip("-").replace(".", "").isdigit():
            return Sample(at, state=state.state)
        if isinstance(about, PhaseMetersField) and unit in _AMPERES:
            return Sample(at, current_a=_AMPERES[unit] * _number(state))
        if unit in EnergyConverter.VALID_UNITS and takes_totals:
            totals_kwh.append(read_state(state, _ENERGY, Currency()))
        elif abs(power_kw := read_state(state, _POWER, Currency())) <= MAX_KW:
            powers_kw.append(power_kw)
        else:
            raise _impossible(state)
    if powers_kw and totals_kwh:
        raise ScenarioError(Message("mixed_meters", "has both power sensors and energy meters; choose one kind"))
    return Sample(at, power_kw=sum(powers_kw)) if powers_kw else Sample(at, total_kwh=sum(totals_kwh))


def _number(state: State) -> float:
    if (number := read_number(state.state)) is None or not isfinite(number):
        raise _impossible(state)
    return number


def _impossible(state: State) -> ScenarioError:
    english = "{entity} reads {value}, which is impossible"
    value = quote(f"{state.state} {unit_of(state)}")
    return ScenarioError(Message("impossible_reading", english, entity=state.entity_id, value=value))


@dataclass
class MeterReader:
    """Reads the sum of one field's entities, and holds its samples until they are taken."""

    device: DeviceSettings
    about: Field
    entity_ids: list[str]
    samples: list[Sample] = field(default_factory=list)
    error: ScenarioError | None = None

    @property
    def problem(self) -> Problem | None:
        """Why the entities could not be read last time, if they could not."""
        subject = f"{self.device.id}/{self.about.name}/{self.entity_ids[0]}"
        return Problem(subject, self.error.message, needs_person=needs_person(self.error)) if self.error else None

    def read(self, hass: HomeAssistant, at: float) -> Sample:
        """A sample of the entities' present states. If they cannot be read, `error` says why."""
        try:
            sample, self.error = read_sample(hass.states.get, self.entity_ids, self.about, at), None
        except ScenarioError as error:
            sample, self.error = Sample(at), type(error)(error.cause, self.device.name, self.about.name)
        return sample


def entities_of(device: DeviceSettings, about: Field) -> list[str]:
    """The entities that a field names. Empty if one is a statistic without an entity, which has no present value."""
    named = device.values.get(about.name) or []
    ids = [str(each) for each in (named if isinstance(named, list) else [named])]
    return ids if all(map(valid_entity_id, ids)) else []


def _readers(device: DeviceSettings, about: Field) -> list[MeterReader]:
    """A field's reader, or one for each of its chargers or phases."""
    ids = entities_of(device, about)
    groups = [[each] for each in ids] if isinstance(about, ChargersField | PhaseMetersField) else [ids]
    return [MeterReader(device, about, each) for each in groups if each]


def counted_readers(device: DeviceSettings) -> list[MeterReader]:
    """The readers of the meters that the device's memory counts by."""
    return [reader for about in device.kind.counted_meters(device) for reader in _readers(device, about)]


class MeterSampler:
    """Collects samples between one update of the memory and the next, and says when a device goes on or off."""

    def __init__(self, hass: HomeAssistant, readers: list[MeterReader], notice: Callable[[], None]) -> None:
        self._hass, self._notice = hass, notice
        self._readers = readers
        self._stop_listening: CALLBACK_TYPE | None = None

    @callback
    def take(self, now: float) -> Samples:
        """Hand over the samples up to now, but only the present one of each car charger, and listen from here on."""
        if self._stop_listening is None:
            entity_ids = {entity_id for reader in self._readers for entity_id in reader.entity_ids}
            self._stop_listening = async_track_state_change_event(self._hass, entity_ids, self._on_change)
        taken: dict[tuple[str, str], list[Sample]] = {}
        for reader in self._readers:
            present = reader.read(self._hass, now)
            earlier = [] if isinstance(reader.about, ChargersField) else reader.samples
            taken.setdefault((reader.device.id, reader.about.name), []).extend([*earlier, present])
            reader.samples = [present]
        return taken

    def problems(self) -> list[Problem]:
        """A problem for each meter that cannot be read now."""
        return [problem for reader in self._readers if (problem := reader.problem)]

    @callback
    def stop(self) -> None:
        """Stop listening to the meters."""
        if self._stop_listening:
            self._stop_listening()
        self._stop_listening = lambda: None

    @callback
    def _on_change(self, event: Event[EventStateChangedData]) -> None:
        now, has_switched = dt_util.utcnow().timestamp(), False
        for reader in (each for each in self._readers if event.data["entity_id"] in each.entity_ids):
            was_lost = reader.error is not None
            last = reader.samples[-1]
            sample = reader.read(self._hass, now)
            if sample.total_kwh is not None and not was_lost and (old := event.data["old_state"]):
                sample = replace(sample, still_until=old.last_reported_timestamp)
            reader.samples.append(sample)
            if sample.total_kwh is not None and len(reader.samples) > 2 and now - last.at < TOGETHER_SECONDS:
                reader.samples[-2:] = [replace(sample, at=last.at)]
            has_switched |= was_lost != (reader.error is not None)
            if isinstance(reader.about, ActivityField | ChargersField):
                before, after = (reader.device.kind.is_running(reader.device, each) for each in (last, sample))
                has_switched |= before != after
        if has_switched:
            self._notice()


class LiveMeters:
    """Reads the present states of the meters that live control uses."""

    def __init__(self, hass: HomeAssistant, settings: Settings) -> None:
        self._hass = hass
        self._readers = [reader for device in settings.devices for reader in live_readers(device)]
        self.entity_ids = {entity_id for reader in self._readers for entity_id in reader.entity_ids}
        # The site's memory reports faults of the meters that it counts by, and the learner those of its own.
        self._own = [
            reader
            for reader in self._readers
            if reader.about is not METER and reader.about not in reader.device.kind.counted_meters(reader.device)
        ]

    @callback
    def read(self, now: float) -> Samples:
        """One sample for each meter, each car charger and each phase."""
        samples: dict[tuple[str, str], list[Sample]] = {}
        for reader in self._readers:
            samples.setdefault((reader.device.id, reader.about.name), []).append(reader.read(self._hass, now))
        return samples

    def problems(self) -> Iterator[Problem]:
        """A problem for each meter that could not be read last time."""
        return filter(None, (reader.problem for reader in self._own))


def live_readers(device: DeviceSettings) -> Iterator[MeterReader]:
    """The readers of the meters that the device's commands or its headroom go by."""
    is_live = isinstance(device.kind, SteeredKind) or device.kind.role is SiteRole.GRID
    for about in device.kind.fields if is_live else ():
        if isinstance(about, ChargersField | PhaseMetersField | MeterField | LiveMeterField | ActivityField):
            yield from _readers(device, about)
