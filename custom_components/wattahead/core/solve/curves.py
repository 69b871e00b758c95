"""Piecewise-linear costs, one for each period."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats


@dataclass(frozen=True)
class Curves:
    """A piecewise-linear cost for each period, through points that are in order."""

    xs: Floats
    ys: Floats

    def at(self, xs: Floats) -> Floats:
        """A row of values for each period's row of places, all in one interpolation."""
        shifts = (np.cumsum(self.xs[:, -1] - self.xs[:, 0] + 1) - self.xs[:, -1])[:, None]
        inside = np.clip(xs, self.xs[:, :1], self.xs[:, -1:])
        return np.asarray(np.interp(inside + shifts, (self.xs + shifts).ravel(), self.ys.ravel()))

    def scaled(self, factor: float) -> Curves:
        """The curves with every x multiplied by `factor`."""
        order = slice(None, None, 1 if factor > 0 else -1)
        return Curves(factor * self.xs[:, order], self.ys[:, order])


def merit_order(offers: list[Curves], reach: Floats, steep: Floats) -> Curves:
    """The least cost of each total of the convex offers. For `reach` beyond either end, it rises steeply."""
    zeros = np.zeros((len(reach), 1))
    lengths = np.hstack([zeros, *(np.diff(offer.xs) for offer in offers)])
    rises = np.hstack([zeros, *(np.diff(offer.ys) for offer in offers)])
    order = np.argsort(rises / np.maximum(lengths, 1e-12), axis=1)
    lengths = np.column_stack([zeros, reach, np.take_along_axis(lengths, order, axis=1), reach])
    rises = np.column_stack([zeros, -steep * reach, np.take_along_axis(rises, order, axis=1), steep * reach])
    first_x = sum((offer.xs[:, 0] for offer in offers), -reach)
    first_y = sum((offer.ys[:, 0] for offer in offers), steep * reach)
    return Curves(first_x[:, None] + np.cumsum(lengths, axis=1), first_y[:, None] + np.cumsum(rises, axis=1))
