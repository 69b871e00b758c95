"""A deferrable load through time: what it has had toward the need under way is not asked for again."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil, inf
from types import MappingProxyType

import numpy as np

from ...devices.base.balance import Baseline
from ...devices.deferrable import DeferrableLoad
from ...errors import ScenarioError
from ...messages import Amount, FieldName, Message
from ...schema.fields import Field
from ...schema.spans import Item, read_items, segment_spans
from ..base.clock import to_text
from ..base.contradictions import coming_week, refuse_crossing, refuse_no_power, typed_values
from ..base.device_plan import DevicePlan, as_planned
from ..base.fields import METER
from ..base.kind import MAIN, DeviceSettings, Parts, Settings, SiteState, Status
from ..base.memory import DeviceMemory
from ..base.metering import Mark, PowerSpan, between, count, energy_kwh
from ..base.outputs import Look, Measure, Output, power_output
from ..base.presets import RESTS_WHILE_AWAY, is_ticked
from ..base.roles import SiteRole
from ..base.timer import TIMER
from ..base.usual import PENALTY, Usual
from ..control.driver import CommandOutput, SteeredKind
from .resource import USES, used_ids, with_uses
from .switched import SwitchAdapter, SwitchCommand, SwitchDriver

UNSAVED_SECONDS = 900  # the memory is written this often, at the next boundary
SPARE_SECONDS = 30  # it starts slightly late, and a need that is all but met would get a further period
_RESTS = replace(RESTS_WHILE_AWAY, default=False)  # a pool's pump must go on


@dataclass(frozen=True)
class DeferrableMemory(DeviceMemory):
    """The count toward the need under way."""

    opened: float | None = None  # when that need's hours began
    delivered_kwh: float | None = None  # as of `count`
    count: Mark | None = None
    power_kw: float | None = None  # what it was to draw then, if it was on


class DeferrableDriver(SwitchDriver):
    """Switches a deferrable load."""

    def can_wait(self, new: SwitchCommand, plan: DevicePlan) -> bool:
        """Whether the command may be put off. A load that has had enough stops at once."""
        under_way_kwh = (kwh for start, end, kwh in plan.fields.get("needs") or () if start <= 0 < end)
        is_served = any(kwh <= plan.fields["delivered_kwh"] for kwh in under_way_kwh)
        return any(plan.result["power_kw"]) and not is_served


class DeferrableKind(SteeredKind[DeferrableMemory]):
    """The kind `deferrable_load`."""

    name = DeferrableLoad.TYPE
    role = SiteRole.CONSUMER
    fields = (*with_uses(DeferrableLoad.FIELDS), _RESTS, METER, TIMER)
    look = Look("timer-sand", direction=-1, stack_order=70)
    usual = MappingProxyType(
        {"max_power_kw": Usual(0.005, 50), "delivered_kwh": Usual(0, 200), "energy_breach_price": PENALTY}
    )
    memory_type = DeferrableMemory
    baseline = Baseline.AT_ONCE
    calendar_verb = "runs"
    driver = DeferrableDriver
    adapter = SwitchAdapter()
    command_outputs = (CommandOutput("should_run", Measure.ON_OFF, "on", ()),)
    shed_priority = 30

    def check_intent(self, device: DeviceSettings, state: SiteState) -> None:
        """Refuse a need that the load could not meet at full power."""
        week = coming_week(state)
        values = typed_values(device, week, "max_power_kw", "needs", "min_energy_kwh", "max_energy_kwh")
        refuse_no_power(values, "max_power_kw")
        if "max_power_kw" not in values:
            return
        timeline, horizon_hours = week.timeline, state.settings.options.horizon_hours
        possible_kwh = np.cumsum([0.0, *(values["max_power_kw"] * timeline.hours)])
        for start, end, need_kwh in values.get("needs", ()):
            if start >= 0 and end <= timeline.end:
                most_kwh = np.ptp(np.interp([start, end], timeline.edges, possible_kwh))
                _refuse_beyond_power("needs", need_kwh, most_kwh, end - start)
        most_kwh = values["max_power_kw"].max() * horizon_hours
        _refuse_beyond_power("min_energy_kwh", values.get("min_energy_kwh", 0.0), most_kwh, horizon_hours)
        values["needs"] = max((need_kwh for _, _, need_kwh in values.get("needs", ())), default=0.0)
        refuse_crossing(values, "needs", "max_energy_kwh", week)

    def outputs(self, device: DeviceSettings) -> Sequence[Output]:
        return (power_output("power_kw"),)

    def statuses(self, device: DeviceSettings, settings: Settings) -> Sequence[Status]:
        """The energy delivered toward the need under way."""

        def delivered_kwh(state: SiteState, _plan: DevicePlan | None) -> float:
            return float(self.recall(device, state.memory).delivered_kwh or 0.0)

        return [Status("energy_delivered", Measure.ENERGY, delivered_kwh)] if _is_counted(device) else []

    def scenario_devices(self, device: DeviceSettings, state: SiteState) -> Parts:
        """The scenario's deferrable load. A delivered amount in the settings takes precedence over the memory."""
        memory = self.recall(device, state.memory)
        is_current = memory.opened is not None and memory.opened == _opening(device, state)
        counted = {"delivered_kwh": memory.delivered_kwh} if is_current else {}
        values = {name: value for name, value in device.values.items() if name != _RESTS.name}
        if USES.name in values:
            values[USES.name] = used_ids(device, state)
        if self.rests_while_away(device) and "needs" in values and state.away.during(state.now, inf):
            values["needs"] = _needs_at_home(values["needs"], state)
        return {MAIN: {**counted, **values, "type": self.name}}

    def rests_while_away(self, device: DeviceSettings) -> bool:
        return is_ticked(device, _RESTS)

    def is_busy(self, device: DeviceSettings, state: SiteState) -> bool:
        return state.memory.of(device.id).is_on

    def counted_meters(self, device: DeviceSettings) -> tuple[Field, ...]:
        """The load's meter, if there is anything to count."""
        return (METER,) if "needs" in device.values else super().counted_meters(device)

    def remember(self, device: DeviceSettings, plan: DevicePlan | None, state: SiteState) -> DeferrableMemory:
        """The memory with the delivered energy counted. With no meter, the load is taken to follow the plan."""
        if (opened := _opening(device, state)) is None:
            return DeferrableMemory()
        memory, now = self.recall(device, state.memory), state.now
        if memory.opened != opened:
            memory = DeferrableMemory()
        mark = memory.count or Mark(opened)
        samples = state.samples.get((device.id, METER.name), ())
        planned = as_planned(None if state.memory.is_paused else plan, "power_kw", now)
        power_kw = planned[-1].power_kw if planned else None
        if not planned and memory.power_kw:  # after a power cut: it was last saved as on, and never told otherwise
            unsaved_until = mark.at + UNSAVED_SECONDS + 60 * state.settings.options.period_minutes
            planned = [PowerSpan(mark.at, min(state.followed_since, unsaved_until), memory.power_kw)]
        flowed, mark = count(mark, device.values.get(METER.name), samples, planned, now)
        had_kwh = (memory.delivered_kwh or 0.0) + energy_kwh(between(flowed, opened, now))
        return DeferrableMemory(opened=opened, delivered_kwh=had_kwh, count=mark, power_kw=power_kw or None)

    def switching_times(self, device: DeviceSettings, plan: DevicePlan | None, state: SiteState) -> list[float]:
        """When the load's need is met part-way through a period. The plan that is made then stops it."""
        opened = self.recall(device, state.memory).opened
        if plan is None or opened is None or not _is_counted(device):
            return []
        planned = between(as_planned(plan, "power_kw", state.now), opened, inf)
        if not planned or not planned[-1].power_kw:
            return []
        had_kwh = plan.spec.get("delivered_kwh", 0.0) if opened <= plan.boundaries[0] else 0.0
        left_kwh = _need_kwh(plan) - had_kwh - energy_kwh(planned[:-1])
        start, end, power_kw = planned[-1]
        met_at = ceil(start + 3600 * left_kwh / power_kw) + SPARE_SECONDS
        return [met_at] if left_kwh > 0 and met_at < end else []


def _refuse_beyond_power(field: str, need_kwh: float, most_kwh: float, hours: float) -> None:
    if need_kwh > most_kwh + 1e-6:
        cause = Message(
            "need_beyond_power",
            "asks for {need} in {hours}, but {power} allows {most} at most",
            need=Amount(need_kwh, "kWh"),
            hours=Amount(round(hours, 2), "h"),
            power=FieldName("max_power_kw"),
            most=Amount(round(most_kwh, 2), "kWh"),
        )
        raise ScenarioError(cause, field=field)


def _is_counted(device: DeviceSettings) -> bool:
    """Whether the device has needs, toward which the site counts."""
    return "needs" in device.values and "delivered_kwh" not in device.values


def _needs_at_home(needs: object, state: SiteState) -> list[Item]:
    """The needs with dates, less those whose remaining hours an absence takes some of."""
    field = next(each for each in DeferrableLoad.FIELDS if each.name == "needs")
    origin, zone = state.boundaries[0], state.settings.zone
    read = state.reader().device((field,), {field.name: needs})[field.name]
    dated = ((round(origin + 3600 * start), round(origin + 3600 * end), kwh) for start, end, kwh in read)
    return [
        {"start": to_text(start, zone), "end": to_text(end, zone), "value": kwh}
        for start, end, kwh in dated
        if not state.away.during(max(start, origin), end)
    ]


def _need_kwh(plan: DevicePlan) -> float:
    """The energy of the need that was under way when the plan was made."""
    return next((float(kwh) for start, end, kwh in plan.fields["needs"] if start <= 0 < end), 0.0)


def _opening(device: DeviceSettings, state: SiteState) -> int | None:
    """When the need under way began, in epoch seconds."""
    try:
        needs = read_items(device.values.get("needs", []))
        spans = [span for need in needs for span in segment_spans(need, state.timeline)]
    except ScenarioError:
        return None  # reading the scenario says what is wrong
    return next((round(state.boundaries[0] + 3600 * start) for start, end in spans if start <= 0 < end), None)
