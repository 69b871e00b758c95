"""Checks on what a type passes to its builder."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from ...arrays import Floats, filled
from ...errors import ScenarioError, quote, suggest

Chosen = TypeVar("Chosen")


def misuse(cause: str) -> ScenarioError:
    """It is a scenario's error, since what a type declares mostly comes from the scenario's numbers."""
    return ScenarioError(f"in its type's declaration, {cause}")


def valid_name(name: object) -> str:
    if not isinstance(name, str) or not name.isidentifier():
        raise misuse(f"a name must be like 'power_kw', not {quote(name)}")
    return name


def one_of(what: str, word: object, known: Mapping[str, Chosen]) -> Chosen:
    if not isinstance(word, str) or word not in known:
        raise misuse(f"{what} cannot be {quote(word)}; {suggest(word, known) if known else 'none comes before it'}")
    return known[word]


def number(what: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    values = _numbers(what, value, low, high)
    if values.ndim:
        raise misuse(f"{what} must be one number, not one for each period")
    return float(values)


def per_period(what: str, value: object, count: int, low: float, high: float) -> Floats:
    """A copy, so that the type's own arrays stay its own."""
    values = _numbers(what, value, low, high)
    if values.ndim and len(values) != count:
        raise misuse(f"{what} has {len(values):,} values, but there are {count:,} periods")
    return filled(values, count)


def _numbers(what: str, value: object, low: float, high: float) -> Floats:
    try:
        values = np.asarray(value)
    except ValueError:  # lists of uneven depth
        values = np.asarray(None)
    if values.dtype.kind not in "biuf" or values.ndim > 1:
        raise misuse(f"{what} must be a number or a flat list of numbers, not {quote(value)}")
    if len(outside := values[~((values >= low) & (values <= high))]):
        wanted = "a number" if np.isnan(outside[0]) else f"from {low:g} to {high:g}"
        raise misuse(f"{what} must be {wanted}, not {outside[0]:g}")
    return values.astype(float)
