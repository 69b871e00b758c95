"""Names for the kinds of NumPy array in use, and a few helpers."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]


def filled(value: Floats | float, count: int) -> Floats:
    """A new array of `count` numbers, from one number or from that many."""
    array = np.empty(count)
    array[:] = value
    return array


def dot(weights: Floats, values: Floats) -> float:
    """The `@` operator would wake BLAS's threads for long arrays, which costs a hundred times the sum."""
    return float((weights * values).sum())


def count_until(happens: Mask) -> int:
    """The number of entries before the first that is true."""
    return int(np.append(happens, True).argmax())


def ranges(first: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """The ranges first[i] … first[i] + counts[i] − 1 laid end to end, as (which i, the number)."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (first - (np.cumsum(counts) - counts))[owner]


def covered_hours(times: Floats, is_covered: Mask, starts: Floats, ends: Floats) -> Floats:
    """How much of each stretch is covered. `is_covered` speaks of the time from each of the sorted `times` on."""
    if not len(times):
        return np.zeros(starts.shape)
    so_far = np.append(0.0, np.cumsum(np.diff(times) * is_covered[:-1]))
    return np.asarray(np.interp(ends, times, so_far) - np.interp(starts, times, so_far))
