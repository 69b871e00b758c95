"""A series that says how wrong it may be: by whole outcomes, or by its 10th and 90th percentiles."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import TypeGuard

import numpy as np

from ..arrays import Floats
from ..errors import ScenarioError, quote
from ..messages import Message
from .parser import FieldParser, each
from .series import as_list
from .spans import check_keys

MAX_OUTCOMES = 100
PERCENTILE_OUTCOMES = 15  # stand for a series that has only percentiles
_NORMAL = NormalDist()


@dataclass(frozen=True)
class Errors:
    """Equally likely differences from the central series, one to a row; or, for percentiles, those of the two."""

    rows: Floats
    are_percentiles: bool = False

    @classmethod
    def of_percentiles(cls, central: Floats, low: Floats, high: Floats) -> Errors:
        return cls(np.array([np.minimum(low - central, 0.0), np.maximum(high - central, 0.0)]), True)

    def drawn(self, count: int, turn: int) -> Floats:
        """`count` rows of errors. Percentiles are spread as two halves of a normal law, in an order set by `turn`."""
        if not self.are_percentiles:
            return self.rows if count == len(self.rows) else self.rows[np.arange(count) * len(self.rows) // count]
        scores = np.array([_NORMAL.inv_cdf((n + 0.5) / count) for n in range(count)])[:, None] / _NORMAL.inv_cdf(0.9)
        scores = scores[np.argsort(np.arange(count) * turn * 0.618 % 1, kind="stable")]
        return np.where(scores < 0, -scores * self.rows[0], scores * self.rows[1])


def is_uncertain(value: object) -> TypeGuard[Mapping[str, object]]:
    return isinstance(value, Mapping) and not value.keys().isdisjoint(("central", "outcomes", "low", "high"))


def read_uncertain(
    value: Mapping[str, object], read: Callable[[object], Floats], parser: FieldParser
) -> tuple[Floats, Errors]:
    """The central series and its errors. `read` reads one plain series."""
    check_keys(value, ("central", "outcomes") if "outcomes" in value else ("central", "low", "high"))
    central = read(value["central"])
    if "outcomes" not in value:
        low, high = read(value["low"]), read(value["high"])
        if (low > high + 1e-6).any():
            raise ScenarioError(Message("low_above_high", "has a 'low' that is above its 'high'"))
        return central, Errors.of_percentiles(central, low, high)
    outcomes = value["outcomes"]
    # A backtest gives dozens of rows for every plan, and reading their numbers would take much of its time.
    is_table = isinstance(outcomes, np.ndarray) and outcomes.dtype == float and outcomes.shape[1:] == central.shape
    if is_table and 0 < len(table := np.asarray(outcomes)) <= MAX_OUTCOMES and parser.holds(table):
        return central, Errors(np.maximum(table, 0.0) - central)
    outcomes = as_list(outcomes)
    if not isinstance(outcomes, list) or not outcomes:
        raise ScenarioError(
            Message(
                "outcomes_not_list",
                "'outcomes' must be a list of one or more series, not {value}",
                value=quote(outcomes),
            )
        )
    if len(outcomes) > MAX_OUTCOMES:
        raise ScenarioError(
            Message(
                "too_many_outcomes",
                "has {count:,} outcomes; the limit is {limit}",
                count=len(outcomes),
                limit=MAX_OUTCOMES,
            )
        )
    if all(type(row) is list and len(row) == len(central) for row in outcomes):
        flat = [number for row in outcomes for number in row]
        if set(map(type, flat)) <= {float, int}:
            return central, Errors(np.maximum(parser.numbers(flat).reshape(len(outcomes), -1), 0.0) - central)
    return central, Errors(np.array(each(outcomes, read)) - central)


def net_load_errors(series: Sequence[tuple[Floats, Errors, float]], count: int) -> Floats:
    """The outcomes of a whole site, from each series with its errors and its sign in the net load."""
    outcomes = max((len(errors.rows) for _, errors, _ in series if not errors.are_percentiles), default=0)
    outcomes = max(outcomes, PERCENTILE_OUTCOMES * any(errors.are_percentiles for _, errors, _ in series))
    total = np.zeros((outcomes, count))
    for turn, (central, errors, sign) in enumerate(series):
        total += sign * np.maximum(errors.drawn(outcomes, turn), -central)
    return total
