"""What is known of each series as a plan is made."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..forecast.sun import Location
from ..site.base.kind import SiteState
from ..site.cycle.scenario import about
from ..site.inputs.forecast_errors import errors_place
from ..site.inputs.sources import Place, Readings, Source
from .learned import LearnedSeries
from .past import Past
from .published import PublishedSeries


class Foresight:
    """Perfect foresight: every series is known as it really was."""

    def __init__(self, past: Past) -> None:
        self._past = past

    def series(self, state: SiteState) -> Readings:
        """The true value of each series in each period."""
        boundaries, tracks = np.array(state.boundaries, dtype=float), self._past.tracks
        return {source.place: tracks[source.place].means(boundaries).tolist() for source in self._past.series}


class KnownSeries:
    """What a live site would know of each series.

    The current period is known exactly. After it, load and sun are forecast, and the rest is as published.
    """

    def __init__(self, past: Past, location: Location | None) -> None:
        self._feeds = {source.place: _feed(source, past, location) for source in past.series}

    def series(self, state: SiteState) -> Readings:
        """The known or forecast value of each series in each period."""
        boundaries = np.array(state.boundaries, dtype=float)
        readings: dict[Place, Any] = {}
        for place, feed in self._feeds.items():
            values, errors = feed.ahead(boundaries)
            readings |= {place: values.tolist()} | ({errors_place(place): errors} if errors else {})
        return readings


def _feed(source: Source, past: Past, location: Location | None) -> LearnedSeries | PublishedSeries:
    device = past.settings.with_id(source.place[0])
    with about(device, str(source.place[1])):
        if source.field.name == device.kind.forecast_field:
            return LearnedSeries(source, past, location)
        return PublishedSeries(source, past)
