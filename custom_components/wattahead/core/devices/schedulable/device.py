"""An appliance that runs once in each of its windows, at a time that the plan chooses."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TypeVar

import numpy as np

from ...arrays import Floats, Mask
from ...errors import ScenarioError, quote, with_suggestion
from ...messages import FieldName, Message
from ...model.builder import Model
from ...model.flow import DRAWS, add_unserved
from ...model.matrix import Objective
from ...model.order import keep_close, keep_order, queue
from ...model.resource import Hold, Holder, has_room, holders
from ...model.run import TimeExpression
from ...schema.parser import each
from ...schema.reader import Reader, Values
from ...schema.spans import Span
from ...schema.timeline import SECOND
from ..base.balance import Balance, MeritOrder
from ..base.device import Decision, Device, Guide, Result, Turn
from ..base.ledger import Ledger
from ..base.reasons import Reason, ReasonContext
from ..resource import units_of
from .breakable import Breakable
from .chains import add_touching_starts
from .fields import OWN_TIMES, RUN_FIELDS, check_given, read_gap, read_profile
from .placing import Occurrence, Placed, Placing, RunConditions
from .reasons import run_reasons
from .unbroken import Unbroken

CLOCK_SKEW_HOURS = 1 / 60  # how far after the start `started_at` may lie
MAX_WINDOWS = 500  # in a scenario
RUNNING_WEIGHT = 10.0  # so that other load goes unserved before a run that is under way
SHADOW_PRICES = ("earliest_start", "latest_start", "duration")

Awaited = TypeVar("Awaited")


class SchedulableLoad(Device):
    """An appliance with one run, or one for each of its windows."""

    TYPE = "schedulable_load"
    FIELDS = RUN_FIELDS
    turn = Turn.RUNS

    @classmethod
    def read(cls, name: str, raw: Mapping[str, object], reader: Reader) -> Device:
        values = reader.device(cls.FIELDS, raw)
        check_given(raw, values)
        return cls(name, values, reader)

    @classmethod
    def is_single_run(cls, raw: Mapping[str, object]) -> bool:
        return raw.get("mode") != "breakable"

    def __init__(self, name: str, values: Values, reader: Reader) -> None:
        super().__init__(name, values, reader)
        self.follows, self.gap = values["after"], read_gap(values)
        self.uses: dict[str, int] = values["uses"]
        self._held: dict[str, list[int]] = {resource: [] for resource in self.uses}
        windows = values["windows"]
        reader.tally(Message("windows_of_runs", "windows of runs"), len(windows), MAX_WINDOWS, "windows")
        if windows and (given := next((f for f in OWN_TIMES if values[f] is not None), None)):
            raise ScenarioError(
                Message(
                    "belongs_in_window",
                    "cannot be given with {field.name}; put that in its window",
                    field=FieldName(given),
                ),
                field="windows",
            )
        self.placings = [self._placing(values, name)]
        try:
            self.placings = each(enumerate(windows), self._in_window) or self.placings
        except ScenarioError as error:
            raise ScenarioError(error.cause, field="windows") from None
        # A lone run is waited for whenever it is; one of several only by the runs whose windows it opens in time for.
        self.opens = [placing.window.earliest for placing in self.placings] if windows else [-np.inf]

    def _in_window(self, numbered: tuple[int, Values]) -> Placing:
        number, window = numbered
        given = {field: value for field, value in window.items() if value is not None}
        return self._placing(self.values | given, f"{self.name}\0{number}")

    def _placing(self, values: Values, key: str) -> Placing:
        """The placing of one run: breakable if it may pause and has not begun, and otherwise unbroken."""
        profile, started_at = read_profile(values, self.timeline), values["started_at"]
        if started_at is not None and started_at > CLOCK_SKEW_HOURS:
            cause = Message(
                "started_in_future",
                "is after the scenario's start; use {field.name} for a run to come",
                field=FieldName("earliest_start"),
            )
            raise ScenarioError(cause, field="started_at")
        can_pause = values["mode"] == "breakable" and started_at is None and profile.energy_kwh > 0
        return (Breakable if can_pause else Unbroken)(self.name, key, values, profile, self.timeline)

    def resolve_references(self, devices: Mapping[str, Device]) -> None:
        """Check the runs that this load follows, the resources that it uses and the units that it holds."""
        for name in self.follows:
            if not isinstance(other := devices.get(name), SchedulableLoad):
                alike = [each.name for each in devices.values() if isinstance(each, SchedulableLoad)]
                cause = Message("not_of_type", "{name} is no {type}", name=quote(name), type=self.TYPE)
                raise ScenarioError(with_suggestion(cause, name, alike), field="after")
            for placing in other.placings:
                placing.day_matters |= self.gap.crosses_midnight
        for placing in self.placings if self.uses else ():  # with no blends, midnight must be a candidate
            placing.day_matters |= self.gap.crosses_midnight
        units = units_of(self.uses, devices)
        for held in self.values["held_units"]:
            if held["unit"] not in (names := units.get(held["resource"], [])):
                raise ScenarioError(
                    Message("not_a_unit", "{name} is no unit of a resource that it uses", name=quote(held["unit"])),
                    field="held_units",
                )
            self._held[held["resource"]].append(names.index(held["unit"]))
        for name, numbers in self._held.items():
            if len(set(numbers)) > self.uses[name]:
                cause = Message(
                    "units_not_used",
                    "names {count} units of {name}, but the run uses {uses}",
                    count=len(set(numbers)),
                    name=quote(name),
                    uses=self.uses[name],
                )
                raise ScenarioError(cause, field="held_units")

    def awaited(self, placing: Placing, runs_of: Callable[[str], list[tuple[float, Awaited]]]) -> list[Awaited]:
        """The runs that a run waits for: of each device it follows, the last to open before its window closes."""
        window = placing.window
        later = (opens for opens in self.opens if opens > window.earliest)
        closes = min([window.latest + window.hours, *later])
        in_time = ([run for run in runs_of(name) if run[0] < closes] for name in self.follows)
        return [max(runs, key=lambda run: run[0])[1] for runs in in_time if runs]

    def build(self, model: Model) -> Callable[[Floats], Decision]:
        """Add each run. The power of one under way may go unserved where nothing can supply it."""
        placed = [self._place(model, placing) for placing in self.placings]
        model.shared((self.name, "placed"), lambda: list(zip(self.opens, placed, strict=True)))
        cut_off = model.may_be_cut_off(self.node) and self._running_kw.any()
        unserved = [add_unserved(model, self.name, self.node, self._running_kw, RUNNING_WEIGHT)] if cut_off else []
        return lambda x: Decision(tuple(x[each] for each in unserved), parts=tuple(run.read(x) for run in placed))

    @cached_property
    def _running_kw(self) -> Floats:
        """The power of the runs under way, which is drawn whatever the plan."""
        running = (placing for placing in self.placings if placing.is_running)
        powers_kw = (placing.occurrence(Decision(start=placing.values["started_at"])).power_kw for placing in running)
        return sum(powers_kw, np.zeros(self.timeline.count))

    def _place(self, model: Model, placing: Placing) -> Placed:
        """Add one run with its order and its claims on resources; money −= value · (1 − left_out)."""
        is_given = placing.is_running or placing.key in model.network.pinned
        earlier: list[Placed] = [] if is_given else self.awaited(placing, lambda name: model.part((name, "placed")))
        readies = [self._readies(other) for other in earlier]
        placed = placing.build(model, [ready for own in readies for ready in own])
        for number, (other, own) in enumerate(zip(earlier, readies, strict=True)):
            self._keep_after(model, placing, number, (other, placed), own)
        for resource, count in self.uses.items():
            starts, ends = (placed.every_time(moment()) for moment in (placed.start, placed.end))
            holders(model, resource).append(Holder(starts, ends, count, is_given))
        model.add_cost(Objective.MONEY, placed.left_out, placing.value)
        model.money_offset -= placing.value
        if model.elastic and placing.is_required:
            model.add_cost(Objective.RUNS_LEFT_OUT, placed.left_out, 1.0)
        return placed

    def _readies(self, earlier: Placed) -> list[TimeExpression]:
        """The moments of an earlier run that this one waits for."""
        end = earlier.end()
        readies = [TimeExpression(end.columns, end.hours + self.gap.min_hours)]
        if self.gap.crosses_midnight:
            start = earlier.start()
            readies.append(TimeExpression(start.columns, self.timeline.next_midnight(start.hours)))
        return readies

    def _keep_after(
        self, model: Model, placing: Placing, number: int, runs: tuple[Placed, Placed], readies: list[TimeExpression]
    ) -> None:
        """Add the rows of `model.order` that keep a run within its gap after an earlier one."""
        (earlier, later), key, gap = runs, placing.key, self.gap
        for which, ready in enumerate(readies):
            left_out = (earlier.left_out, later.left_out)
            keep_order(model, (key, f"after {number} {which}"), ready, later.start(), left_out)
        may_be_late = model.elastic and placing.is_required
        if gap.max_hours < np.inf:
            end = earlier.end()
            due, kw = TimeExpression(end.columns, end.hours + gap.max_hours), placing.weight_kw if may_be_late else None
            keep_close(model, (key, f"close {number}"), due, later.start(), later.left_out, kw)
        if earlier.run and later.run:
            ready_at, due_at = gap.allowed(earlier.run.starts, earlier.end().hours, self.timeline)
            due_at = due_at + (np.inf if may_be_late else 0.0)
            queue(model, (key, f"queue {number}"), earlier.run, later.run, ready_at, due_at)

    def by_rule(self, balance: Balance) -> Callable[[], Decision]:
        """Start each run as soon as its window, its order, its units and the site's room allow."""
        return self._act([self._given_start(placing, balance.pinned) for placing in self.placings], balance)

    def follow(self, guide: Guide, balance: Balance) -> Callable[[], Decision]:
        planned = zip(self.placings, guide.decision.parts, strict=True)
        return self._act([placing.follow(part, guide.source) for placing, part in planned], balance)

    def _act(self, decided: list[Decision | None], balance: Balance) -> Callable[[], Decision]:
        """Draw the power of each run, and place those that are not decided by rule."""
        parts, balance.runs[self.name] = [], []
        flexibilities = (
            [balance.add_flexibility(self.node, MeritOrder.LAST, -self._running_kw, 0.0)]
            if self._running_kw.any()
            else []
        )
        for opens, placing, given in zip(self.opens, self.placings, decided, strict=True):
            parts.append(given or placing.by_rule(self._conditions(placing, balance)))
            occurrence = placing.occurrence(parts[-1])
            balance.feed(self.node, occurrence.power_kw, DRAWS)
            balance.runs[self.name].append((opens, occurrence.span))
            if self.uses and not self._given_start(placing, balance.pinned):
                self._hold(occurrence, balance)
        return lambda: Decision(
            tuple(-balance.state_kw(flexibility) for flexibility in flexibilities), parts=tuple(parts)
        )

    def reserve(self, balance: Balance) -> None:
        for placing in self.placings if self.uses else ():
            if given := self._given_start(placing, balance.pinned):
                self._hold(placing.occurrence(given), balance)

    def _given_start(self, placing: Placing, pinned: Mapping[str, float | None]) -> Decision | None:
        if placing.key in pinned:
            return Decision(start=pinned[placing.key])
        return Decision(start=placing.values["started_at"]) if placing.is_running else None

    def _hold(self, occurrence: Occurrence, balance: Balance) -> None:
        for resource, count in self.uses.items():
            balance.holds[resource].append(Hold(occurrence.starts, occurrence.hours, count))

    def _conditions(self, placing: Placing, balance: Balance) -> RunConditions:
        """What the devices that have acted so far leave to one run."""

        def finds_units(starts: Floats, hours: Floats | float) -> Mask:
            finds = np.ones(starts.shape[1], dtype=bool)
            for name, count in self.uses.items():
                finds &= has_room(balance.holds[name], balance.capacities[name] - count, starts, hours)
            return finds

        frees = [end for name in self.uses for hold in balance.holds[name] for end in hold.starts + hold.hours]
        ready, due = self._allowed(placing, balance.runs)
        timer = balance.timers.get(self.name, np.zeros(self.timeline.count, dtype=bool))
        return RunConditions(ready, due, balance.room_kw(self.node, DRAWS), frees, finds_units, timer)

    def _allowed(self, placing: Placing, runs: Mapping[str, list[tuple[float, Span | None]]]) -> Span:
        """A run's first and last start, as far as the runs that it follows have a say."""
        spans = self.awaited(placing, runs.__getitem__)
        if not spans or None in spans:
            return np.inf if spans else -np.inf, np.inf
        starts, ends = np.array(spans).T
        ready, due = self.gap.allowed(starts, ends, self.timeline)
        return float(ready.max()), float(due.min())

    def replay(self, decision: Decision, ledger: Ledger) -> Result:
        """Book every run. The result has them all, and the first one's times at its top level."""
        power_kw, runs, ledger.runs[self.name] = np.zeros(self.timeline.count), [], []
        for number, (placing, part) in enumerate(zip(self.placings, decision.parts, strict=True)):
            occurrence = placing.occurrence(part)
            power_kw += occurrence.power_kw
            ledger.runs[self.name].append((self.opens[number], occurrence.span))
            runs += [{"window": number, **run} for run in self._replay_one(placing, occurrence, ledger)]
        for unserved_kw in decision.powers_kw:
            ledger.check_range(self.name, unserved_kw, self._running_kw)
            ledger.miss_power(self.name, "power_kw", unserved_kw)
            power_kw -= unserved_kw
        ledger.feed(self.node, power_kw, DRAWS)
        first = {"start": None, "end": None, "shadow_prices": dict.fromkeys(SHADOW_PRICES, 0.0), "units": {}}
        return {"power_kw": power_kw, **{key: (runs[0] if runs else first)[key] for key in first}, "runs": runs}

    def _replay_one(self, placing: Placing, occurrence: Occurrence, ledger: Ledger) -> list[Result]:
        """Book one run's value, misses and units, and return a result for each time that it takes place."""
        timeline, minutes = self.timeline, 60 * placing.profile.hours
        if occurrence.span is None:
            ledger.check(self.name, not placing.is_running, "was stopped while running")
            at_hours = min(placing.window.earliest, timeline.end)
            ledger.miss(self.name, "window", np.array([minutes * placing.is_required]), "min", np.array([at_hours]))
            return []
        placing.replay(occurrence, ledger)
        ledger.other_costs -= placing.value
        first, (ready, due) = occurrence.starts[:1], self._allowed(placing, ledger.runs)
        if ready - first > SECOND:
            ledger.miss(self.name, "after", np.minimum(60 * (ready - first), minutes), "min", first)
        if first - due > SECOND and not placing.is_running:
            ledger.miss(self.name, "max_gap_hours", 60 * (first - due), "min", first)
        prices = dict(zip(SHADOW_PRICES, placing.shadow_prices(occurrence, ledger.prices[self.node]), strict=True))
        runs: list[Result] = [
            {"start": timeline.text(start), "end": timeline.text(start + occurrence.hours), "shadow_prices": prices}
            | {"units": {resource: [] for resource in self.uses}}
            for start in occurrence.starts.tolist()
        ]
        for resource, count in self.uses.items():
            held = tuple(self._held[resource]) if placing.is_running else ()
            hold = Hold(occurrence.starts, occurrence.hours, count, held, placing.is_running)
            ledger.holds[resource][hold] = [run["units"][resource] for run in runs]
        return runs

    def reasons(self, decision: Decision, result: Result, context: ReasonContext) -> list[Reason]:
        """Why each run starts when it does."""
        return run_reasons(self.placings, decision, context)


def link_runs(devices: Mapping[str, Device]) -> None:
    """Once all references are resolved, let runs that depend on one another start as the other ends."""
    loads = [device for device in devices.values() if isinstance(device, SchedulableLoad)]
    runs = {load.name: list(zip(load.opens, load.placings, strict=True)) for load in loads}
    orders = (
        (earlier, load.gap, later)
        for load in loads
        for later in load.placings
        for earlier in load.awaited(later, runs.__getitem__)
    )
    add_touching_starts([placing for load in loads for placing in load.placings], orders)
