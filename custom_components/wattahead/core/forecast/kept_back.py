"""The test that a fit must pass to replace a guess: it predicts better on days that it has not seen."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from ..arrays import Mask

MIN_DAYS = 7
MUST_BEAT = 0.9  # of the guess's error

T = TypeVar("T")


@dataclass(frozen=True)
class Verdict(Generic[T]):
    """The fit to all days, or None if the guess stands; and the errors on the days kept back."""

    fitted: T | None
    error: float  # of whichever stands
    guess_error: float


def against_guess(
    days: int, guess: T, fit: Callable[[Mask], T | None], error: Callable[[T, Mask], float], least_gain: float = 0.0
) -> Verdict[T]:
    """Keep back every third day, the last among them. Both functions are given a choice of the days."""
    unseen = np.arange(days)[::-1] % 3 == 0
    guess_error, trial = error(guess, unseen), fit(~unseen)
    own = np.inf if trial is None else error(trial, unseen)
    final = fit(np.ones(days, dtype=bool)) if own < min(MUST_BEAT * guess_error, guess_error - least_gain) else None
    return Verdict(final, guess_error if final is None else own, guess_error)
