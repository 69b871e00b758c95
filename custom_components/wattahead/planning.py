"""One plan, from states to what the sensors show. All of it runs in the executor."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from time import perf_counter
from typing import Any

from .core import Planner, ScenarioError
from .core.site.home import Outcomes, Sightings, SiteScenario, build_scenario, is_needed, sightings, sources_of
from .core.site.kind import Memory
from .core.site.misses import Miss
from .core.site.missing import known_until
from .core.site.settings import DeviceSettings, Settings
from .core.site.sources import Place, Readings, Source, find_sources, stand_in
from .core.site.tariff import PRICES
from .learning import Learned
from .outputs import outputs_of
from .sources import Inputs, SourceReader

SITE = ""
"""Stands for a device id in the keys of the site's own tracks."""

MARGINAL_PRICE = "marginal_price"
PRICE_DECIMALS = 5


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
    """A plan that the sensors follow."""

    scenario: dict[str, Any]
    plan: dict[str, Any]
    outcomes: Outcomes
    boundaries: list[float]
    tracks: Mapping[tuple[str, str], Track]  # by device id and sensor key
    misses: Mapping[str, list[Miss]]  # by device id
    prices: Mapping[str, PriceReach]  # by the id of each grid whose prices are read
    solve_seconds: float

    def period_at(self, now: float) -> int | None:
        """The period under way, or None once the plan has run out."""
        return max(0, bisect_right(self.boundaries, now) - 1) if now < self.boundaries[-1] else None

    def states_at(self, now: float) -> dict[tuple[str, str], float]:
        """What each sensor shows at that instant."""
        period = self.period_at(now)
        return {} if period is None else {key: track.states[period] for key, track in self.tracks.items()}


@dataclass(frozen=True)
class Attempt:
    """What came of trying to plan. A plan can come with problems too."""

    published: Published | None = None
    problems: tuple[str, ...] = ()
    refused_scenario: dict[str, Any] | None = None
    seen: Sightings = field(default_factory=dict)


def make_plan(
    planner: Planner,
    settings: Settings,
    inputs: Inputs,
    learned: Learned,
    memory: Memory,
    now: float,
    last: Published | None,
) -> Attempt:
    """Read the inputs, solve, and lay the plan out for the sensors."""
    reader = SourceReader(inputs, settings.zone, now)
    readings, unread = _read(reader, settings)
    site = None
    seen: Sightings = {}
    try:
        lost = {source.place for source, _ in unread}
        seen = sightings(settings, {place: each for place, each in readings.items() if place not in lost}, memory, now)
        fitted, forecasts, unlearned = learned.complete(settings, readings, memory, now)
        needed = (error for source, error in [*unread, *unlearned] if is_needed(source, settings, forecasts))
        if problems := [str(error) for error in needed]:
            return Attempt(problems=tuple(problems), seen=seen)
        site = build_scenario(fitted, forecasts, memory, now)
        began = perf_counter()
        plan = planner.plan(site.scenario).as_dict()
        solve_seconds = perf_counter() - began
    except ScenarioError as error:
        return Attempt(problems=(str(error),), refused_scenario=site.scenario if site else None, seen=seen)
    problems = [str(error) for error in [*reader.stale, *learned.stale]]
    if plan["status"] == "fallback":
        problems.append(f"the plan was made by a simple rule: {plan['cause']}")
    prices = {
        device.id: _price_reach(device, site, readings, reader)
        for device in settings.devices
        if has_read_prices(device)
    }
    return Attempt(_lay_out(settings, site, plan, solve_seconds, prices, last), tuple(problems), seen=seen)


def has_read_prices(device: DeviceSettings) -> bool:
    """Whether it is a grid whose prices come from a source, and so can run out."""
    return device.type == "grid" and bool(find_sources(device.values, PRICES, (device.id,)))


def _read(reader: SourceReader, settings: Settings) -> tuple[dict[Place, Any], list[tuple[Source, ScenarioError]]]:
    """Every source but those that are learned. One that gives nothing has a stand-in."""
    names = {device.id: device.name for device in settings.devices}
    readings, unread = {}, []
    for source in (source for source in sources_of(settings) if not source.is_learned):
        try:
            readings[source.place] = reader.read(source, names[str(source.place[0])])
        except ScenarioError as error:
            readings[source.place] = stand_in(source.field)
            unread.append((source, error))
    return readings, unread


def _price_reach(grid: DeviceSettings, site: SiteScenario, readings: Readings, reader: SourceReader) -> PriceReach:
    """A price with no forecast is known for the period under way. The source that ends first counts."""
    situation, known, firm = site.situation, [], []
    for source in find_sources(grid.values, PRICES, (grid.id,)):
        forecast = reader.forecasts.get(source.place)
        until = known_until(readings.get(source.place), situation.now, situation.settings.zone)
        until = until if forecast else situation.boundaries[1]
        known.append(until)
        firm.append(min(until, forecast.firm_until or situation.now) if forecast else until)
    return PriceReach(min(known), min(firm))


def _lay_out(
    settings: Settings,
    site: SiteScenario,
    plan: dict[str, Any],
    solve_seconds: float,
    prices: Mapping[str, PriceReach],
    last: Published | None,
) -> Published:
    outcomes = site.outcomes(plan)
    times: list[str] = plan["boundaries"]
    series: dict[tuple[str, str], tuple[Sequence[float], int]] = {}
    if marginal := plan["marginal_price"]:
        series[SITE, MARGINAL_PRICE] = marginal.get("home") or next(iter(marginal.values())), PRICE_DECIMALS
    for device in settings.devices:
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
    return Published(site.scenario, plan, outcomes, boundaries, tracks, site.misses(outcomes), prices, solve_seconds)


def _track(times: list[str], values: Sequence[float], decimals: int, last: Track | None) -> Track:
    rounded = [round(value, decimals) + 0 for value in values]  # adding 0 turns -0.0 into 0.0
    forecast = [{"datetime": time, "value": value} for time, value in zip(times, rounded, strict=False)]
    # A plan made later in the same period differs in its first time alone, which is not worth a new state.
    if last and last.forecast[0]["value"] == rounded[0] and len(forecast) > 1 and last.forecast[1:] == forecast[1:]:
        return last
    # A level has one value more than there are periods, and its state is the one to reach by the period's end.
    return Track(rounded[1:] if len(rounded) == len(times) else rounded, forecast)
