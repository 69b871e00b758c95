"""What a kind shows its owner. None of it needs Home Assistant, which maps each `Measure` to an entity's class."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import groupby, pairwise

from .device_plan import DevicePlan
from .memory import ControlValue

MIN_EVENT_KW = 0.01
EVENT_PAUSE_SECONDS = 900  # a pause of up to this does not split an event


class Measure(Enum):
    """What a shown value is, and so its unit."""

    POWER = auto()  # kW
    ENERGY = auto()  # kWh
    CURRENT = auto()  # A
    CHARGE = auto()  # a state of charge, in %
    PERCENT = auto()
    TEMPERATURE = auto()  # °C
    TEMPERATURE_DELTA = auto()
    HOURS = auto()
    COUNT = auto()
    INSTANT = auto()  # epoch seconds
    CLOCK_TIME = auto()  # "07:30:00"
    CHOICE = auto()  # one of some options
    TEXT = auto()
    ON_OFF = auto()


@dataclass(frozen=True)
class Output:
    """A sensor that follows the plan: a value for each period, or a level for each boundary."""

    key: str
    measure: Measure
    values: Callable[[DevicePlan], Sequence[float]]
    when_absent: float | None = None  # its value while the scenario does not hold the device
    when_released: float | None = None  # its value in the safe state; with none, the sensor is unavailable then


@dataclass(frozen=True)
class Control:
    """A setting that can be changed from a dashboard. `value` is what the device's settings give it."""

    key: str
    measure: Measure
    value: ControlValue
    low: float = 0
    high: float = 100
    step: float = 1
    is_config: bool = False  # it is listed with the device's configuration
    is_typed: bool = False  # a box suits it better than a slider
    weekday: str | None = None  # such as "mon"; the card shows the controls of one day as a row


@dataclass(frozen=True)
class AllowanceUsed:
    """How much of a tier's or a credit's allowance has gone in the billing period under way."""

    kind: str  # "tier" or "credit"
    direction: str
    per: str
    so_far_kwh: float
    allowed_kwh: float


@dataclass(frozen=True)
class Look:
    """How the card draws a kind."""

    icon: str  # of Material Design Icons
    direction: int  # 1 if its positive power feeds the home, −1 if it draws, and 0 if it only passes through
    stack_order: int  # lower is nearer the zero line
    colour: str | None = None  # with none it gets a spare one
    is_given: bool = False  # the plan works round it, so it gets no row of its own while all is routine
    positive: str | None = None  # the keys of the card's words for each sign of its power
    negative: str | None = None
    fills_level: bool = False
    leaves: bool = False  # it has no level while it is away, and its targets say more than its band
    runs_in_bars: bool = False  # its power counts only within its bars


@dataclass(frozen=True)
class Bar:
    """A bar on the card: a run, with the shared equipment that it gets, or a mode."""

    start: float
    end: float
    mode: str | None = None
    units: str | None = None


@dataclass(frozen=True)
class PlannedEvent:
    """A time in which a device draws, for the calendar. One under way has only the energy that is still to come."""

    start: float
    end: float
    energy_kwh: float
    units: str = ""  # of shared equipment
    is_run: bool = False  # it is listed however slight it is


def power_output(positive: str, negative: str | None = None, key: str = "power") -> Output:
    """A power from the plan's result, less another for the opposite direction."""

    def values(plan: DevicePlan) -> Sequence[float]:
        ahead: Sequence[float] = plan.result[positive]
        return [a - b for a, b in zip(ahead, plan.result[negative], strict=True)] if negative else ahead

    return Output(key, Measure.POWER, values, when_absent=0.0)


def percent_full(plan: DevicePlan) -> Sequence[float]:
    """How full a store is at each boundary."""
    percent_per_kwh = plan.percent_per_kwh
    return [percent_per_kwh * energy_kwh for energy_kwh in plan.result["energy_kwh"]]


STATE_OF_CHARGE = Output("state_of_charge", Measure.CHARGE, percent_full)
TEMPERATURE = Output("temperature", Measure.TEMPERATURE, lambda plan: plan.result["temperature_c"])


def mode_bars(plan: DevicePlan, modes: Iterable[str | None]) -> list[Bar]:
    """A bar for each stretch of periods in one mode. Periods with none are left blank."""
    bars, stop = [], 0
    for mode, periods in groupby(modes):
        first, stop = stop, stop + len(list(periods))
        if mode:
            bars.append(Bar(plan.boundaries[first], plan.boundaries[stop], mode=mode))
    return bars


def drawing_periods(plan: DevicePlan) -> Iterator[PlannedEvent]:
    """An event for each period in which the device draws."""
    powers_kw = plan.result["charge_kw" if "charge_kw" in plan.result else "power_kw"]
    for (start, end), power_kw in zip(pairwise(plan.boundaries), powers_kw, strict=True):
        if power_kw >= MIN_EVENT_KW:
            yield PlannedEvent(start, end, power_kw * (end - start) / 3600)


def drawing_events(plan: DevicePlan) -> list[PlannedEvent]:
    """The periods in which the device draws, joined across short pauses."""
    events: list[PlannedEvent] = []
    for period in drawing_periods(plan):
        if events and period.start - events[-1].end <= EVENT_PAUSE_SECONDS:
            events[-1] = replace(events[-1], end=period.end, energy_kwh=events[-1].energy_kwh + period.energy_kwh)
        else:
            events.append(period)
    return events
