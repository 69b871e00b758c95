"""What is known of each series as a plan is made."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..forecast.history import HOUR_SECONDS
from ..forecast.sun import Location
from ..planning.result import Plan, is_fallback, replay_of
from ..site.base.kind import SiteState, about
from ..site.inputs.forecast_errors import errors_place
from ..site.inputs.sources import Place, Readings, Source, later_place
from .learned import LearnedSeries
from .past import Past
from .published import PublishedSeries
from .standing import standing_periods

STRIDE_HOURS = 24  # where nothing is learned on the way, this much of each plan is followed


class Foresight:
    """Perfect foresight: every series is known as it really was."""

    def __init__(self, past: Past) -> None:
        self._past = past

    def series(self, state: SiteState) -> Readings:
        """The true value of each series in each period."""
        boundaries, tracks = np.array(state.boundaries, dtype=float), self._past.tracks
        places = [source.place for source in self._past.series]
        onward = {later_place(place): tracks[place].means for place in places}
        return {**onward, **{place: tracks[place].means(boundaries).tolist() for place in places}}

    def stands_until(self, plan: Plan, known: Readings, boundaries: Sequence[int]) -> float:
        """When to plan again."""
        return boundaries[0] + STRIDE_HOURS * HOUR_SECONDS

    def corrected(self, known: Readings, boundaries: Sequence[int], count: int) -> Readings | None:
        """None, since what is known is true."""
        return None


class KnownSeries:
    """What a live site would know of each series.

    The current period is known exactly. After it, load and sun are forecast, and the rest is as published.
    """

    def __init__(self, past: Past, location: Location | None) -> None:
        self._past, groups = past, _groups(past)
        self._feeds = {group[0].place: _feed(group, past, location) for group in groups}
        self._merged = [source.place for group in groups for source in group[1:]]

    def series(self, state: SiteState) -> Readings:
        """The known or forecast value of each series in each period."""
        boundaries = np.array(state.boundaries, dtype=float)
        readings: dict[Place, Any] = dict.fromkeys(self._merged, 0.0)
        for place, feed in self._feeds.items():
            values, errors = feed.ahead(boundaries)
            readings |= {place: values.tolist()} | ({errors_place(place): errors} if errors else {})
            if isinstance(feed, PublishedSeries):
                readings[later_place(place)] = partial(feed.later, state.now)
        return readings

    def stands_until(self, plan: Plan, known: Readings, boundaries: Sequence[int]) -> float:
        """When to plan again at the latest: when the plan is old, or a price is published that is not the known one."""
        if is_fallback(plan):
            return boundaries[1]
        edges = np.array(boundaries, dtype=float)
        feeds = ((place, feed) for place, feed in self._feeds.items() if isinstance(feed, PublishedSeries))
        news = (feed.periods_before_news(edges, known[place]) for place, feed in feeds)
        return boundaries[standing_periods(replay_of(plan), min(news, default=len(edges) - 1))]

    def corrected(self, known: Readings, boundaries: Sequence[int], count: int) -> Readings | None:
        """Known readings with no errors, and with each series as it really was in the first periods."""
        edges, readings = np.array(boundaries[: count + 1], dtype=float), dict(known)
        for place in (source.place for source in self._past.series):
            values = np.full(len(boundaries) - 1, known[place], dtype=float)
            values[:count] = self._past.tracks[place].means(edges)
            readings[place] = values.tolist()
            readings.pop(errors_place(place), None)
        return readings


def _groups(past: Past) -> list[list[Source]]:
    """The sources that are forecast as one. A sum that subtracts a meter has a pattern only as a whole."""
    by_field: dict[Place, list[Source]] = {}
    for source in past.series:
        by_field.setdefault(source.place[:2], []).append(source)
    groups = []
    for (device_id, name), terms in by_field.items():
        is_learned = name == past.settings.with_id(device_id).kind.forecast_field
        subtracts = any(np.nanmean(past.histories[term.place].values) < 0 for term in terms)
        groups += [terms] if is_learned and subtracts else [[term] for term in terms]
    return groups


def _feed(terms: list[Source], past: Past, location: Location | None) -> LearnedSeries | PublishedSeries:
    source = terms[0]
    device = past.settings.with_id(source.place[0])
    with about(device, str(source.place[1])):
        if source.field.name == device.kind.forecast_field:
            return LearnedSeries(terms, past, location)
        return PublishedSeries(source, past)
