"""A plan laid out for the sensors. It is made in the executor, and never changed."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from ..core.arrays import Floats
from ..core.schema.fields import Shape
from ..core.schema.pooling import Pooling
from ..core.schema.spans import Item
from ..core.site.base.device_plan import PlannedReason
from ..core.site.base.misses import Miss
from ..core.site.base.outputs import Measure
from ..core.site.control.context import ControlSchedule
from ..core.site.cycle.plan import SitePlan
from ..core.site.cycle.scenario import SiteScenario

SITE = ""
"""Stands for a device id in the keys of the site's own series."""

MARGINAL_PRICE = "marginal_price"
PRICE_DECIMALS = 5
OVERDUE_SECONDS = 2 * 3600  # for this long a plan is followed after the next one was due

DECIMALS = {Measure.POWER: 3, Measure.CHARGE: 1, Measure.TEMPERATURE: 2, Measure.CURRENT: 0, Measure.COUNT: 0}
OTHER_DECIMALS = 3
NOTABLE_SHARE = 0.02  # of a figure, or of the area under a series: a smaller change is not worth a row in the recorder
MAX_POINTS = 3000  # of a `forecast`: two days of minutes, or a week of five
POOLED_MINUTES, UNPOOLED_HOURS = 15, 2  # for one that would have more


class ForecastPoint(TypedDict):
    """One item of a sensor's `forecast` attribute."""

    datetime: str
    value: float


@dataclass(frozen=True)
class SensorSeries:
    """What one sensor shows: a state for each period, and its `forecast` attribute."""

    values: list[float]  # a level has one for each boundary
    states: list[float]
    forecast: list[ForecastPoint]
    curve: tuple[Floats, Floats]  # the values again, after their times in epoch seconds

    @property
    def is_level(self) -> bool:
        """Whether it is a level, whose state is the one to reach by the period's end."""
        return len(self.values) > len(self.states)

    def departs_from(self, earlier: SensorSeries) -> bool:
        """Whether it tells of another plan than an earlier series does, in the time that they share."""
        (times, values), (old_times, old_values) = self.curve, earlier.curve
        shared = times <= old_times[-1]
        before = old_values[np.maximum(np.searchsorted(old_times, times[shared], "right") - 1, 0)]
        size = np.abs(values - values.min() * self.is_level).sum()
        return bool(np.abs(values[shared] - before).sum() > NOTABLE_SHARE * size)


@dataclass(frozen=True)
class PriceReach:
    """Until when a grid's prices are their sources' own, and until when those will not change."""

    known_until: float
    firm_until: float


@dataclass(frozen=True)
class Published:
    """A plan that the sensors follow. A device whose inputs are unknown is left out of it."""

    plan: SitePlan
    tracks: Mapping[tuple[str, str], SensorSeries]  # by device id and sensor key
    told: Item  # the plan as JSON, with the shortfalls and the reasons that its owner is shown
    reasons: Mapping[str, Sequence[PlannedReason]]  # by device id; a plan that was made by rule has none
    misses: Mapping[str, list[Miss]]  # by device id
    prices: Mapping[str, PriceReach]  # by the id of each grid whose prices are read
    solve_seconds: float
    schedule: ControlSchedule

    @property
    def site(self) -> SiteScenario:
        """The scenario that was planned."""
        return self.plan.site

    @property
    def boundaries(self) -> list[float]:
        """The boundaries of the plan's periods, in epoch seconds."""
        return self.plan.boundaries

    @property
    def due_at(self) -> float:
        """When the next plan should replace this one."""
        return self.schedule.due_at

    @property
    def too_old_at(self) -> float:
        """The instant after which the safe state is better than following this plan."""
        return min(self.due_at + OVERDUE_SECONDS, self.boundaries[-1])

    def period_at(self, now: float) -> int | None:
        """The period under way, or None once the plan has run out."""
        return max(0, bisect_right(self.boundaries, now) - 1) if now < self.boundaries[-1] else None

    def is_provisional_at(self, now: float) -> bool:
        """Whether a source gives a price for that instant which it may yet change."""
        return any(reach.firm_until <= now < reach.known_until for reach in self.prices.values())

    def states_at(self, now: float) -> dict[tuple[str, str], float]:
        """What each sensor shows at that instant."""
        period = self.period_at(now)
        return {} if period is None else {key: series.states[period] for key, series in self.tracks.items()}


def lay_out(
    plan: SitePlan, solve_seconds: float, prices: Mapping[str, PriceReach], last: Published | None
) -> Published:
    """The plan for the sensors. A series that has not changed since the `last` plan stays the same object."""
    times: list[str] = plan.json["boundaries"]
    series: dict[tuple[str, str], tuple[Sequence[float], int]] = {}
    if marginal := plan.json["marginal_price"]:
        series[SITE, MARGINAL_PRICE] = marginal.get("home") or next(iter(marginal.values())), PRICE_DECIMALS
    for device in plan.site.state.settings.devices:
        for output in device.kind.outputs(device):
            decimals = DECIMALS.get(output.measure, OTHER_DECIMALS)
            if own := plan.devices[device.id]:
                series[device.id, output.key] = output.values(own), decimals
            elif output.when_absent is not None:
                series[device.id, output.key] = [output.when_absent] * (len(times) - 1), decimals
    axis = _Axis(plan)
    tracks = {
        key: axis.series(values, decimals, last.tracks.get(key) if last else None)
        for key, (values, decimals) in series.items()
    }
    return Published(
        plan, tracks, plan.as_told(), plan.reasons(), plan.misses(), prices, solve_seconds, plan.schedule()
    )


class _Axis:
    """The times of a plan's series, and those of their `forecast` attributes."""

    def __init__(self, plan: SitePlan) -> None:
        timeline, self._seconds = plan.scenario.timeline, np.array(plan.boundaries)
        self._pooling = Pooling(timeline, POOLED_MINUTES, UNPOOLED_HOURS) if timeline.count > MAX_POINTS else None
        self._shown = np.append(self._pooling.firsts if self._pooling else timeline.periods, timeline.count)
        self._times: list[str] = [plan.json["boundaries"][boundary] for boundary in self._shown.tolist()]

    def series(self, values: Sequence[float], decimals: int, last: SensorSeries | None) -> SensorSeries:
        """A sensor's series. It is the `last` one again if nothing has changed."""
        # Equal values share one object, which is most of a long plan's memory. Adding 0 turns -0.0 into 0.0.
        as_shown = {value: round(value, decimals) + 0 for value in set(values)}
        shown = rounded = [as_shown[value] for value in values]
        array, is_level = np.array(rounded, dtype=float), len(rounded) == len(self._seconds)
        if self._pooling:
            pooled = array[self._shown] if is_level else self._pooling.series(array, Shape.SERIES)
            shown = (pooled.round(decimals) + 0).tolist()
        # Thousands of new, lasting objects for each plan would bring on Python's full collections, which stop the loop.
        kept = {point["datetime"]: point for point in last.forecast} if last else {}
        forecast = [
            point
            if (point := kept.get(time)) and point["value"] == value
            else ForecastPoint(datetime=time, value=value)
            for time, value in zip(self._times, shown, strict=False)
        ]
        # A plan made later in the same period differs in its first time alone, which is not worth a new state.
        if last and len(forecast) > 1 and last.values == rounded and last.forecast[1:] == forecast[1:]:
            return last
        return SensorSeries(
            rounded, rounded[1:] if is_level else rounded, forecast, (self._seconds[: len(array)], array)
        )
