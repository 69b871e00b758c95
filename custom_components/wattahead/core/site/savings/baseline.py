"""The home with no planner, on an interval's real load and sun. From one to the next it keeps only its offsets."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import groupby
from math import inf

import numpy as np

from ...arrays import Floats
from ...devices.base.balance import Baseline, Habit
from ...devices.base.device import Device, Result, Turn
from ...devices.base.ledger import SLACK
from ...devices.battery.device import Battery
from ...devices.grid.device import Grid
from ...devices.grid.dimming import DIMMED_DEVICES
from ...devices.load import Load
from ...devices.thermal import ThermalLoad
from ...planning.replay import build_network, by_rule
from ...planning.scenario import read_scenario
from ...schema.reader import Values
from ...schema.spans import Item
from ..base.metering import PowerSpan, between
from .real import RealHome

# These fields describe how the real device has been steered, or name devices that the baseline does not have.
_NOT_ITS_OWN = frozenset(
    {"min_on_minutes", "min_off_minutes", "on_for_minutes", "off_for_minutes", "on_direction", "no_discharge_while"}
    | {"initial_mode", "initial_setpoint_kw", "no_discharge_minutes", "uses"}
)


@dataclass(frozen=True)
class BaselineOffset:
    """How far a device of the unplanned home is ahead of the real one: in kWh, or for a room in °C."""

    amount: float = 0.0
    worth: float = 0.0
    paid: float | None = None  # for a need, what that energy has cost; a store has none
    timed: tuple[PowerSpan, ...] = ()  # for a need on a timer, what it is yet to draw
    node: str = ""  # where that is drawn, since the real device may be in no plan by then


class BaselineHome:
    """The home with no planner, over one interval. `results` are by device id, and `offsets` are as at its end."""

    def __init__(self, real: RealHome, offsets: Mapping[str, BaselineOffset]) -> None:
        self._real, self._interval, self._opening = real, real.interval, real.interval.opening
        self.offsets = dict(offsets)
        self.refunds: dict[str, float] = {}  # for energy that the real home turned out not to need
        wanted_kw = self._wanted_kw(dict.fromkeys(self._opening.needs, Habit(Baseline.AT_ONCE)))
        for device_id, offset in offsets.items():
            is_wanted = device_id in wanted_kw and wanted_kw[device_id][0] > SLACK
            if offset.paid is not None and offset.amount > 0 and not is_wanted:
                self.refunds[device_id] = offset.paid
                self.offsets[device_id] = BaselineOffset(worth=0.0, paid=0.0)
        self._nodes = {each: offset.node for each, offset in offsets.items() if offset.amount < -SLACK}
        self._nodes = {each: node for each, node in self._nodes.items() if node in real.network.nodes()}
        self._nodes |= {each: self._opening.devices[each].node for each in wanted_kw}
        self._timed = self._timed_spans()
        self._needs_kw = {
            each: (self._timed_kw if each in self._timed else self._need_kw)(each, wanted_kw.get(each, np.zeros(1)))
            for each in self._nodes
        }
        scenario = read_scenario({**self._opening.scenario, "devices": self._parts()})
        baselines = {device_id: self._opening.habit(device_id) for device_id in real.drawn_kw}
        self._replay = by_rule(scenario, build_network(scenario), baselines)
        self.results: dict[str, Result] = {
            device_id: self._replay.results[device_id]
            for device_id in {**self._opening.names, **self._nodes}
            if device_id in self._replay.results
        }
        self.offsets = {each: replace(offset, timed=()) for each, offset in self.offsets.items()}
        for each in {**real.drawn_kw, **self._nodes}:
            self.offsets[each] = self._need_offset(each) if each in self._nodes else self._offset(each)

    def real_backup(self, device_id: str) -> Result:
        """The result that stands for a real room's second source. No meter tells, so it counts as planned."""
        return (self.results if self._opening.is_paused else self._opening.results)[device_id]

    def _wanted_kw(self, habits: Mapping[str, Habit]) -> dict[str, Floats]:
        """For each need, what the real device has still to do, when it would by its habit."""
        opening = self._opening
        needs = {each: opening.devices[each] for each in opening.needs if each in self._real.drawn_kw}
        if not needs:
            return {}
        names = {opening.names[each] for each in opening.needs}
        kept = [each for each in opening.read.in_order if each.name in names or each.turn <= Turn.RUNS]
        by_name = {opening.names[each]: habit for each, habit in habits.items()}
        results = by_rule(replace(opening.read, devices=kept, in_order=kept), self._real.network, by_name).results
        return {
            device_id: results[device.name]["charge_kw" if isinstance(device, Battery) else "power_kw"]
            for device_id, device in needs.items()
        }

    def _need_kw(self, device_id: str, wanted_kw: Floats) -> Floats:
        """A need's baseline power. It goes on from its offset, and is never behind the real device."""
        interval, boundaries = self._interval, self._opening.boundaries
        ahead_kwh = self.offsets.get(device_id, BaselineOffset()).amount
        wanted_kwh = np.append(0.0, np.cumsum(wanted_kw * np.diff(boundaries) / 3600))
        stop = int(np.argmax(np.append(wanted_kw, 0.0) <= SLACK))  # of the task that is due now
        skipped_kwh = min(ahead_kwh, wanted_kwh[stop])
        skipped_seconds = np.interp(skipped_kwh, wanted_kwh[: stop + 1], boundaries[: stop + 1]) - boundaries[0]
        reached = np.maximum(np.minimum(interval.edges + skipped_seconds, boundaries[stop]), interval.edges)
        own_kwh = np.interp(reached, boundaries, wanted_kwh) - skipped_kwh
        real_kwh = np.append(0.0, np.cumsum(self._drawn_kw(device_id) * interval.hours))
        return np.asarray(np.diff(np.maximum.accumulate(np.maximum(own_kwh, real_kwh - ahead_kwh))) / interval.hours)

    def _timed_spans(self) -> dict[str, list[PowerSpan]]:
        """When each need that has a timer draws from now on.

        That is worked out anew while both homes are level, and stands once either has begun the task.
        """
        opening, spans = self._opening, {}
        has_timers = not opening.timers.keys().isdisjoint(opening.needs)
        wanted_kw = self._wanted_kw({each: opening.habit(each) for each in opening.needs}) if has_timers else {}
        for device_id in self._nodes:
            offset = self.offsets.get(device_id, BaselineOffset())
            standing = between(offset.timed, opening.start, inf)
            has_timer = device_id in opening.timers and device_id in wanted_kw
            is_under_way = has_timer and min(wanted_kw[device_id][0], self._drawn_kw(device_id)[0]) > SLACK
            if offset.amount < -SLACK or (standing and (offset.amount > SLACK or is_under_way)):
                spans[device_id] = standing
            elif has_timer:
                spans[device_id] = _spans(opening.boundaries, wanted_kw[device_id])
        return spans

    def _timed_kw(self, device_id: str, wanted_kw: Floats) -> Floats:
        """The baseline power of a need on a timer. It may be behind the real device by what it is yet to draw."""
        interval, spans, ahead_kwh = (
            self._interval,
            self._timed[device_id],
            self.offsets.get(device_id, BaselineOffset()).amount,
        )
        starts, ends, powers_kw = np.array(spans).reshape(-1, 3).T
        timed_kwh = (np.clip(np.append(interval.edges, inf)[:, None], starts, ends) - starts) @ powers_kw / 3600
        own_kwh, to_come_kwh = timed_kwh[:-1], timed_kwh[-1] - timed_kwh[:-1]
        real_kwh = np.append(0.0, np.cumsum(self._drawn_kw(device_id) * interval.hours))
        if abs(ahead_kwh) > SLACK:
            stop = int(np.argmax(np.append(wanted_kw, 0.0) <= SLACK))  # of the task that is due now
            task_kwh = wanted_kw[:stop] @ np.diff(self._opening.boundaries)[:stop] / 3600
            own_kwh = np.minimum(own_kwh, np.maximum(real_kwh, task_kwh) - ahead_kwh)
        own_kwh = np.append(0.0, np.maximum(own_kwh, real_kwh - ahead_kwh - to_come_kwh)[1:])
        return np.asarray(np.diff(np.maximum.accumulate(own_kwh)) / interval.hours)

    def _drawn_kw(self, device_id: str) -> Floats:
        return self._real.drawn_kw.get(device_id, np.zeros(len(self._interval.hours)))

    def _parts(self) -> list[Values]:
        """The baseline scenario's devices, named by id."""
        real, by_name = self._real, {part["name"]: part for part in self._opening.scenario["devices"]}
        parts = [
            {**part, "name": device_id}
            for device_id, device in self._opening.devices.items()
            if (part := self._part(device_id, device, by_name[device.name]))
        ]
        parts += [self._load(self._nodes[each], kw) | {"name": each} for each, kw in self._needs_kw.items()]
        for number, (node, load_kw) in enumerate(real.load_kw.items()):
            more_sun_kw = self._series(np.maximum(-load_kw, 0.0))
            parts.append(self._load(node, np.maximum(load_kw, 0.0)) | {"name": f"other load {number}"})
            parts.append({"type": "solar", "name": f"other sun {number}", "node": node, "forecast_kw": more_sun_kw})
        return parts

    def _part(self, device_id: str, device: Device, part: Item) -> Item | None:
        real = self._real
        if device_id in self._needs_kw:
            return None
        if device_id in real.sun_kw:
            return {**part, "forecast_kw": self._series(real.sun_kw[device_id])}
        if isinstance(device, Battery | ThermalLoad) and device_id in real.drawn_kw:
            level = np.clip(
                device.physics.initial + self.offsets.get(device_id, BaselineOffset()).amount, *device.physics.edges
            )
            own = {key: value for key, value in part.items() if key not in _NOT_ITS_OWN}
            return own | {"initial_kwh" if isinstance(device, Battery) else "initial_c": float(level)}
        if isinstance(device, Grid):  # rules know no dimming, and the devices have other names here
            return {key: value for key, value in part.items() if key != DIMMED_DEVICES.name}
        is_unmetered_load = isinstance(device, Load) and not real.network.has_meter(device.node)
        return part if device.turn is Turn.WIRING or is_unmetered_load else None

    def _load(self, node: str, power_kw: Floats) -> Values:
        return {"type": "load", "node": node, "power_kw": self._series(power_kw)}

    def _series(self, power_kw: Floats) -> list[float]:
        return list(self._interval.padded(power_kw).tolist())

    def _offset(self, device_id: str) -> BaselineOffset:
        """A device's offset at the interval's end.

        Hot water that is drawn, or a window that is opened, moves both homes alike, and so does not count.
        """
        interval, device, drawn_kw = self._interval, self._opening.devices[device_id], self._real.drawn_kw[device_id]
        assert isinstance(device, Battery | ThermalLoad)
        power_kw = interval.padded(drawn_kw)
        if isinstance(device, Battery):
            key, inflow = "energy_kwh", device.inflow_kwh(np.maximum(power_kw, 0.0), np.maximum(-power_kw, 0.0))
        else:
            backup_kw = np.asarray(self.real_backup(device_id).get("backup_kw", 0.0))
            key, inflow = "temperature_c", power_kw * device.way.gain + backup_kw * device.c_per_kw
        if (real_level := interval.measured_level_kwh(device_id)) is None:
            real_level = interval.level_at_end(device.physics.run(inflow)[0])
        amount = interval.level_at_end(self.results[device_id][key]) - real_level
        return BaselineOffset(amount, device.worth_left({key: [amount]}, self._real.network))

    def _need_offset(self, device_id: str) -> BaselineOffset:
        interval, network, node = self._interval, self._real.network, self._nodes[device_id]
        before, own_kw = self.offsets.get(device_id, BaselineOffset()), self._needs_kw[device_id]
        ledger, cheapest = self._replay.ledger, network.cheapest_price(node)
        at_meter = ledger.uplink(node)[0]
        flows = [ledger.import_kw[at_meter] > SLACK, ledger.export_kw[at_meter] > SLACK]
        prices = np.select(flows, network.prices(at_meter), cheapest)
        bought_kwh = max(before.amount, 0.0) + interval.total(own_kw)
        paid = (before.paid or 0.0) + interval.total(
            own_kw * interval.cut(np.where(np.isfinite(prices), prices, cheapest))
        )
        amount = round(before.amount + interval.total(own_kw - self._drawn_kw(device_id)), 9)
        timed = tuple(between(self._timed.get(device_id, []), interval.edges[-1], inf))
        amount = amount if timed else max(amount, 0.0)
        paid = paid * amount / bought_kwh if amount > 0 and bought_kwh else 0.0
        return BaselineOffset(amount, amount * cheapest, paid, timed, node if timed else "")


def _spans(boundaries: Floats, power_kw: Floats) -> list[PowerSpan]:
    """The stretches in which a power is steady, and above zero."""
    spans, first, instants = [], 0, boundaries.tolist()
    for steady_kw, periods in groupby(power_kw.tolist()):
        end = first + len(list(periods))
        spans += [PowerSpan(instants[first], instants[end], steady_kw)] * (steady_kw > SLACK)
        first = end
    return spans
