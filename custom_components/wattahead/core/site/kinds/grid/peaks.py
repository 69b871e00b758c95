"""A grid's peak charges through their billing periods."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from math import ceil
from zoneinfo import ZoneInfo

import numpy as np

from ....devices.grid.peaks import PEAK_FIELDS
from ....errors import ScenarioError
from ....forecast.history import DAY_SECONDS
from ....messages import Message
from ....schema.fields import Field, Shape, Tier
from ....schema.quantities import Currency, Unit, read_quantity
from ....schema.reader import Reader, Values
from ....schema.spans import Item
from ....schema.timeline import Timeline
from ...base.clock import day_of, read_instant, to_text
from ...base.device_plan import DevicePlan, as_planned
from ...base.fields import LiveMeterField
from ...base.kind import DeviceSettings, SiteState
from ...base.memory import DeviceMemory
from ...base.metering import Mark, PowerSpan, count
from .billing import billing_period

# Under 1, so that a peak which the plans reach only because it was expected sinks from month to month.
EXPECTED_SHARE = 0.9
EARLIER_PERIODS = 3
LAG_SECONDS = 3600  # meters report this late at most
DECIMALS = 4

_BILLING = (
    Field("billing_day", Shape.QUANTITY, default=1, low=1, high=31, tier=Tier.MORE),
    Field("peak_expected_kw", Shape.QUANTITY, Unit.POWER, tier=Tier.MORE),
)
FIELDS = (
    LiveMeterField("import_meter", Shape.QUANTITIES, tier=Tier.MORE),
    *_BILLING,
    LiveMeterField("export_meter", Shape.QUANTITIES),
)
_SHORT_FORM = tuple(each for each in PEAK_FIELDS if each.name != "peaks")
_WINDOW = next(each for each in PEAK_FIELDS if each.name == "peak_window")


@dataclass
class Tally:
    """One charge's billing period so far. With a mean of days, `peak_kw` is today's."""

    interval: float  # the start of the one under way
    drawn_kwh: float = 0.0
    peak_kw: float = 0.0
    days_kw: list[float] = field(default_factory=list)
    earlier_periods_kw: list[float] = field(default_factory=list)
    turned_at: float = 0.0
    told_kw: float = 0.0  # what the settings last said, which counts once
    told_days_kw: list[float] = field(default_factory=list)


@dataclass(frozen=True)
class PeakMemory(DeviceMemory):
    """The count of a grid's peaks."""

    peaks: Mapping[str, Tally] = field(default_factory=dict)  # by charge
    counts: Mapping[str, Mark] = field(default_factory=dict)  # by direction


@dataclass(frozen=True)
class BilledPeak:
    """One peak charge, as a record of the scenario's `peaks`, and the calendar by which it is billed."""

    key: str
    record: Item
    billing_day: int
    seconds: float
    zone: ZoneInfo

    @property
    def direction(self) -> str:
        """The charge's direction: import or export."""
        return self.key.split()[0]

    @property
    def days(self) -> int:
        """The number of daily peaks whose mean is billed; 0 for the plain highest."""
        return int(_number(self.record.get("mean_of_days"), Unit.NUMBER))

    def tally(self, memory: PeakMemory, now: float) -> Tally:
        """A copy of the charge's tally, as it was last counted."""
        return replace(memory.peaks[self.key]) if self.key in memory.peaks else self.new_tally(now)

    def new_tally(self, now: float) -> Tally:
        """A tally that begins now."""
        return Tally(self._interval_of(now))

    def billed_kw(self, tally: Tally) -> float:
        """The peak as the tariff counts it."""
        days = self.days or 1
        return round(sum(sorted([tally.peak_kw, *tally.days_kw])[-days:]) / days, DECIMALS)

    def next_billing_start(self, instant: float) -> float:
        """When the next billing period begins. A day that a month lacks means its last."""
        with suppress(KeyError, ScenarioError):
            if (told := read_instant(self.record["resets_at"], self.zone)) > instant:
                return told
        return billing_period(instant, self.zone, "month", self.billing_day)[1]

    def add(self, tally: Tally, stretch: PowerSpan) -> None:
        """Add a power span's energy to the tally, interval by interval."""
        start = max(stretch.start, tally.interval)
        while start < stretch.end:
            self.advance(tally, start)
            end = min(stretch.end, self._interval_of(start) + self.seconds)
            tally.drawn_kwh += max(stretch.power_kw, 0.0) * (end - start) / 3600
            start = end

    def advance(self, tally: Tally, instant: float) -> None:
        """Close the interval, the day and the billing period, where they are over by then."""
        if (interval := self._interval_of(instant)) <= tally.interval:
            return
        mean_kw = round(3600 * tally.drawn_kwh / self.seconds, DECIMALS)
        if mean_kw > tally.peak_kw and self._counts(tally.interval):
            tally.peak_kw = mean_kw
        if (turn := self.next_billing_start(tally.interval)) <= interval:
            if billed_kw := self.billed_kw(tally):
                tally.earlier_periods_kw = [*tally.earlier_periods_kw, billed_kw][-EARLIER_PERIODS:]
            tally.peak_kw, tally.days_kw, tally.turned_at = 0.0, [], turn
        elif self.days and day_of(interval, self.zone) != day_of(tally.interval, self.zone):
            tally.peak_kw, tally.days_kw = 0.0, sorted([*tally.days_kw, tally.peak_kw])[-self.days :]
        tally.interval, tally.drawn_kwh = interval, 0.0

    def apply_reported_peak(self, tally: Tally, now: float, again: bool = False) -> None:
        """Replace the counted peak by a typed or reported one, when that changes. A lost report reads 0."""
        told_kw, days = _number(self.record.get("so_far_kw"), Unit.POWER), self.record.get("earlier_days_kw")
        told_days_kw = [_number(each, Unit.POWER) for each in days] if isinstance(days, list) else []
        if told_kw and told_kw != tally.told_kw:
            self.advance(tally, now)
            tally.peak_kw = tally.told_kw = told_kw
        elif told_kw and again:
            tally.peak_kw = told_kw
        if told_days_kw and told_days_kw != tally.told_days_kw:
            self.advance(tally, now)
            tally.days_kw = tally.told_days_kw = told_days_kw

    def _interval_of(self, instant: float) -> float:
        offset = datetime.fromtimestamp(instant, self.zone).utcoffset()
        return (whole := int(instant)) - (whole + (offset.total_seconds() if offset else 0)) % self.seconds

    def _counts(self, interval: float) -> bool:
        if "window" not in self.record:
            return True
        timeline = Timeline(datetime.fromtimestamp(interval, self.zone), self.zone, np.array([self.seconds / 60]))
        with suppress(ScenarioError):  # in doubt it does not, since a peak that is too low only makes plans careful
            read = Reader(timeline, Currency(), 1.0).device((_WINDOW,), {_WINDOW.name: self.record["window"]})
            return bool(read[_WINDOW.name][0])
        return False


def charges(values: Item, state: SiteState) -> list[BilledPeak]:
    """All of a grid's peak charges, those in the short form first."""
    found: list[BilledPeak] = []
    settings, day = state.settings, round(_number(values.get("billing_day"), Unit.NUMBER))
    for record in _records(values):
        minutes = _number(record.get("minutes"), Unit.MINUTES)
        key = f"{'export' if str(record.get('direction')).strip().lower() == 'export' else 'import'} {minutes:g}"
        key += f" {sum(other.key.startswith(key + ' ') for other in found)}"
        seconds = round(60 * max(minutes or settings.options.period_minutes, 1))
        found.append(BilledPeak(key, record, max(day, 1), seconds, settings.zone))
    return found


def with_peaks(device: DeviceSettings, memory: PeakMemory, state: SiteState) -> Values:
    """The grid's settings, with each charge as a record that holds its billing period so far."""
    own = {each.name for each in FIELDS}
    values = {name: value for name, value in device.values.items() if name not in own}
    found = charges(device.values, state)
    fields = _BILLING + (PEAK_FIELDS if found else ())  # read here, so that an error names the field as it was typed
    read = state.reader().device(fields, {f.name: device.values[f.name] for f in fields if f.name in device.values})
    if read["billing_day"] % 1:
        raise ScenarioError(
            Message("not_whole", "must be a whole number, not {value:g}", value=read["billing_day"]),
            field="billing_day",
        )
    if not found:
        return values
    for each in _SHORT_FORM:
        values.pop(each.name, None)
    return values | {"peaks": [_record(charge, memory, read["peak_expected_kw"], state) for charge in found]}


def remember_peaks(
    device: DeviceSettings,
    found: Sequence[BilledPeak],
    flows: Mapping[str, tuple[Sequence[PowerSpan], Mark]],
    memory: PeakMemory,
    state: SiteState,
) -> dict[str, Tally]:
    """The tallies of the charges up to now, from what has flowed in each direction."""
    now = state.now
    reported = {each.key for each in charges(device.values, state) if isinstance(each.record.get("so_far_kw"), Mapping)}
    tallies = {}
    for charge in found:
        (flowed, mark), tally = flows[charge.direction], charge.tally(memory, now)
        for stretch in flowed:
            charge.add(tally, stretch)
        charge.advance(tally, max(mark.at, now - LAG_SECONDS))
        # The meter that bills knows best, once it has had time to turn too.
        charge.apply_reported_peak(tally, now, again=charge.key in reported and now > tally.turned_at + LAG_SECONDS)
        tallies[charge.key] = tally
    return tallies


def has_peak_charge(values: Item) -> bool:
    """Whether a grid's settings hold a peak charge."""
    return any(_records(values))


def metered_flow(
    device: DeviceSettings, way: str, plan: DevicePlan | None, memory: PeakMemory, state: SiteState
) -> tuple[Sequence[PowerSpan], Mark]:
    """What has flowed in one direction since the memory's mark, and the next mark."""
    now, name = state.now, f"{way}_meter"
    before = memory.counts.get(way) or Mark(min(plan.boundaries[0], now) if plan else now)
    samples = state.samples.get((device.id, name), ())
    if name not in device.values:  # a power sensor that is negative while feeding in serves both directions
        both = state.samples.get((device.id, "import_meter"), ())
        samples = [replace(each, power_kw=each.power_kw and -each.power_kw, total_kwh=None) for each in both]
    planned = as_planned(plan, f"{way}_kw", now)
    flowed, mark = count(before, device.values.get(name), samples, planned, now)
    if mark.total_kwh is not None:
        mark = replace(mark, last_step=flowed[-1] if flowed else before.last_step)
    return flowed, mark


def _record(charge: BilledPeak, memory: PeakMemory, expected_kw: float | None, state: SiteState) -> Values:
    now, horizon_end = state.now, state.boundaries[-1]
    tally = charge.tally(memory, now)
    if (mark := memory.counts.get(charge.direction)) and (step := mark.last_step):
        start, end, power_kw = step  # an energy meter is taken to go on so until its next step is due
        charge.add(tally, PowerSpan(end, min(now, 2 * end - start), power_kw))
    charge.advance(tally, now)
    charge.apply_reported_peak(tally, now)
    if expected_kw is None or charge.direction == "export":
        # Plans fill a step to its top, so one that was passed once would be expected for ever.
        share = 0.0 if charge.record.get("steps") else EXPECTED_SHARE
        expected_kw = share * min(tally.earlier_periods_kw or [charge.billed_kw(tally)])
    free_kw = max(_number(charge.record.get("free_kw"), Unit.POWER), round(expected_kw, DECIMALS))
    known = {
        "so_far_kw": tally.peak_kw,
        "free_kw": free_kw,
        "resets_at": to_text(charge.next_billing_start(now), charge.zone),
        "later_days": ceil((charge.next_billing_start(horizon_end - 1) - horizon_end) / DAY_SECONDS),
    }
    if charge.days:
        known["earlier_days_kw"] = tally.days_kw
    drawn = {"drawn_kwh": round(tally.drawn_kwh, DECIMALS)} if "minutes" in charge.record else {}
    return {**drawn, **charge.record, **known}


def _records(values: Item) -> Iterator[Item]:
    for way in ("import", "export"):
        names = {"price": f"peak_{way}_price"} | ({"squared_price": "peak_squared_price"} if way == "import" else {})
        if any(values.get(name) for name in names.values()):
            names |= {"so_far_kw": f"peak_{way}_so_far_kw", "minutes": "peak_minutes", "window": "peak_window"}
            yield {"direction": way} | {key: values[name] for key, name in names.items() if name in values}
    listed = values.get("peaks")
    yield from (each for each in (listed if isinstance(listed, list) else [listed]) if isinstance(each, Mapping))


def _number(value: object, unit: Unit) -> float:
    try:
        return 0.0 if value is None else max(read_quantity(value, unit), 0.0)
    except ScenarioError:
        return 0.0  # it is unread, or building the scenario says what is wrong
