"""A year's bills with each way to guess the prices beyond their forecast."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import UTC, datetime, time, timedelta

import numpy as np
from numpy.typing import NDArray
from wattahead.schema.usual import TRIMMED_SHARE, UNLIKE_WEIGHT, is_weekend, usual_values

from ..options import Options
from ..report import Table
from ..year import DAY_AHEAD, DAY_AHEAD_FEE, FEED_IN_PRICE, SPOT, SPOT_FEES, Floats, Market, home_kw, wholesale_prices

Ints = NDArray[np.intp]

DAY, WEEK, HORIZON = 48, 336, 96  # in half hours
STANDS = 6  # an estimate is made every three hours, as in a backtest
DAYS = 364
LEVELS, STEP_KWH, MOVES = 21, 0.5, np.array([0, -1, 1, -2, 2, -3, 3, -4, 4, -5, 5])  # 10 kWh, 5 kW
EFFICIENCY, WEAR = 0.95, 0.02  # each way; for each kWh given
MEDIAN = 0.499
# The weight of unlike days, and the share trimmed at each end. The first is the plain mean.
ESTIMATES = [(weight, share) for weight in (1.0, 0.5, UNLIKE_WEIGHT) for share in (0.0, 0.2, TRIMMED_SHARE, MEDIAN)]
CASES = {"NSW, now": (SPOT, 0), "NSW, 12 h": (SPOT, 24), "DE, now": (DAY_AHEAD, 0), "DE, 12 h": (DAY_AHEAD, 24)}


def run(options: Options) -> Iterator[Table]:
    """Live through both markets' years with each estimate."""
    tables = [
        Table(f"Guessed prices: bills in the {half} half of the year", ("Unlike days, trimmed", *CASES))
        for half in ("first", "second")
    ]
    years = [_Year(*case) for case in CASES.values()]
    for estimate in (*ESTIMATES, None):
        name = "True prices" if estimate is None else f"{estimate[0]:g}, {estimate[1]:.2f}"
        name += {ESTIMATES[0]: " (profile)", (UNLIKE_WEIGHT, TRIMMED_SHARE): " (usual)", None: ""}.get(estimate, "")
        bills = [year.bills(estimate) for year in years]
        for half, table in enumerate(tables):
            table.add(name, *(f"{each[half]:.2f}" for each in bills))
    yield from tables


class _Year:
    """A home with a battery that knows its load and sun, and the prices for `known` half hours after this one."""

    def __init__(self, market: Market, known: int) -> None:
        first = datetime.combine(market.first_day, time(), market.zone)
        clock = [first + timedelta(minutes=30 * n) for n in range(DAYS * DAY + HORIZON)]
        instants = np.array([each.timestamp() for each in clock])
        self.market, self.known = market, known
        self.prices = np.mean([wholesale_prices(market, instants + 300 * n) for n in range(6)], axis=0)
        self.net_kwh = home_kw(market, instants) / 2
        self.is_weekend = is_weekend(first.replace(tzinfo=UTC).timestamp() / 3600 + np.arange(len(clock)) / 2)
        self.starts = np.arange(WEEK, DAYS * DAY, STANDS)
        self.periods = self.starts[:, None] + np.arange(HORIZON)

    def bills(self, estimate: tuple[float, float] | None) -> list[float]:
        """The bill with wear, for each half of the year."""
        later = self._costs_to_go(self.prices[self.periods] if estimate is None else self._guessed(*estimate))
        periods = self.periods[:, :STANDS].ravel()
        level, paid = 0, []
        for costs, to_go in zip(self._costs(self.prices[periods], periods), later, strict=True):
            best = (costs + to_go[level + MOVES + MOVES.max()]).argmin()
            level += MOVES[best]
            paid.append(costs[best])
        return [float(half.sum()) for half in np.array_split(np.array(paid), 2)]

    def _guessed(self, unlike_weight: float, trimmed_share: float) -> Floats:
        """The prices that each plan sees."""
        starts, seen = self.starts[:, None, None], self.periods[..., None] - DAY * np.arange(1, 10)
        values = np.where((seen >= starts - WEEK) & (seen <= starts + self.known), self.prices[seen], np.nan)
        is_alike = self.is_weekend[seen] == self.is_weekend[self.periods][..., None]
        guessed = usual_values(values, is_alike, unlike_weight, trimmed_share)
        return np.where(np.arange(HORIZON) <= self.known, self.prices[self.periods], guessed)

    def _costs(self, prices: Floats, periods: Ints) -> Floats:
        """What each move costs in each of the periods."""
        drawn_kwh = STEP_KWH * MOVES * np.where(MOVES > 0, 1 / EFFICIENCY, EFFICIENCY)
        grid_kwh, prices = self.net_kwh[periods, None] + drawn_kwh, prices[:, None]
        is_spot = self.market is SPOT
        buy = prices + (SPOT_FEES["spot"] if is_spot else DAY_AHEAD_FEE)
        sell = np.maximum(prices, 0.0) if is_spot else FEED_IN_PRICE  # the panels stop at a negative price
        return np.asarray(grid_kwh * np.where(grid_kwh > 0, buy, sell) - WEAR * np.minimum(drawn_kwh, 0.0))

    def _costs_to_go(self, prices: Floats) -> Floats:
        """After each period that is lived, the least cost of the rest of its plan by level, padded with infinity."""
        pad = int(MOVES.max())
        to_go = np.full((LEVELS + 2 * pad, len(self.starts)), np.inf)
        to_go[pad:-pad] = 0.0
        kept = []
        for step in range(HORIZON - 1, 0, -1):
            costs = self._costs(prices[:, step], self.periods[:, step]).T
            best = np.full_like(to_go[pad:-pad], np.inf)
            for move, cost in zip(MOVES, costs, strict=True):
                np.minimum(best, to_go[pad + move : pad + move + LEVELS] + cost, out=best)
            to_go[pad:-pad] = best
            if step <= STANDS:
                kept.append(to_go.T.copy())
        return np.stack(kept[::-1], axis=1).reshape(-1, len(to_go))
