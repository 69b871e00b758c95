"""What passes between the learner and each thing that it learns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import numpy as np
from homeassistant.core import State

from ..core.arrays import Floats
from ..core.errors import ScenarioError
from ..core.forecast.forecaster import LiveReading, PowerForecaster
from ..core.forecast.history import DAY_SECONDS, HOUR_SECONDS, WEEK_SECONDS, History
from ..core.forecast.score import Forecaster, mean_error, replay
from ..core.forecast.sun import Location
from ..core.schema.fields import Shape
from ..core.schema.spans import Item
from ..core.site.base.fields import LiveMeterField
from ..core.site.base.kind import DeviceSettings, Settings, SiteState
from ..core.site.inputs.forecast_errors import errors_place
from ..core.site.inputs.sources import Place, Readings
from ..sources.meters import read_sample
from ..sources.records import Records
from .weather import weather_of

LIVE_SECONDS = 1800  # readings that are all older than this are not live
SILENT_SECONDS = 3 * DAY_SECONDS
DECIMALS = 4

_LIVE = LiveMeterField("live", Shape.QUANTITIES, takes_totals=False)

T = TypeVar("T")

Setpoints = Mapping[tuple[str, str], float]
"""By device id and sensor key, what the plan had the devices do a moment ago."""


@dataclass(frozen=True)
class ForecastSite:
    """The home that a lesson is about."""

    settings: Settings
    location: Location
    weather: str | None  # the entity to use where a source names none
    sensor_of: Callable[[DeviceSettings, str], list[str]]  # the entity id of a device's own sensor, once it has one


@dataclass(frozen=True)
class ForecastContext:
    """What is known as a plan is made."""

    state: SiteState
    journal: Mapping[str, History]
    states: Mapping[str, State]
    setpoints: Setpoints
    notes: dict[str, dict[int, float]]  # to be written to the journal

    @cached_property
    def boundaries(self) -> Floats:
        """Those of the plan's periods."""
        return np.array(self.state.boundaries, dtype=float)

    @cached_property
    def middles(self) -> Floats:
        """Those of the plan's periods."""
        return (self.boundaries[:-1] + self.boundaries[1:]) / 2

    def power_kw(self, entity_ids: list[str]) -> float | None:
        """The sum of these entities, if each is a power and any is fresh."""
        with suppress(ScenarioError, ValueError):
            power_kw = read_sample(self.states.get, entity_ids, _LIVE, self.state.now).power_kw
            reported_at = max(self.states[entity_id].last_reported_timestamp for entity_id in entity_ids)
            return power_kw if self.state.now - reported_at < LIVE_SECONDS else None
        return None


Read = Callable[[ForecastContext, Readings], Readings]
"""From the readings of other sources, those to add or replace."""


@dataclass(frozen=True)
class Trained:
    """What came of a lesson: readings for each plan, or values for a device's settings."""

    method: str
    read: Read | None = None
    values: Mapping[str, float] = field(default_factory=dict)
    error: float | None = None
    history: History | None = None

    def silent_since(self) -> float | None:
        """When its meters stopped, if they have."""
        if self.history and self.history.known_hours:
            last = self.history.latest(HOUR_SECONDS).end
            return last if self.history.end - last > SILENT_SECONDS else None
        return None


class SourceForecaster(ABC):
    """One thing to learn. Reading its options may raise a ScenarioError."""

    def __init__(self, site: ForecastSite, device: DeviceSettings, place: Place, options: Item) -> None:
        self.site, self.device, self.place, self.options = site, device, place, options

    @property
    def error_key(self) -> str | None:
        """That of the sensor for its error, if it has one."""
        return None

    @abstractmethod
    def statistic_ids(self) -> list[str]:
        """Those that it learns from."""

    def meters(self) -> list[str]:
        """The statistics that tell what the power which it forecasts really was."""
        return []

    def behind_meters(self) -> list[str]:
        """All that `metered_kw` reads."""
        return self.meters()

    def metered_kw(self, records: Records) -> History:
        """That power."""
        return records.total_kw(self.meters())

    def live_entities(self) -> list[str]:
        """Those whose states it needs for each plan."""
        return []

    def thermometers(self) -> list[str]:
        """Entities whose temperature is to be noted in the journal."""
        return []

    def weather(self) -> str | None:
        """The entity whose forecast is to be noted in the journal."""
        return None

    def option(self, name: str, read: Callable[[object], T]) -> T | None:
        """The option's checked value, if it is given."""
        try:
            return read(self.options[name]) if name in self.options else None
        except ScenarioError as error:
            raise ScenarioError(f"{name!r} {error.cause}") from None

    def giving(self, forecast_kw: Callable[[ForecastContext], Floats]) -> Read:
        """That forecast as the reading of its own source."""
        return lambda present, _given: {self.place: as_reading(forecast_kw(present))}

    def live_reading(self, present: ForecastContext) -> LiveReading | None:
        """What the meters of the forecast power show now."""
        return None

    def forecasting(self, forecaster: PowerForecaster, history: History) -> Read:
        """A learned forecast as the reading of its own source, with the spread of that history as its errors."""
        outcomes = forecaster.learn_outcomes(history)
        recent_kw = history.between(history.end - DAY_SECONDS, history.end)

        def read(present: ForecastContext, _given: Readings) -> Readings:
            weather, live = weather_of(self.weather(), present.journal), self.live_reading(present)
            usual_kw = forecaster.usual_kw(present.middles, weather)
            power_kw, errors = forecaster.ahead(usual_kw, present.boundaries, outcomes, recent_kw, live, weather)
            return {self.place: as_reading(power_kw), **({errors_place(self.place): errors} if errors else {})}

        return read

    @abstractmethod
    def learn(self, records: Records, journal: Mapping[str, History]) -> Trained:
        """Runs in the executor."""


def recent_error(history: History, forecaster: Forecaster, ahead_seconds: float = DAY_SECONDS) -> float | None:
    """The mean error over the last week, each stretch forecast from what came before it."""
    return mean_error(replay(history, forecaster, history.end - WEEK_SECONDS, ahead_seconds).values, history.values)


def as_reading(power_kw: Floats) -> list[float]:
    """A value for each period, as a scenario takes them."""
    rounded: list[float] = (np.round(power_kw, DECIMALS) + 0.0).tolist()
    return rounded
