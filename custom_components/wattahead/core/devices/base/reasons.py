"""What every explanation draws on: a node's prices and flows, and the cutting of the horizon into a few spans."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Floats, Ints, Mask
from ...schema.timeline import Timeline
from .ledger import SLACK, Ledger

STRETCHES_A_DAY = 8
BLIP_HOURS = 0.25


CostOfStarting = Callable[[int], float | None]
"""From a start's column, the extra money if its run began there: infinite if that misses more, None if unknown."""


@dataclass(frozen=True)
class Reason:
    """A cause that holds from one instant to another. `times` and `figures` fill in its sentence."""

    key: str
    start: float
    end: float
    figures: Mapping[str, float] = field(default_factory=dict)
    times: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class ReasonSpan:
    """Neighbouring periods that get one reason."""

    kind: str
    first: int
    stop: int
    periods: Ints  # those that are of its kind; a blip of another may lie between them


class ReasonContext:
    """The plan's prices and flows as a device at one node sees them."""

    def __init__(self, ledger: Ledger, node: str, cost_of_starting: CostOfStarting) -> None:
        self.timeline: Timeline = ledger.timeline
        self.cost_of_starting = cost_of_starting
        metered = ledger.uplink(node)[0]
        self.marginal = ledger.prices[node]
        at_meter = ledger.prices[metered]
        self.buy, self.sell = (np.where(np.isfinite(p), p, at_meter) for p in ledger.network.prices(metered))
        self.import_kw, self.export_kw = ledger.import_kw[metered], ledger.export_kw[metered]
        self.imports, self.exports = self.import_kw > SLACK, self.export_kw > SLACK
        self.spare_sun_kw = ledger.spare_sun_kw
        self.curtails: Mask = ledger.curtailed_kw > SLACK
        self.hair = 1e-3 * ledger.network.typical_price()
        # One more kWh costs more than the grid asks only where a limit or a peak charge holds the import down.
        self.is_capped: Mask = self.imports & (at_meter > self.buy + self.hair)

    def source(self, power_kw: Floats) -> Floats:
        """For each period, where most of a device's power comes from: "sun", "grid" or "store"."""
        from_grid = np.minimum(self.import_kw, power_kw)
        from_sun = np.minimum(self.spare_sun_kw, power_kw - from_grid)
        shares = [from_sun, from_grid, power_kw - from_sun - from_grid]
        return np.asarray(np.array(["sun", "grid", "store"])[np.argmax(shares, axis=0)])

    def mean(self, prices: Floats, periods: Ints, power_kw: Floats | None = None) -> float:
        """The mean price over some periods, weighted by energy if a power is given, and else by time."""
        weights = self.timeline.hours[periods] * (1.0 if power_kw is None else power_kw[periods] + 1e-9)
        return float(np.average(prices[periods], weights=weights))

    def span(self, stretch: ReasonSpan) -> tuple[float, float]:
        return float(self.timeline.edges[stretch.first]), float(self.timeline.edges[stretch.stop])

    def stretches(self, kinds: Floats, power_kw: Floats) -> list[ReasonSpan]:
        """The spans of one kind each, with the slightest merged into their neighbours. The first is always kept."""
        timeline = self.timeline
        firsts = np.flatnonzero(np.append(True, kinds[1:] != kinds[:-1]))
        # Resting while the home imports is as much a decision as running.
        stakes = np.abs(np.maximum(power_kw, np.minimum(self.import_kw, power_kw.max())) * self.marginal)
        weight = timeline.hours * (1 + 4 * stakes / max(np.median(stakes[stakes > 0]) if stakes.any() else 0.0, 1e-9))
        starts, names, weights = firsts.tolist(), kinds[firsts].tolist(), np.add.reduceat(weight, firsts).tolist()
        weights[0], most = np.inf, STRETCHES_A_DAY * max(timeline.end / 24, 1.0)
        while len(starts) > 1 and (len(starts) > most or min(weights) < BLIP_HOURS):
            slight = weights.index(min(weights))
            is_last = slight == len(starts) - 1
            joins = not is_last and names[slight - 1] == names[slight + 1]
            if joins:
                weights[slight - 1] += weights[slight + 1]
            elif not is_last and weights[slight + 1] > weights[slight - 1]:
                starts[slight + 1] = starts[slight]
            for column in (starts, names, weights):
                del column[slight : slight + 1 + joins]
        return [
            ReasonSpan(name, first, stop, first + np.flatnonzero(kinds[first:stop] == name))
            for name, first, stop in zip(names, starts, [*starts[1:], timeline.count], strict=True)
        ]
