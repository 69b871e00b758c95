"""What an appliance declares: its memory, its meters, and all that its owner sees and can say."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from math import inf, isfinite
from types import MappingProxyType

from ....devices.base.balance import Baseline
from ....devices.schedulable.device import SchedulableLoad
from ....errors import ScenarioError
from ....messages import Message
from ....schema.fields import Field
from ....schema.quantities import Unit
from ....schema.reader import Values
from ....schema.spans import Item
from ...base.device_plan import DevicePlan, PlannedReason
from ...base.fields import METER
from ...base.kind import MAIN, Change, DeviceSettings, Parts, Settings, SiteState, Status, Toggle
from ...base.memory import ControlValue
from ...base.metering import PowerSpan, Sample
from ...base.misses import Miss, describe
from ...base.outputs import (
    Bar,
    Control,
    Look,
    Measure,
    Output,
    PlannedEvent,
    drawing_events,
    drawing_periods,
    power_output,
)
from ...base.presets import RESTS_WHILE_AWAY, is_ticked
from ...base.roles import SiteRole
from ...base.stored import to_json
from ...base.timer import TIMER
from ...base.usual import Usual
from ...control.driver import CommandOutput, SteeredKind
from ..resource import USES, used_ids
from ..switched import SwitchAdapter
from .activity import is_running
from .appliance import Appliance, ApplianceMemory, RunState, spans_of_run
from .commands import is_requested, requested, skipped, started_now, usual_finish
from .driver import RunDriver
from .fields import (
    ACTIVITY,
    GAPS,
    is_breakable,
    is_on_request,
    number,
    run_fields,
)
from .progress import followed, last_chance
from .room import check_room
from .scenario import check_run, scenario_runs
from .units import in_words, own_units, units_of_run, with_units
from .windows import is_dated

TYPING_SECONDS = 60  # a dashboard sends a time after each of its parts, and a start cannot be taken back
_COMMITTED = ("called_at", "served_at", "request", "awaited", "result", "active_since")


class ApplianceKind(SteeredKind[ApplianceMemory]):
    """The kind `schedulable_load`."""

    name = SchedulableLoad.TYPE
    role = SiteRole.CONSUMER
    fields = (*run_fields(SchedulableLoad.FIELDS), METER, TIMER)
    look = Look("dishwasher", direction=-1, stack_order=60, colour="#a280db", runs_in_bars=True)
    usual = MappingProxyType(
        {
            "power_kw": Usual(0.005, 25),
            "profile.power_kw": Usual(0, 25),
            "running_above_kw": Usual(0, 2),
            **dict.fromkeys(("min_gap_hours", "max_gap_hours"), Usual(0, 24)),
            **dict.fromkeys(("outside_cost", "value"), Usual(-20, 20)),
            "move_saving": Usual(0, 1),
        }
    )
    memory_type = ApplianceMemory
    baseline = Baseline.AT_ONCE
    calendar_verb = "runs"
    driver = RunDriver
    adapter = SwitchAdapter()
    command_outputs = (CommandOutput("should_run", Measure.ON_OFF, "on", ("started_at",)),)
    shed_priority = None

    def resolved_values(self, device: DeviceSettings, state: SiteState) -> Values:
        """The settings with the ids of the resources that still exist, which pair with their names in the scenario."""
        # Each plan sees only what is left of a run in pieces, and would give its unit away.
        if (ids := used_ids(device, state)) and is_breakable(device.values):
            cause = Message("only_unbroken", "is only for a run in one go, not for one in pieces")
            raise ScenarioError(cause, field=USES.name)
        values = {name: value for name, value in super().resolved_values(device, state).items() if name != USES.name}
        return values | ({USES.name: ids} if ids else {})

    def scenario_devices(self, device: DeviceSettings, state: SiteState) -> Parts:
        return scenario_runs(Appliance.of(device, state))

    def link(self, device: DeviceSettings, settings: Settings, parts: Mapping[str, Parts]) -> None:
        """Name the resources that the appliance holds, and the ended runs that it waits for."""
        for role, part in parts[device.id].items():
            for held in part.get("held_units", ()):
                held["resource"] = parts[held["resource"]][MAIN]["name"]
            if role != MAIN:
                parts[device.id][MAIN]["after"].append(part["name"])

    def check(self, device: DeviceSettings, state: SiteState) -> None:
        check_run(Appliance.of(device, state))

    def check_intent(self, device: DeviceSettings, state: SiteState) -> None:
        check_room(device, state)

    def counted_meters(self, device: DeviceSettings) -> tuple[Field, ...]:
        """The meters to sample. A breakable run is counted by its power meter, if nothing else tells."""
        return (METER,) if is_breakable(device.values) and ACTIVITY.name not in device.values else (ACTIVITY,)

    def remember(self, device: DeviceSettings, plan: DevicePlan | None, state: SiteState) -> ApplianceMemory:
        """The memory after following the plan. A run has begun once it is told to start, or is seen to."""
        appliance = with_units(Appliance.of(device, state), plan)  # before a start uses up its window
        return with_units(followed(appliance, plan), plan).memory

    def switching_times(self, device: DeviceSettings, plan: DevicePlan | None, state: SiteState) -> list[float]:
        """The runs' starts and ends, and when a pause becomes an end."""
        appliance = Appliance.of(device, state)
        memory = appliance.memory
        instants = [instant for span in appliance.planned_spans(plan, appliance.next_window) for instant in span]
        instants += [request.opens] if (request := appliance.request) else []
        instants += [memory.ends, (memory.quiet_since or inf) + (memory.quiet_seconds or 0)]
        return [instant for instant in (*instants, inf if plan else last_chance(appliance)) if isfinite(instant)]

    def reasons(self, device: DeviceSettings, plan: DevicePlan | None, state: SiteState) -> Sequence[PlannedReason]:
        return plan.reasons if plan else state.throughout("no_run_due")

    def misses(self, device: DeviceSettings, plan: DevicePlan, state: SiteState) -> list[Miss]:
        """The appliance's shortfalls.

        Only a run under way can miss `after`, and the scenario may be holding it to tomorrow's earlier run.
        """
        return describe(replace(plan, shortfalls=[each for each in plan.shortfalls if each.field != "after"]))

    def commitment(self, memory: ApplianceMemory) -> object:
        """Which run the appliance is at, and that run's state."""
        return list(map(to_json(memory).get, _COMMITTED))

    def is_busy(self, device: DeviceSettings, state: SiteState) -> bool:
        return Appliance.of(device, state).is_busy

    def rests_while_away(self, device: DeviceSettings) -> bool:
        """Whether the daily run rests. One that was asked for, or has a date, is meant."""
        return is_ticked(device, RESTS_WHILE_AWAY) and not (is_on_request(device.values) or is_dated(device.values))

    def measured_kw(self, device: DeviceSettings, state: SiteState) -> float | None:
        power_kw = state.latest(device, ACTIVITY.name).power_kw
        return super().measured_kw(device, state) if power_kw is None else power_kw

    def is_running(self, device: DeviceSettings, sample: Sample) -> bool | None:
        return is_running(device.values, sample)

    def for_control(self, plan: DevicePlan, state: SiteState) -> DevicePlan:
        return replace(plan, phases=tuple(_phases(plan)))

    def outputs(self, device: DeviceSettings) -> Sequence[Output]:
        return (power_output("power_kw"),)

    def statuses(self, device: DeviceSettings, settings: Settings) -> Sequence[Status]:
        """The start and end of the run under way or else the next, how it stands, and its shared equipment."""
        at = partial(Appliance.of, device)

        def edge(index: int, state: SiteState, plan: DevicePlan | None) -> float | None:
            spans = at(state).spans(plan)
            return spans[index][index] if spans else None

        def units_by_name(state: SiteState) -> Mapping[str, object]:
            units = own_units(at(state))
            return {"units": {each.name: units[each.id] for each in at(state).resources() if each.id in units}}

        states = tuple(each.value for each in RunState)
        units = Status("units", Measure.TEXT, lambda s, _: in_words(own_units(at(s)), s) or None, units_by_name)
        return (
            Status("start", Measure.INSTANT, partial(edge, 0)),
            Status("end", Measure.INSTANT, partial(edge, -1)),
            Status("run", Measure.CHOICE, lambda state, plan: at(state).run_state(plan).value, options=states),
            *([units] if settings.named(device, USES.name) else []),
        )

    def bars(self, plan: DevicePlan, state: SiteState) -> list[Bar]:
        return [
            Bar(start, end, units=in_words(units_of_run(plan, run), state, in_full=True) or None)
            for run in plan.runs
            for start, end in spans_of_run(plan, run)
        ]

    def events(self, plan: DevicePlan, state: SiteState) -> list[PlannedEvent]:
        if is_breakable(plan.settings):
            return [replace(event, is_run=True) for event in drawing_events(plan)]
        return [
            PlannedEvent(
                run.start,
                run.end,
                sum(each.energy_kwh for each in drawing_periods(plan) if each.start < run.end and each.end > run.start),
                in_words(units_of_run(plan, run), state),
                is_run=True,
            )
            for run in plan.runs
            if run.end > max(run.start, plan.boundaries[0])
        ]

    def controls(self, device: DeviceSettings) -> Sequence[Control]:
        """The control for the time by which a requested run is to end."""
        finish_by = Control("finish_by", Measure.CLOCK_TIME, usual_finish(device.values).isoformat())
        return [finish_by] if is_on_request(device.values) else []

    def shown_controls(self, device: DeviceSettings, state: SiteState) -> Values:
        """The controls' values, with the finishing time of a request for as long as that waits."""
        values, request = self.control_values(device, state.memory), Appliance.of(device, state).request
        if request is None or "finish_by" not in values:
            return values
        return values | {"finish_by": f"{datetime.fromtimestamp(request.closes, state.settings.zone):%H:%M:%S}"}

    def values_in_force(self, device: DeviceSettings, state: SiteState) -> Item:
        """The settings with the dashboard's finishing time, and without the gaps after runs that were deleted."""
        is_orphan = device.values.get("after") and not state.settings.named(device, "after")
        values = {name: value for name, value in device.values.items() if not (is_orphan and name in GAPS)}
        return values | {key: choice.value for key, choice in self.standing_choices(device, state.memory).items()}

    def choose(self, device: DeviceSettings, key: str, value: ControlValue, state: SiteState) -> ApplianceMemory:
        """The memory after a control was set. A new finishing time holds for a waiting run, once it has settled."""
        appliance = Appliance(device, super().choose(device, key, value, state), state)
        return (
            requested(appliance.at(state.now + TYPING_SECONDS), str(value)) if appliance.request else appliance
        ).memory

    def request(self, device: DeviceSettings, state: SiteState, **limits: str) -> ApplianceMemory:
        """The memory with a run asked for. Unless the limits say otherwise, it ends by the time on the dashboard."""
        usual = self.control_values(device, state.memory).get("finish_by", usual_finish(device.values).isoformat())
        return requested(Appliance.of(device, state), usual, **limits).memory

    def toggles(self, device: DeviceSettings) -> Sequence[Toggle]:
        """A switch that is on from when an appliance is loaded until its run has ended."""

        def is_on(state: SiteState) -> bool:
            return is_requested(Appliance.of(device, state))

        toggle = Toggle("requested", is_on, partial(self.request, device), self.buttons(device)["skip"], repeats=False)
        return [toggle] if is_on_request(device.values) else []

    def buttons(self, device: DeviceSettings) -> Mapping[str, Change]:
        return {
            "start_now": lambda state: started_now(Appliance.of(device, state)).memory,
            "skip": lambda state: skipped(Appliance.of(device, state)).memory,
        }


def _phases(plan: DevicePlan) -> Iterator[PowerSpan]:
    """The steps of each planned run's profile, at their own times."""
    for start, end in (span for run in plan.runs for span in spans_of_run(plan, run)):
        at = start
        for step in plan.spec.get("profile") or [plan.spec]:
            until = min(at + 60 * number(step, "minutes", Unit.MINUTES, inf), end)
            yield PowerSpan(at, until, number(step, "power_kw", Unit.POWER))
            at = until
