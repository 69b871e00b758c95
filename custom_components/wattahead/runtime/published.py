"""A plan laid out for the sensors. It is made in the executor, and never changed."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from ..core.site.base.kind import MAIN
from ..core.site.base.misses import Miss
from ..core.site.control.schedule import ControlSchedule
from ..core.site.cycle.plan import brief
from ..core.site.cycle.scenario import DevicePlans, SiteScenario
from .outputs import outputs_of

SITE = ""
"""Stands for a device id in the keys of the site's own tracks."""

MARGINAL_PRICE = "marginal_price"
PRICE_DECIMALS = 5
OVERDUE_SECONDS = 2 * 3600  # for this long a plan is followed after the next one was due


@dataclass(frozen=True)
class Track:
    """What one sensor shows: a state for each period, and its `forecast` attribute."""

    states: list[float]
    forecast: list[dict[str, Any]]


@dataclass(frozen=True)
class PriceReach:
    """Until when a grid's prices are their sources' own, and until when those will not change."""

    known_until: float
    firm_until: float


@dataclass(frozen=True)
class Published:
    """A plan that the sensors follow. A device that could not be known is in none of its parts."""

    site: SiteScenario
    plan: dict[str, Any]
    outcomes: DevicePlans
    boundaries: list[float]
    tracks: Mapping[tuple[str, str], Track]  # by device id and sensor key
    misses: Mapping[str, list[Miss]]  # by device id
    prices: Mapping[str, PriceReach]  # by the id of each grid whose prices are read
    solve_seconds: float
    briefing: ControlSchedule

    @property
    def scenario(self) -> dict[str, Any]:
        """The one that was planned."""
        return self.site.scenario

    @property
    def due_at(self) -> float:
        """When the next plan should take its place."""
        return self.briefing.due_at

    @property
    def too_old_at(self) -> float:
        """When the safe state is better than following it."""
        return min(self.due_at + OVERDUE_SECONDS, self.boundaries[-1])

    def reasons_of(self, device_id: str) -> list[dict[str, Any]]:
        """Those of the device's chief part. A plan that was made by rule has none."""
        part = self.site.parts.get(device_id, {}).get(MAIN)
        return list(self.plan.get("reasons", {}).get(part["name"], [])) if part else []

    def period_at(self, now: float) -> int | None:
        """The period under way, or None once the plan has run out."""
        return max(0, bisect_right(self.boundaries, now) - 1) if now < self.boundaries[-1] else None

    def is_provisional_at(self, now: float) -> bool:
        """Whether a source gives a price for that instant which it may yet change."""
        return any(reach.firm_until <= now < reach.known_until for reach in self.prices.values())

    def states_at(self, now: float) -> dict[tuple[str, str], float]:
        """What each sensor shows at that instant."""
        period = self.period_at(now)
        return {} if period is None else {key: track.states[period] for key, track in self.tracks.items()}


def lay_out(
    site: SiteScenario,
    plan: dict[str, Any],
    solve_seconds: float,
    prices: Mapping[str, PriceReach],
    last: Published | None,
) -> Published:
    """A track that has not changed since the `last` plan stays the same object."""
    outcomes = site.outcomes(plan)
    times: list[str] = plan["boundaries"]
    series: dict[tuple[str, str], tuple[Sequence[float], int]] = {}
    if marginal := plan["marginal_price"]:
        series[SITE, MARGINAL_PRICE] = marginal.get("home") or next(iter(marginal.values())), PRICE_DECIMALS
    for device in site.situation.settings.devices:
        for output in outputs_of(device):
            if outcome := outcomes[device.id].get(output.role):
                series[device.id, output.key] = output.values(outcome), output.decimals
            elif output.when_left_out is not None:
                series[device.id, output.key] = [output.when_left_out] * (len(times) - 1), output.decimals
    tracks = {
        key: _track(times, values, decimals, last.tracks.get(key) if last else None)
        for key, (values, decimals) in series.items()
    }
    boundaries = [datetime.fromisoformat(time).timestamp() for time in times]
    briefing = brief(site, plan, outcomes)
    return Published(site, plan, outcomes, boundaries, tracks, site.misses(outcomes), prices, solve_seconds, briefing)


def _track(times: list[str], values: Sequence[float], decimals: int, last: Track | None) -> Track:
    rounded = [round(value, decimals) + 0 for value in values]  # adding 0 turns -0.0 into 0.0
    # Thousands of new, lasting objects for each plan would bring on Python's full collections, which stop the loop.
    kept = {(point["datetime"], point["value"]): point for point in last.forecast} if last else {}
    forecast = [
        kept.get((time, value)) or {"datetime": time, "value": value}
        for time, value in zip(times, rounded, strict=False)
    ]
    # A plan made later in the same period differs in its first time alone, which is not worth a new state.
    if last and last.forecast[0]["value"] == rounded[0] and len(forecast) > 1 and last.forecast[1:] == forecast[1:]:
        return last
    # A level has one value more than there are periods, and its state is the one to reach by the period's end.
    return Track(rounded[1:] if len(rounded) == len(times) else rounded, forecast)
