"""A battery's constants, fitted to its level and the energy that its meters saw go in and out.

capacity · d(level)/dt = η · charge − discharge / η − loss · running − drain,   η² = the round trip's efficiency

Whole days are simulated and compared with the level, as a building's are. The drain goes on whatever the plan does. It
is fitted only so that it does not pass for the running loss.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from enum import StrEnum
from math import sqrt

import numpy as np

from ..arrays import Floats, Mask
from .history import DAY_SECONDS, HOUR_SECONDS, History, ratio
from .kept_back import MIN_DAYS, against_guess

STANDBY_KW = 0.03  # what a meter shows of an inverter at rest
MIN_CYCLES = 3.0  # of the capacity, in and out
LEVEL_NOISE = 0.005  # a level is given in whole percent
TIMING_NOISE = 0.15  # of what a step moves: its mean level depends on when in the step that was
JUMP, JUMP_SHARE = 0.02, 0.35  # a level that moves this much, and this share of the flows, further was recalibrated
LEAST_GAIN = 0.001  # of the capacity: less is no reason to depart from what the owner entered
FURTHEST_FROM_ENTERED = 3.0
EFFICIENCIES = (0.6, 1.03)
LOSSES_KW = (0.01, 0.4)  # a smaller one cannot be told from none
DC_EFFICIENCY = 0.94  # more than this of all that goes in never comes back through an inverter
ROUNDS = 6


@dataclass(frozen=True)
class BatteryConstants:
    """A battery's constants, named as its fields are."""

    capacity_kwh: float
    roundtrip_efficiency: float
    running_loss_kw: float

    @property
    def rates(self) -> Floats:
        """What a kWh in, a kWh out and an hour of running move the level by."""
        each_way = sqrt(self.roundtrip_efficiency)
        return np.asarray(np.array([each_way, 1 / each_way, self.running_loss_kw]) / self.capacity_kwh)


class Finding(StrEnum):
    """What a battery's history has shown."""

    TOO_LITTLE = "too_little_history"
    NO_MATCH = "meters_do_not_match"
    AS_ENTERED = "as_entered"
    DC_SIDE = "meters_on_dc_side"
    LEARNED = "learned"


@dataclass(frozen=True)
class BatteryFit:
    """The constants that beat the entered ones, by name. The errors are shares of the capacity."""

    finding: Finding
    learned: dict[str, float]
    error: float | None = None
    entered_error: float | None = None
    measured: BatteryConstants | None = None  # as the meters see the battery, whether or not that is used


class Cycling:
    """A battery's history, cut into runs: steps of one day with no gap and no jump of the level between them."""

    def __init__(self, level: History, charge_kw: History, discharge_kw: History) -> None:
        self.hours, times = level.step_seconds / HOUR_SECONDS, level.middles
        powers_kw = np.array([charge_kw.at(times), discharge_kw.at(times)])
        is_known = np.isfinite(powers_kw).all(axis=0) & (np.abs(level.values - 0.5) <= 0.55)
        runs = is_known & (powers_kw.sum(axis=0) > STANDBY_KW)
        self.level: Floats = np.where(is_known, level.values, np.nan)
        self.charge_kw, discharged_kw = np.where(runs, powers_kw, 0.0)
        running = _running_shares(self.charge_kw + discharged_kw)
        self.flows: Floats = self.hours * np.array([self.charge_kw, -discharged_kw, -running, -1.0 * is_known])
        self._moved = np.pad(self.flows[:, :-1] + self.flows[:, 1:], ((0, 0), (1, 0))) / 2  # from middle to middle
        days_ago = np.arange(len(times))[::-1] // (DAY_SECONDS // level.step_seconds)
        self._kept = np.flatnonzero(is_known)
        dates, self._day = np.unique(-days_ago[self._kept], return_inverse=True)
        self.days, self.known_days = len(dates), len(self._kept) * self.hours / 24

        change = np.diff(self.level, prepend=np.nan)
        rates = _rough_rates(self._moved[:2], change)
        gross = np.abs(rates) @ np.abs(self.flows[:2])
        goes_on = np.abs(change - rates @ self._moved[:2]) <= JUMP + JUMP_SHARE * (gross + np.roll(gross, 1))
        self._run = np.cumsum(~goes_on[self._kept] | (np.diff(self._day, prepend=-1) != 0)) - 1
        self._noise = (LEVEL_NOISE + TIMING_NOISE * gross)[self._kept]
        self._series = np.vstack([self._moved.cumsum(axis=1), self.level])[:, self._kept]
        self.cycles = float(min(change[change > 0].sum(), -change[change < 0].sum()))

    def day_of(self, steps: Mask) -> Floats:
        """The day of each of some known steps."""
        return np.asarray(self._day[steps[self._kept]])

    def _centred(self, weights: Floats) -> Floats:
        """The flows' running sums and the level, each less its run's mean, since a run's first level is not exact."""
        totals = np.bincount(self._run, weights) + 1e-12
        return np.array([row - (np.bincount(self._run, weights * row) / totals)[self._run] for row in self._series])

    def error(self, constants: BatteryConstants, drain_kw: float, days: Mask) -> float:
        """The mean error of the simulated level on some days, with or without the drain, whichever suits it."""
        weights = days[self._day] / self._noise**2
        *flows, level = self._centred(weights)
        rest = level - constants.rates @ flows[:3]
        drains = (0.0, drain_kw / constants.capacity_kwh)
        return min(float(np.average(np.abs(rest - drain * flows[3]), weights=weights)) for drain in drains)

    def fit(self, days: Mask) -> tuple[BatteryConstants, float] | None:
        """The constants and the drain, by least squares in which steps and runs that fit badly count for less."""
        weights = prior = days[self._day] / self._noise**2
        for _ in range(ROUNDS):
            series = self._centred(weights)
            rates = _least_squares(series[:4] * np.sqrt(weights), series[4] * np.sqrt(weights))
            squares = ((series[4] - rates @ series[:4]) / self._noise) ** 2
            by_run = np.bincount(self._run, squares) / np.bincount(self._run)
            weights = prior / (1 + squares / 4) / (1 + by_run[self._run])
        into, out_of, loss, drain = rates.tolist()
        if min(into, out_of) <= 0:
            return None
        capacity_kwh = (into * out_of) ** -0.5
        return BatteryConstants(capacity_kwh, into / out_of, loss * capacity_kwh), drain * capacity_kwh

    def returned_share(self, constants: BatteryConstants, drain_kw: float) -> float:
        """How much of all that went in comes out again, if the level ends where it began."""
        into, out_of, loss = constants.rates.tolist()
        charged_kwh, _, running_hours, hours = np.abs(self.flows.sum(axis=1)).tolist()
        lost = loss * running_hours + drain_kw / constants.capacity_kwh * hours
        return float((into - lost / charged_kwh) / out_of)


def learn_battery(cycling: Cycling, entered: BatteryConstants, given: Collection[str] = ()) -> BatteryFit:
    """What a battery's history says of its constants. Those that are `given` are neither learned nor judged.

    Meters on the battery's side of the inverter do not see its losses, so they tell the capacity alone.
    """
    every_day = np.ones(cycling.days, dtype=bool)
    if cycling.known_days < MIN_DAYS or cycling.cycles < MIN_CYCLES:
        return BatteryFit(Finding.TOO_LITTLE, {})
    if (found := cycling.fit(every_day)) is None or not _is_plausible(found[0], entered):
        error = cycling.error(entered, 0.0, every_day)
        return BatteryFit(Finding.NO_MATCH, {}, error, error)
    measured, drain_kw = found
    is_dc = cycling.returned_share(measured, drain_kw) > DC_EFFICIENCY
    given = {*given, *(("roundtrip_efficiency", "running_loss_kw") if is_dc else ())}
    verdict = against_guess(
        cycling.days,
        replace(entered, **{name: vars(measured)[name] for name in given}),
        lambda days: (each := cycling.fit(days)) and each[0],
        lambda constants, days: cycling.error(constants, drain_kw, days),
        LEAST_GAIN,
    )
    fitted = vars(verdict.fitted) if verdict.fitted else {}
    learned = {name: value for name, value in fitted.items() if name not in given}
    if learned.get("running_loss_kw", np.inf) < LOSSES_KW[0]:
        learned["running_loss_kw"] = 0.0
    finding = Finding.DC_SIDE if is_dc else Finding.LEARNED if learned else Finding.AS_ENTERED
    return BatteryFit(finding, learned, verdict.error, verdict.guess_error, measured)


def _is_plausible(fitted: BatteryConstants, entered: BatteryConstants) -> bool:
    factor = fitted.capacity_kwh / entered.capacity_kwh
    is_near = max(factor, 1 / factor) <= FURTHEST_FROM_ENTERED and fitted.running_loss_kw <= LOSSES_KW[1]
    return is_near and EFFICIENCIES[0] <= fitted.roundtrip_efficiency <= EFFICIENCIES[1]


def _running_shares(power_kw: Floats) -> Floats:
    """For how much of each step it ran. Next to a rest, that is as long as its power lasts at the other neighbour's."""
    before_kw, after_kw = np.roll(power_kw, 1), np.roll(power_kw, -1)
    is_at_edge = np.minimum(before_kw, after_kw) <= 0
    shares = np.minimum(ratio(power_kw, np.maximum(before_kw, after_kw), 0.5), 1.0)
    return np.where(power_kw > 0, np.where(is_at_edge, shares, 1.0), 0.0)


def _rough_rates(flows: Floats, change: Floats) -> Floats:
    """What a kWh in and a kWh out move the level by, with the least absolute error from step to step."""
    known = np.isfinite(change)
    flows, change, roots = flows[:, known], change[known], np.ones(known.sum())
    for _ in range(ROUNDS):
        rates = np.linalg.lstsq((flows * roots).T, change * roots, rcond=None)[0]
        roots = (np.abs(change - rates @ flows) + LEVEL_NOISE) ** -0.5
    return np.asarray(rates)


def _least_squares(flows: Floats, level: Floats) -> Floats:
    """The four rates, of which the running loss and the drain are never negative."""
    fits = []
    for used in ([0, 1], [0, 1, 2], [0, 1, 3], [0, 1, 2, 3]):
        rates = np.zeros(4)
        rates[used] = np.linalg.lstsq(flows[used].T, level, rcond=None)[0]
        fits += [rates] * bool((rates[2:] >= 0).all())
    return min(fits, key=lambda rates: float(((level - rates @ flows) ** 2).sum()))
