"""How a forecast that knows no weather may turn out, from how the home's own days have differed from the usual.

A difference lasts a while: a dull afternoon makes a dull morrow likelier. So the latest hours move the forecast, and
each past day gives one outcome: what that same rule would have left unforeseen then.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import Floats
from ..schema.uncertainty import Errors
from .history import DAY_SECONDS, HOUR_SECONDS, History, NoHistoryError, ratio
from .meters import without_faults

MAX_DAYS = 90
MIN_OUTCOMES = 7
SEASON_DAYS = 10.0  # the standard deviation of the bell over which days are alike
DAWN_SHARE = 0.05  # of the usual day's highest: so that a little light, more or less, is no great share

Scale = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Persistence:
    """One component of how a difference from the usual power persists and fades."""

    share: float  # of the latest hours' mean difference, which goes on
    memory_hours: float  # over which the latest are averaged
    fading_hours: float
    doubt: float = 0.0  # of the usual day's highest: the usual power at which the latest hours count half


@dataclass(frozen=True)
class Nature:
    """How a quantity's differences from its usual power behave."""

    are_shares: bool  # of the usual power, rather than kW
    persistences: tuple[Persistence, ...]
    steadying: float = 0.0  # the say that the mean of recent days has, beside the forecast
    half_life_days: float = 14.0  # of a day's weight in that mean

    def kept(self, hours: Floats) -> Floats:
        """For each persistence, the share that is left so much later."""
        return np.array([each.share * np.exp(-hours / each.fading_hours) for each in self.persistences])


CLOUDS, WEATHER = Persistence(0.6, 1.5, 3.0, 0.03), Persistence(0.4, 4.0, 36.0, 0.0005)
SUN = Nature(True, (CLOUDS, WEATHER), 1.0, 30.0)
LOAD = Nature(False, (Persistence(0.75, 0.4, 1.3),))


@dataclass(frozen=True, eq=False)
class Outcomes:
    """A history's differences from its usual power, from which a forecast's possible errors are drawn."""

    nature: Nature
    differences: History  # whole days, with 0 for what is not known
    levels: Floats  # for each step and persistence, the mean of the differences up to its end
    is_known: Floats  # for each step, the share of the next day that is
    usual_kw: Floats  # the latest usual day, from the time of day at which `differences` starts
    max_kw: float
    steady: Floats  # for that day's steps and one either side: the say of recent days, and their mean times that say

    def ahead(self, forecast_kw: Floats, boundaries: Floats, recent_kw: History) -> tuple[Floats, Errors | None]:
        """The forecast for these periods after the hours in `recent_kw`, and its errors if there are days enough.

        `recent_kw` has the steps of the history that was learned from, and may go on from there.
        """
        nature, past, middles = self.nature, self.differences, (boundaries[:-1] + boundaries[1:]) / 2
        per_day, steps = len(self.usual_kw), past.steps_of(middles)
        kept = nature.kept(np.maximum(middles - recent_kw.end, 0.0) / HOUR_SECONDS)
        if nature.steadying:
            slots = (middles - past.start) % DAY_SECONDS / past.step_seconds + 0.5
            say, said_kw = (np.interp(slots, np.arange(per_day + 2), row) for row in self.steady)
            forecast_kw = (1 - say) * forecast_kw + said_kw * (forecast_kw > 0)
        scale = forecast_kw + np.minimum(forecast_kw, DAWN_SHARE * self.usual_kw.max()) if nature.are_shares else 1.0
        moved_kw = np.clip(
            forecast_kw + scale * (self._levels(recent_kw) @ kept), 0.0, max(self.max_kw, forecast_kw.max())
        )
        origin = min(round((recent_kw.end - past.start) / past.step_seconds) - 1, int(steps[0]))
        back = per_day * np.arange(max((steps[-1] - len(past.values)) // per_day + 1, 1), origin // per_day + 1)
        back = back[self.is_known[origin - back] > 0.5][:MAX_DAYS]
        if len(back) < MIN_OUTCOMES:
            return moved_kw, None
        unforeseen = past.values.take(steps - back[:, None])
        unforeseen -= self.levels[origin - back] @ kept
        unforeseen -= unforeseen.sum(axis=0) / len(back)
        unforeseen *= scale
        return moved_kw, Errors(unforeseen)

    def _levels(self, recent_kw: History) -> Floats:
        per_day = len(self.usual_kw)
        measured_kw = np.minimum(recent_kw.values[::-1][:per_day], self.max_kw)
        ages = np.arange(len(measured_kw))
        last = round((recent_kw.end - self.differences.start) / recent_kw.step_seconds) - 1
        usual_kw = self.usual_kw[(last - ages) % per_day]
        more_kw, weights = measured_kw - usual_kw, _weights(self.nature, per_day)[:, : len(ages)]
        known = np.isfinite(more_kw)
        worth, doubts = _evidence(self.nature, usual_kw, float(self.usual_kw.max()))
        # What is not known counts as usual, so that a meter which has stopped soon moves nothing.
        return np.asarray(weights[:, known] @ more_kw[known] / (weights @ worth + doubts))


def learn_outcomes(power_kw: History, nature: Nature, scale: Scale | None = None) -> Outcomes:
    """Learn the outcomes from two days or more. Steps in which panels were held back must be NaN.

    `scale` brings earlier days to the present season: in a northern autumn the sun halves within a month.
    """
    per_day = DAY_SECONDS // power_kw.step_seconds
    days = min(len(power_kw.values) // per_day, MAX_DAYS + 8)
    recent = power_kw.between(power_kw.end - days * DAY_SECONDS, power_kw.end)
    if days < 2 or not recent.known_hours:
        raise NoHistoryError
    table = np.maximum(without_faults(recent.values), 0.0).reshape(days, per_day)
    known, max_kw = np.isfinite(table), float(np.nan_to_num(table).max())
    if scale:
        scales_kw = scale(recent.middles).reshape(table.shape)
        table *= ratio(np.broadcast_to(scales_kw[-1], table.shape), scales_kw, 1.0)
    apart = np.arange(days + 1)[:, None] - np.arange(days)
    bell = np.exp(-0.5 * (apart / SEASON_DAYS) ** 2) * (apart != 0)  # no day has a say in what was usual for it
    usual = ratio(bell @ np.nan_to_num(table), bell @ known)
    more_kw, usual_kw = np.nan_to_num(table - usual[:-1]).ravel(), np.nan_to_num(usual[:-1]).ravel()
    high_kw, weights = float(np.nan_to_num(usual[-1]).max()), _weights(nature, per_day)
    worth, doubts = _evidence(nature, usual_kw, high_kw)
    mean_more_kw, mean_worth = (
        np.array([np.convolve(each, row)[: table.size] for row in weights]).T for each in (more_kw, worth)
    )
    # Days that are not known have no say, so that a short history or held-back panels leave the forecast as it is.
    fading = 0.5 ** (1 / nature.half_life_days)
    says = nature.steadying * (1 - fading) * fading ** np.arange(days)[::-1]
    return Outcomes(
        nature,
        recent.holding(ratio(more_kw, usual_kw + DAWN_SHARE * high_kw, 0.0) if nature.are_shares else more_kw),
        mean_more_kw / (mean_worth + doubts),
        np.convolve(known.ravel(), np.full(per_day, 1 / per_day))[per_day - 1 :],
        np.nan_to_num(usual[-1]),
        max_kw,
        np.pad([says @ known, says @ np.nan_to_num(table)], ((0, 0), (1, 1)), "wrap"),
    )


@lru_cache(maxsize=8)
def _weights(nature: Nature, per_day: int) -> Floats:
    """For each persistence, the weights of a day's steps, the latest first."""
    weights = np.exp(
        -np.outer([1 / each.memory_hours for each in nature.persistences], np.arange(per_day) * 24 / per_day)
    )
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _evidence(nature: Nature, usual_kw: Floats, high_kw: float) -> tuple[Floats, Floats]:
    """What each step's difference is measured against, and how much of that makes each persistence count half."""
    doubts = np.array([each.doubt for each in nature.persistences]) * high_kw + 1e-9
    return usual_kw if nature.are_shares else np.ones(len(usual_kw)), doubts
