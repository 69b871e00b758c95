"""Discrete choices, which a linear program cannot express. The solver adds binaries for them only if it must."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats, Ints, Mask, filled

AT_LEAST, AT_MOST = 1.0, -1.0
OPEN = -1  # in place of an either-or's side
KEPT_WITHIN = 1e-6
ON_KW = 1e-5  # a flow above this is on
RUNNING_KW = 0.002  # the least power of a store with a running loss, so that a rounded plan still shows where it runs


@dataclass(frozen=True)
class Side:
    """A bound on each of some columns: side · (x − limit) ≥ 0."""

    columns: Ints
    side: float
    limits: Floats | float


def closed(columns: Ints) -> Side:
    """The side on which the columns are 0."""
    return Side(columns, AT_MOST, 0.0)


@dataclass(frozen=True)
class EitherOrs:
    """Disjunctions: sets of bounds of which at least one must hold. The arrays have a row for each side."""

    columns: Ints
    sides: Floats
    limits: Floats
    counts: Ints  # how many sides each has; further rows repeat its last
    periods: Ints
    is_switch: Mask  # off (the first side) or on: a choice that is made even where neither side is broken

    @classmethod
    def gather(cls, groups: list[tuple[Sequence[Side], Ints, bool]]) -> EitherOrs:
        """One table from groups of sides, each with its periods and whether it is a switch."""
        none = np.empty(0, np.intp)
        groups = groups or [([closed(none)] * 2, none, False)]
        most = max(len(sides) for sides, _, _ in groups)
        rows = [[sides[min(row, len(sides) - 1)] for sides, _, _ in groups] for row in range(most)]
        return cls(
            np.array([np.concatenate([side.columns for side in row]) for row in rows]),
            np.array([np.concatenate([filled(side.side, len(side.columns)) for side in row]) for row in rows]),
            np.array([np.concatenate([filled(side.limits, len(side.columns)) for side in row]) for row in rows]),
            np.concatenate([np.full(len(periods), len(sides)) for sides, periods, _ in groups]),
            np.concatenate([periods for _, periods, _ in groups]),
            np.concatenate([np.full(len(periods), is_switch) for _, periods, is_switch in groups]),
        )

    def only(self, which: Mask) -> EitherOrs:
        """A table of some of these."""
        columns, sides, limits = self.columns[:, which], self.sides[:, which], self.limits[:, which]
        return EitherOrs(columns, sides, limits, self.counts[which], self.periods[which], self.is_switch[which])

    def gaps(self, x: Floats) -> Floats:
        """How far each side is from holding."""
        return np.maximum(self.sides * (self.limits - x[self.columns]), 0.0)

    def broken(self, x: Floats) -> Mask:
        """The either-ors of which no side holds at `x`."""
        return np.asarray(self.gaps(x).min(axis=0) > KEPT_WITHIN)

    def sides_of(self, guide: Floats, x: Floats) -> Ints:
        """The side of each that the guide keeps, or OPEN where it says nothing. Among equals `x` decides."""
        gaps = self.gaps(guide)
        is_unknown = np.isnan(gaps)
        gaps = np.where(is_unknown, ON_KW, np.round(gaps, 6))
        sides = np.where(gaps == gaps.min(axis=0), self.gaps(x), np.inf).argmin(axis=0)
        return np.where(is_unknown.all(axis=0), OPEN, sides)

    def spans(self, lower: Floats, upper: Floats) -> Floats:
        """How far each side can be from holding, within the columns' bounds."""
        far = np.where(self.sides > 0, lower[self.columns], upper[self.columns])
        return np.asarray(np.maximum(self.sides * (self.limits - far), 0.0))


@dataclass(frozen=True)
class Dwell:
    """Minimum on and off times, as the first period that a change in each period leaves free again."""

    on_until: Ints
    off_until: Ints
    was_on: bool
    start_cost: float = 0.0

    def starts(self, on: Mask) -> int:
        """How often a pattern of on and off starts."""
        return int((on & ~np.append(self.was_on, on[:-1])).sum())

    def is_kept(self, on: Mask) -> bool:
        """Whether a pattern of on and off keeps the minimum times."""
        changes = np.flatnonzero(np.diff(on, prepend=self.was_on))
        until = np.where(on[changes], self.on_until[changes], self.off_until[changes])
        return bool((changes[1:] >= until[:-1]).all())


@dataclass(eq=False)
class OneOf:
    """A special ordered set: weights that add up to 1, of which only those of one option may be above 0.

    An option is one column (type 1), or two neighbours that blend into anything between them (type 2).
    """

    columns: Ints
    firsts: Ints  # for each option, in order of preference, its two places in `columns`
    lasts: Ints
    size: float = 0.0  # the largest is chosen first
    is_late: bool = False  # chosen after the on/off choices, whose remainder it takes
    starts: Floats | None = None  # of each column, where it places something in time; infinite if it leaves it out
    hours: float = 0.0
    every: Floats | None = None  # the starts again, with a row for each time that it takes place
    uses: dict[str, tuple[int, int]] = field(default_factory=dict)  # by resource: so many units, of so many
    # For each column of an earlier one-of, the first and the last start that it leaves to this one.
    follows: dict[OneOf, tuple[Floats, Floats]] = field(default_factory=dict)

    @classmethod
    def of_columns(cls, columns: Ints, is_late: bool = False) -> OneOf:
        """A set in which each column is an option of its own."""
        places = np.arange(len(columns))
        return cls(columns, places, places, is_late=is_late)

    def by_option(self, weights: Floats) -> Floats:
        return np.asarray(weights[self.firsts] + weights[self.lasts] * (self.firsts != self.lasts))

    def shares(self, x: Floats) -> Floats:
        """How much of the weight lies on each option."""
        return self.by_option(x[self.columns])

    def is_kept(self, x: Floats) -> bool:
        return bool(self.shares(x).max() > 1 - KEPT_WITHIN / 100)
