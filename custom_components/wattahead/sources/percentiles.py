"""How wrong a provider says that its forecast may be."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats
from ..core.schema.uncertainty import Errors
from .forecast import Forecast

MEDIAN, PERCENTILES = "median", ("low", "high")


def percentile_errors(median: Forecast, low: Forecast, high: Forecast, boundaries: Sequence[int]) -> Errors:
    """For each period, how far the 10th and the 90th lie from the median. Where the forecast ends, so do they."""
    edges = np.array(boundaries, dtype=float)
    return Errors.of_percentiles(*(_means(each, edges) for each in (median, low, high)))


def _means(forecast: Forecast, edges: Floats) -> Floats:
    starts, ends, values, _ = np.array(forecast.steps(), dtype=float).T
    totals = np.repeat(np.cumsum([0.0, *(values * (ends - starts))]), 2)[1:-1]
    return np.asarray(np.diff(np.interp(edges, np.column_stack([starts, ends]).ravel(), totals)) / np.diff(edges))
