"""A site's devices, the site at one instant, and all that a kind of device declares."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from math import inf
from typing import Any, ClassVar, Generic, TypeVar, cast
from zoneinfo import ZoneInfo

import numpy as np

from ...arrays import Floats, Mask
from ...devices.base.balance import Baseline
from ...devices.grid.device import Grid
from ...errors import ScenarioError
from ...forecast.history import History
from ...schema.fields import Field
from ...schema.quantities import Currency
from ...schema.reader import Reader, Values
from ...schema.spans import Item
from ...schema.timeline import Timeline
from .away import Absence, Away
from .clock import period_boundaries
from .device_plan import DevicePlan, PlannedReason
from .dwell import dwells
from .fields import METER, ids_in
from .memory import ChosenValue, ControlValue, DeviceMemory, Memory
from .metering import FlowMeter, Sample, Samples
from .misses import Miss, describe
from .options import SWITCH_KWH, SiteOptions
from .outputs import AllowanceUsed, Bar, Control, Look, Measure, Output, PlannedEvent, drawing_events
from .reasons import site_reason
from .roles import SiteRole
from .supply import LaterSupply
from .timer import TIMER
from .usual import Usual

MAIN = ""
"""The role of a kind's chief scenario device, which carries its name."""


Parts = dict[str, dict[str, Any]]
"""A device's scenario devices as JSON, by role."""


DEAR_QUANTILE = 0.9  # above an evening's ordinary peak there are only spikes
MIN_OFF_PEAK_SHARE = 0.1  # of the horizon

M = TypeVar("M", bound=DeviceMemory)


@dataclass(frozen=True)
class DeviceSettings:
    """One of a site's devices. Memory and references use its `id`, so that its name is free to change."""

    id: str
    kind: Kind[Any]
    name: str
    values: Item
    is_estimated: bool = False  # its level is the last plan's, in place of a reading

    @property
    def is_wiring(self) -> bool:
        """Whether a plan without this device would be one for another home."""
        return self.kind.role in (SiteRole.GRID, SiteRole.WIRING)


@contextmanager
def about(device: DeviceSettings, field: str | None = None) -> Iterator[None]:
    """Make errors raised in this context name the device, and the field if one is given."""
    try:
        yield
    except ScenarioError as error:
        raise ScenarioError(error.cause, device.name, field or error.field) from None


@dataclass(frozen=True)
class Settings:
    """All that the owner has said about a site."""

    zone: ZoneInfo
    options: SiteOptions
    devices: tuple[DeviceSettings, ...]
    absences: tuple[Absence, ...] = ()  # that are known with no memory, as a backtest's are

    def find(self, reference: object) -> DeviceSettings | None:
        """The device with this id or, failing that, this name."""
        by_id = (device for device in self.devices if device.id == reference)
        by_name = (device for device in self.devices if device.name == reference)
        return next(by_id, None) or next(by_name, None)

    def with_id(self, device_id: object) -> DeviceSettings:
        """The device with this id, which must exist."""
        return next(device for device in self.devices if device.id == device_id)

    def in_role(self, role: SiteRole) -> list[DeviceSettings]:
        """The devices that have this role."""
        return [device for device in self.devices if device.kind.role is role]

    def named(self, device: DeviceSettings, field: str) -> list[DeviceSettings]:
        """The devices that one of a device's fields lists, as far as they still exist."""
        references = device.values.get(field)
        found = map(self.find, references if isinstance(references, list) else [])
        return list({other.id: other for other in found if other}.values())


@dataclass(frozen=True)
class SiteState:
    """The site at one instant. While a scenario is built, its settings have their readings filled in."""

    settings: Settings
    memory: Memory
    now: float
    samples: Samples = field(default_factory=dict)
    followed_since: float = -inf  # before this, nobody was shown the plan
    later: Callable[[], LaterSupply | None] = lambda: None  # it is worked out only for a device that asks

    @cached_property
    def boundaries(self) -> list[int]:
        """The boundaries of the periods from now on, in epoch seconds."""
        return period_boundaries(self.now, self.settings.options, self.settings.zone)

    @cached_property
    def timeline(self) -> Timeline:
        """The periods from now on, as the scenario will have them."""
        zone = self.settings.zone
        return Timeline(datetime.fromtimestamp(self.boundaries[0], zone), zone, np.diff(self.boundaries) / 60)

    @cached_property
    def away(self) -> Away:
        """When nobody is at home."""
        told = self.memory.site.away
        return Away((*self.settings.absences, *told.ordered, *told.listed))

    def reader(self) -> Reader:
        """A reader that parses fields as the scenario will."""
        return Reader(self.timeline, Currency(), 1.0)

    def throughout(self, key: str) -> list[PlannedReason]:
        """One reason for the whole horizon."""
        return [site_reason(key, self.boundaries[0], self.boundaries[-1], self.settings.zone)]

    def latest(self, device: DeviceSettings, field: str) -> Sample:
        """The last sample of one of a device's meters, which is empty if there is none."""
        return (self.samples.get((device.id, field)) or [Sample(self.now)])[-1]

    @cached_property
    def _import_prices(self) -> list[Floats]:
        price = next(each for each in Grid.FIELDS if each.name == "import_price")
        by_grid = []
        for grid in self.settings.in_role(SiteRole.GRID):
            with suppress(ScenarioError):  # reading the scenario reports it, as the grid's fault
                by_grid.append(self.reader().device((price,), {price.name: grid.values.get(price.name)})[price.name])
        return by_grid

    @cached_property
    def dear_price(self) -> float:
        """What a kWh from the grid costs in the dear hours; 0 with no grid."""
        sizes = map(np.abs, self._import_prices)
        return max((float(np.quantile(each, DEAR_QUANTILE) or each.max()) for each in sizes), default=0.0)

    @property
    def is_off_peak(self) -> Mask:
        """The periods of the lowest of several rates. An exchange's lowest hour is none: it moves with the horizon."""
        prices = np.min(self._import_prices or np.zeros((1, self.timeline.count)), axis=0)
        is_lowest = (prices == prices.min()) & (prices < prices.max())
        return np.asarray(is_lowest & (np.average(is_lowest, weights=self.timeline.hours) >= MIN_OFF_PEAK_SHARE))

    @property
    def switch_cost(self) -> float:
        """The money that each switch must earn. A named setting follows the site's prices, in any currency."""
        setting = self.settings.options.switch_cost
        return round(SWITCH_KWH[setting] * (self.dear_price or 1.0), 8) if isinstance(setting, str) else setting


@dataclass(frozen=True)
class Speed:
    """How fast a level's reading can truly move one way, in its setting's unit."""

    per_hour: float
    at_once: float  # a sensor is coarse, or late

    def within(self, seconds: float) -> float:
        """The farthest that it moves in this time."""
        return self.at_once + self.per_hour * seconds / 3600


@dataclass(frozen=True)
class Level:
    """The state that a device hands on from period to period, such as a battery's charge."""

    field: str  # the setting that gives it
    key: str  # the result that holds it
    is_percent: bool = False  # the setting is the result as a percentage of the capacity
    speeds: Callable[[DevicePlan], tuple[Speed, Speed]] | None = None  # up and down; with none, any reading is believed

    def at(self, plan: DevicePlan, instant: float) -> float:
        """The planned level, in the setting's unit."""
        return plan.level_at(self.key, instant) * (plan.percent_per_kwh if self.is_percent else 1.0)

    def is_believable(self, plan: DevicePlan, before: float, reading: float, seconds: float, now: float) -> bool:
        """Whether the device can have moved so far in that time. A slow sensor may also catch up with the plan."""
        if self.speeds is None:
            return True
        up, down = self.speeds(plan)
        starts = (before, seconds), (self.at(plan, now), 0.0)
        return any(level - down.within(time) <= reading <= level + up.within(time) for level, time in starts)


@dataclass(frozen=True)
class Status:
    """A sensor that goes by a device's memory, and so has a value with a plan or without."""

    key: str
    measure: Measure
    value: Callable[[SiteState, DevicePlan | None], float | str | None]
    attributes: Callable[[SiteState], Mapping[str, object]] | None = None
    options: tuple[str, ...] = ()


Change = Callable[[SiteState], DeviceMemory]
"""Gives a device's memory after something that its owner has said. It may raise a ScenarioError."""


@dataclass(frozen=True)
class Toggle:
    """A switch that is on while an order of the owner's stands."""

    key: str
    is_on: Callable[[SiteState], bool]
    turn_on: Change
    turn_off: Change
    attributes: Callable[[SiteState], Mapping[str, object]] | None = None
    repeats: bool = True  # whether turning it to the side that it is on gives the order again


@dataclass(frozen=True)
class Measured:
    """What is known of a device that is to be fitted."""

    powers_kw: Sequence[History]  # for each of its meters, with that one's sign
    gauges: Sequence[History]  # in °C, kWh or percent
    units: Sequence[str | None]  # of the gauges
    present: Item  # its settings, with what their sources last gave
    sun_kw: History | None = None  # from the site's panels or, with none, from a nominal one by the weather


@dataclass(frozen=True)
class Fit:
    """Settings that were fitted to a device's history, or None if the history tells nothing better."""

    values: Mapping[str, object] | None = None
    error: float | None = None
    is_measured: bool = True  # whether the history was looked at
    notes: Mapping[str, object] = field(default_factory=dict)  # for its owner


def own_meter(device: DeviceSettings) -> list[FlowMeter]:
    """The meter that measures a device alone."""
    return [FlowMeter(ids_in(device.values, METER.name))]


@dataclass(frozen=True)
class Fitting:
    """How a kind learns some of its settings from its meters, and from the entities in some of its fields."""

    gauges: tuple[str, ...]  # those fields
    fit: Callable[[DeviceSettings, SiteState, Measured], Fit]
    error_key: str | None  # of the sensor that shows the fit, if there is one
    meters: Callable[[DeviceSettings], list[FlowMeter]] = own_meter
    reads: tuple[str, ...] = ()  # the fields whose present values it needs
    shown: tuple[str, ...] = ()  # the settings that have a sensor for their learned value
    is_asked_for: bool = True  # if not, its meters have other uses, and it is no fault that they have no history
    only_with: str | None = None  # the setting that calls for it; with none, its meters do
    sun_field: str | None = None  # if it goes by the sun: the field for the sunshine ahead, in a site with no panels


class Kind(ABC, Generic[M]):
    """A kind of device that a site can hold. Nothing else in the code asks which kind a device is.

    A kind declares the attributes that have no value here, and `outputs`. One that takes commands is a `SteeredKind`.
    """

    name: ClassVar[str]  # its type in a config entry and in a site file
    role: ClassVar[SiteRole]
    fields: ClassVar[tuple[Field, ...]]
    look: ClassVar[Look | None]  # None keeps it off the card
    memory_type: type[M] = cast("type[M]", DeviceMemory)
    baseline: ClassVar[Baseline | None] = None  # for a kind whose power the plan chooses
    calendar_verb: ClassVar[str | None] = None  # the key of its events' title
    estimate_seconds: ClassVar[float] = 2 * 3600  # for how long the plan's estimate may stand in for a lost state
    forecast_field: ClassVar[str | None] = None  # the power that can be learned from history
    presence_field: ClassVar[str | None] = None  # the setting that tells whether it is at home
    trip_field: ClassVar[str | None] = None  # the setting that tells how far its level falls while it is away
    price_fields: ClassVar[tuple[Field, ...]] = ()
    fitting: ClassVar[Fitting | None] = None
    usual: ClassVar[Mapping[str, Usual]] = {}  # by field, where the usual range is not that of its unit

    # The device in a scenario

    def resolved_values(self, device: DeviceSettings, state: SiteState) -> Values:
        """The settings as every kind is to see them, without what only the site understands."""
        return {name: value for name, value in device.values.items() if name not in (METER.name, TIMER.name)}

    def check(self, device: DeviceSettings, state: SiteState) -> None:
        """Refuse settings that a plan would ignore, or refuse only on some later day. A form and a backtest ask."""

    def check_intent(self, device: DeviceSettings, state: SiteState) -> None:
        """Refuse settings that contradict each other. Only a form asks, so a stored site is planned as it is."""

    def scenario_devices(self, device: DeviceSettings, state: SiteState) -> Parts:
        """The device's scenario devices, without names; a reference to another device is that one's id.

        By default the settings are the scenario device itself.
        """
        return {MAIN: {**device.values, "type": self.name}}

    def link(self, device: DeviceSettings, settings: Settings, parts: Mapping[str, Parts]) -> None:
        """Change scenario devices, by their owner's id, once all are there and have their names."""

    def unneeded_fields(self, values: Item, state: SiteState) -> Sequence[str]:
        """The fields that do not matter, given the time and the others' readings."""
        return ()

    def level(self, device: DeviceSettings) -> Level | None:
        """The device's level, if it has one that can be measured."""
        return None

    def is_car(self, device: DeviceSettings) -> bool:
        """Whether a battery's car guard counts this device's draw."""
        return False

    def rests_while_away(self, device: DeviceSettings) -> bool:
        """Whether less is asked of the device while nobody is at home."""
        return False

    def departures(self, device: DeviceSettings, state: SiteState, until: float) -> Sequence[float]:
        """When a device with a `presence_field` is to leave, from now until then."""
        return ()

    # The device's memory

    def recall(self, device: DeviceSettings, memory: Memory) -> M:
        """The device's own memory."""
        return cast(M, memory.devices.get(device.id)) or self.memory_type()

    def remember(self, device: DeviceSettings, plan: DevicePlan | None, state: SiteState) -> M:
        """The device's memory once it has followed the plan until now. Doing so twice must change nothing."""
        return self.recall(device, state.memory)

    def remember_unplanned(self, device: DeviceSettings, state: SiteState) -> M:
        """The device's memory now, while the site has no plan that knows of it."""
        return self.remember(device, None, state)

    def switching_times(self, device: DeviceSettings, plan: DevicePlan | None, state: SiteState) -> list[float]:
        """The instants at which the device is switched on or off, which need not be period boundaries."""
        return []

    def commitment(self, memory: M) -> object:
        """What the device has set out to do, as JSON. A plan begun before this changed must not be published."""
        return None

    def is_busy(self, device: DeviceSettings, state: SiteState) -> bool:
        """Whether the device holds the shared equipment that it uses."""
        return False

    # The device's meters

    def counted_meters(self, device: DeviceSettings) -> tuple[Field, ...]:
        """The fields whose entities `remember` wants samples of."""
        return (METER,) if dwells(device.values) else ()

    def flow_meters(self, device: DeviceSettings) -> list[list[FlowMeter]]:
        """The ways of measuring the device for the savings, the best first."""
        return [own_meter(device)]

    def measured_kw(self, device: DeviceSettings, state: SiteState) -> float | None:
        """The device's present power, with the sign of its power sensor. None if no meter tells."""
        return state.latest(device, METER.name).power_kw

    def is_running(self, device: DeviceSettings, sample: Sample) -> bool | None:
        """Whether a sample of an `ActivityField` or a `ChargersField` shows activity. None if it does not tell."""
        return None

    def for_control(self, plan: DevicePlan, state: SiteState) -> DevicePlan:
        """The plan with what steering needs, worked out once and off the event loop."""
        return plan

    # What the owner sees

    @abstractmethod
    def outputs(self, device: DeviceSettings) -> Sequence[Output]:
        """The device's sensors that follow the plan. The card draws the one with the key `power`, and any level."""

    def statuses(self, device: DeviceSettings, settings: Settings) -> Sequence[Status]:
        """The device's sensors that follow its memory. One with the key of an output gives that sensor its state."""
        return ()

    def misses(self, device: DeviceSettings, plan: DevicePlan, state: SiteState) -> list[Miss]:
        """The device's shortfalls, in its owner's terms."""
        return describe(plan)

    def past_misses(self, device: DeviceSettings, state: SiteState) -> list[Miss]:
        """The shortfalls that have come to pass and are still to be seen, with a plan for the device or without."""
        return []

    def reasons(self, device: DeviceSettings, plan: DevicePlan | None, state: SiteState) -> Sequence[PlannedReason]:
        """Why the device does what it does, in its owner's terms. It has no plan while it is in no scenario."""
        return plan.reasons if plan else state.throughout("needs_nothing")

    def bars(self, plan: DevicePlan, state: SiteState) -> list[Bar] | None:
        """The bars of the device's own lane on the card, if it has such a lane."""
        return None

    def allowances(self, device: DeviceSettings, state: SiteState) -> Sequence[AllowanceUsed]:
        """The device's allowances of energy, for the card."""
        return ()

    def events(self, plan: DevicePlan, state: SiteState) -> list[PlannedEvent]:
        """The device's events in the calendar, for a kind with a `calendar_verb`."""
        return drawing_events(plan)

    # What the owner can set

    def controls(self, device: DeviceSettings) -> Sequence[Control]:
        """The device's settings that can be changed from a dashboard."""
        return ()

    def toggles(self, device: DeviceSettings) -> Sequence[Toggle]:
        """The device's switches for orders."""
        return ()

    def buttons(self, device: DeviceSettings) -> Mapping[str, Change]:
        """What each of the device's buttons does, by its key."""
        return {}

    def choose(self, device: DeviceSettings, key: str, value: ControlValue, state: SiteState) -> M:
        """The device's memory after one control was set. The last change wins, wherever it was made."""
        choice = ChosenValue(value, next(each.value for each in self.controls(device) if each.key == key))
        chosen = {**self.standing_choices(device, state.memory), key: choice}
        return replace(self.recall(device, state.memory), chosen=chosen)

    def standing_choices(self, device: DeviceSettings, memory: Memory) -> dict[str, ChosenValue]:
        """The choices from a dashboard whose settings have not been edited since."""
        chosen = memory.of(device.id).chosen
        settings = {each.key: each.value for each in self.controls(device)} if chosen else {}
        return {key: choice for key, choice in chosen.items() if key in settings and choice.replaces == settings[key]}

    def control_values(self, device: DeviceSettings, memory: Memory) -> Values:
        """The value in force for each of the device's controls."""
        chosen = self.standing_choices(device, memory)
        return {
            each.key: chosen[each.key].value if each.key in chosen else each.value for each in self.controls(device)
        }

    def shown_controls(self, device: DeviceSettings, state: SiteState) -> Values:
        """What each control shows. That is its value, unless an order with its own figure stands."""
        return self.control_values(device, state.memory)

    def values_in_force(self, device: DeviceSettings, state: SiteState) -> Item:
        """The settings as a form is to show them: with what was set from a dashboard, and without what is ignored."""
        return device.values

    def edited(self, shown: DeviceSettings, saved: DeviceSettings, state: SiteState) -> M:
        """The memory after a form was saved. A change in it counts as setting the control, so the last change wins."""
        before = {each.key: each.value for each in self.controls(shown)}
        for control in self.controls(saved):
            if before.get(control.key, control.value) != control.value:
                chosen = self.choose(saved, control.key, control.value, state)
                state = replace(state, memory=state.memory.with_device(saved.id, chosen))
        return self.recall(saved, state.memory)
