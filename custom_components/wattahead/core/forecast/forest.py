"""A random forest for regression (Breiman, 2001). All its trees grow together, a level at a time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints

TREES = 32
MAX_ROWS_PER_TREE = 1500  # beyond that each tree sees a sample, so the time stops growing
MAX_FEATURES_PER_SPLIT = 6
DEEPEST = 14


@dataclass(frozen=True, eq=False)
class Forest:
    """The nodes of all trees, roots first. A right child follows its left one, and a leaf is its own left child."""

    feature: Ints
    threshold: Floats
    left: Ints
    mean: Floats
    mean_square: Floats

    def predict(self, features: Floats) -> tuple[Floats, Floats]:
        """For each row, the mean and the standard deviation of the targets in its leaves."""
        rows = np.arange(len(features))
        node = np.repeat(np.arange(TREES)[:, None], len(rows), axis=1)
        for _ in range(DEEPEST):
            node = self.left[node] + (features[rows, self.feature[node]] > self.threshold[node])
        mean = self.mean[node].mean(axis=0)
        return mean, np.sqrt(np.maximum(self.mean_square[node].mean(axis=0) - mean**2, 0.0))


def grow_forest(features: Floats, targets: Floats, min_leaf: int) -> Forest:
    """Fit a row of finite features to each target. The same data always give the same forest."""
    random = np.random.default_rng(0)
    drawn = min(len(targets), MAX_ROWS_PER_TREE)
    row, node = random.integers(len(targets), size=TREES * drawn), np.repeat(np.arange(TREES), drawn)
    ranks = np.array([np.unique(column, return_inverse=True)[1] for column in features.T])
    levels: list[tuple[Ints, Floats, Ints, Floats, Floats]] = []
    first = 0
    while len(row):
        sizes, y = np.bincount(node), targets[row]
        mean, mean_square = np.bincount(node, y) / sizes, np.bincount(node, y**2) / sizes
        gain, feature, threshold = np.zeros(len(sizes)), np.zeros_like(sizes), np.full(len(sizes), np.inf)
        tries = random.random((len(ranks), len(sizes))).argsort(axis=0)[:MAX_FEATURES_PER_SPLIT]
        for tried in tries if len(levels) < DEEPEST else ():
            its_gain, below, above = _best_cuts(ranks[tried[node], row], y - mean[node], node, sizes, min_leaf)
            better = its_gain > gain + 1e-12
            gain[better], feature[better] = its_gain[better], tried[better]
            threshold[better] = (features[row[below], tried] + features[row[above], tried])[better] / 2
        splits = gain > 0
        child = 2 * (np.cumsum(splits) - 1)
        left = first + np.where(splits, len(sizes) + child, np.arange(len(sizes)))
        levels.append((feature, threshold, left, mean, mean_square))
        first += len(sizes)
        row, node = row[splits[node]], node[splits[node]]
        node = child[node] + (features[row, feature[node]] > threshold[node])
        order = np.argsort(node, kind="stable")
        row, node = row[order], node[order]
    return Forest(*map(np.concatenate, zip(*levels, strict=True)))


def _best_cuts(rank: Ints, centred: Floats, node: Ints, sizes: Ints, min_leaf: int) -> tuple[Floats, Ints, Ints]:
    """For each node, the most that a cut lowers its squared error, and the samples on either side of that cut."""
    position, starts = np.arange(len(node)), np.cumsum(sizes) - sizes
    key = node * (int(rank.max()) + 1) + rank
    key, order = np.divmod(np.sort(key * len(node) + position), len(node))  # quicker than argsort, and stable
    on_left = position + 1 - starts[node]
    on_right = sizes[node] - on_left
    allowed = (np.minimum(on_left, on_right) >= min_leaf) & np.append(key[1:] > key[:-1], False)
    # The targets of each node add up to zero, so one running sum serves them all.
    gain = allowed * np.cumsum(centred[order]) ** 2 * sizes[node] / np.maximum(on_left * on_right, 1)
    best = np.maximum.reduceat(gain, starts)
    cut = np.minimum.reduceat(np.where(gain == best[node], position, len(node)), starts)
    return best, order[cut], order[np.minimum(cut + 1, len(node) - 1)]
