"""A charge on the highest mean power in a billing period: its intervals, and its prices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints, Mask

ON_THE_STEP_KW = 1e-5  # a peak this close to a step has not passed it
# Of a mean of days, the share that is weighed as if the planned peak came again each day. The rest is weighed as it is
# billed, so that a step is still defended after one day's peak that cannot be helped.
REPEATED_SHARE = 0.5
# With a kW more of peak, each later day can move at least this long a draw from a usual price to a cheap one. It is
# kept well under what a home with a car or a battery moves, since a peak that is raised in vain cannot be taken back.
MOVED_HOURS, CHEAP_QUANTILE = 0.25, 0.1


@dataclass(frozen=True)
class Intervals:
    """The intervals whose mean power can set a peak: drawn + Σ weight · power[period], over each one's entries."""

    entries: Ints  # the interval of each entry
    periods: Ints
    weights: Floats
    drawn_kw: Floats
    days: Ints  # the local day of each interval, from 0 for today

    def only(self, kept: Mask) -> Intervals:
        """The kept intervals, numbered afresh."""
        inside, numbers = kept[self.entries], np.cumsum(kept) - 1
        return Intervals(
            numbers[self.entries[inside]],
            self.periods[inside],
            self.weights[inside],
            self.drawn_kw[kept],
            self.days[kept],
        )

    def means_kw(self, power_kw: Floats) -> Floats:
        return self.drawn_kw + np.bincount(self.entries, self.weights * power_kw[self.periods], len(self.drawn_kw))


@dataclass(frozen=True)
class PeakPrices:
    """What a peak costs: price · peak + squared_price · peak² + the price of each step that it passes."""

    price: float
    squared_price: float
    steps: Sequence[tuple[float, float]]  # above this many kW, this much more

    def rise(self, from_kw: float, to_kw: float) -> float:
        """What the charge grows by as the peak rises. A peak that falls gives nothing back."""
        to_kw = max(from_kw, to_kw)
        steps = sum(price for above_kw, price in self.steps if from_kw <= above_kw < to_kw - ON_THE_STEP_KW)
        return self.price * (to_kw - from_kw) + self.squared_price * (to_kw**2 - from_kw**2) + steps


@dataclass(frozen=True)
class PeakCharge:
    """One peak charge in one billing period."""

    intervals: Intervals
    price: float
    squared_price: float
    steps: list[tuple[float, float]]  # above this many kW, this much more
    free_kw: float
    so_far_kw: float
    mean_of_days: int | None = None
    earlier_days_kw: tuple[float, ...] = ()
    later_days: int = 0  # of the billing period, after the horizon

    def peak_kw(self, means_kw: Floats) -> float:
        """The billed peak, from the intervals' mean powers and the peaks so far."""
        if self.mean_of_days is None:
            return float(means_kw.max(initial=self.so_far_kw))
        daily = np.zeros(self.intervals.days.max(initial=0) + 1)
        daily[0] = self.so_far_kw
        np.maximum.at(daily, self.intervals.days, means_kw)
        return float(np.sort(np.append(daily, self.earlier_days_kw))[-self.mean_of_days :].sum() / self.mean_of_days)

    @property
    def paid_kw(self) -> float:
        """The peak that costs nothing more: it is free, or has been reached already."""
        # Rounded, or a mean that is exactly on a step could seem to have passed it.
        return max(self.free_kw, round(self.peak_kw(np.zeros(len(self.intervals.drawn_kw))), 9))

    def cost(self, power_kw: Floats) -> float:
        """What this power adds to the charge."""
        return self.prices.rise(self.paid_kw, self.peak_kw(self.intervals.means_kw(power_kw)))

    def expected(self, cost_per_kwh: Floats) -> list[PeakCharge]:
        """The charges that a plan weighs in place of this one, since the later days will need what its own do."""
        if not self.later_days:
            return [self]
        if (self.mean_of_days or 1) == 1:
            saved = np.median(cost_per_kwh) - np.quantile(cost_per_kwh[self.intervals.periods], CHEAP_QUANTILE)
            later_gain = self.later_days * MOVED_HOURS * max(float(saved), 0.0)
            return [replace(self, price=max(self.price - later_gain, self.price / (1 + self.later_days)))]
        paid_kw = self.paid_kw
        repeated = PeakCharge(
            self.intervals,
            self.price,
            self.squared_price,
            [(self._daily_kw(above_kw), price) for above_kw, price in self.steps if paid_kw <= above_kw],
            self._daily_kw(paid_kw),
            0.0,
        )
        return [self._times(1 - REPEATED_SHARE), repeated._times(REPEATED_SHARE)]

    def _daily_kw(self, mean_kw: float) -> float:
        """The highest peak that each day from now on can have, if the mean of days is not to pass `mean_kw`."""
        count = self.mean_of_days or 1
        known_kw = sorted([self.so_far_kw, *self.earlier_days_kw], reverse=True)
        days = min(count, len(np.unique(self.intervals.days)) + self.later_days)
        return min((count * mean_kw - sum(known_kw[: count - new])) / new for new in range(1, days + 1))

    def _times(self, share: float) -> PeakCharge:
        steps = [(above_kw, share * price) for above_kw, price in self.steps]
        return replace(self, price=share * self.price, squared_price=share * self.squared_price, steps=steps)

    @property
    def prices(self) -> PeakPrices:
        return PeakPrices(self.price, self.squared_price, self.steps)
