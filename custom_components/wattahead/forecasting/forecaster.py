"""The base class of the forecasters, and what passes between them and the learner."""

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
from ..core.messages import Message
from ..core.schema.fields import Shape
from ..core.schema.spans import Item
from ..core.site.base.fields import LiveMeterField
from ..core.site.base.kind import DeviceSettings, Settings, SiteState
from ..core.site.inputs.forecast_errors import errors_place
from ..core.site.inputs.sources import Place, Readings, Source
from ..sources.meters import read_sample
from ..sources.records import Records
from .weather import weather_of

LIVE_SECONDS = 1800  # readings that are all older than this are not live
SILENT_SECONDS = 3 * DAY_SECONDS
DECIMALS = 4

_LIVE = LiveMeterField("live", Shape.QUANTITIES, takes_totals=False)

T = TypeVar("T")

Setpoints = Mapping[tuple[str, str], float]
"""The power last planned for the devices, by device id and sensor key."""


@dataclass(frozen=True)
class ForecastSite:
    """The site that a forecaster works for."""

    settings: Settings
    location: Location
    weather: str | None  # the entity to use where a source names none
    sensor_of: Callable[[DeviceSettings, str], list[str]]  # the entity id of a device's own sensor, once it has one
    readings: Readings = field(default_factory=dict)  # the last of the sources that forecasters ask for


@dataclass(frozen=True)
class ForecastContext:
    """What a forecaster knows when a plan is made."""

    state: SiteState
    journal: Mapping[str, History]
    states: Mapping[str, State]
    setpoints: Setpoints
    notes: dict[str, dict[int, float]]  # to be written to the journal

    @cached_property
    def boundaries(self) -> Floats:
        """The boundaries of the plan's periods, in epoch seconds."""
        return np.array(self.state.boundaries, dtype=float)

    @cached_property
    def middles(self) -> Floats:
        """The midpoints of the plan's periods, in epoch seconds."""
        return (self.boundaries[:-1] + self.boundaries[1:]) / 2

    def power_kw(self, entity_ids: list[str]) -> float | None:
        """The summed power of these entities, or None unless each is a power and at least one is fresh."""
        with suppress(ScenarioError, ValueError):
            power_kw = read_sample(self.states.get, entity_ids, _LIVE, self.state.now).power_kw
            reported_at = max(self.states[entity_id].last_reported_timestamp for entity_id in entity_ids)
            return power_kw if self.state.now - reported_at < LIVE_SECONDS else None
        return None


Read = Callable[[ForecastContext, Readings], Readings]
"""A function from the other sources' readings to the readings to add or replace."""


@dataclass(frozen=True)
class Trained:
    """The result of training a forecaster: readings for each plan, or values for a device's settings."""

    method: str
    read: Read | None = None
    values: Mapping[str, object] = field(default_factory=dict)
    error: float | None = None
    history: History | None = None
    notes: Mapping[str, object] = field(default_factory=dict)  # for the owner
    is_settled: bool = False  # even a guess can stand until the next hour's statistics
    values_ahead: Callable[[ForecastContext], Mapping[str, object]] | None = None  # more of them, for each plan

    @property
    def shown(self) -> dict[str, object]:
        """What the owner is told of it."""
        days = int(self.history.known_hours // 24) if self.history else 0
        return {"method": self.method, "days_of_history": days, **self.values, **self.notes}

    def silent_since(self) -> float | None:
        """When the forecaster's meters stopped reporting, if they have."""
        if self.history and self.history.known_hours:
            last = self.history.latest(HOUR_SECONDS).end
            return last if self.history.end - last > SILENT_SECONDS else None
        return None


class SourceForecaster(ABC):
    """Learns or corrects one source, or fits one device. Reading its options may raise a ScenarioError."""

    def __init__(self, site: ForecastSite, device: DeviceSettings, place: Place, options: Item) -> None:
        self.site, self.device, self.place, self.options = site, device, place, options

    @property
    def error_key(self) -> str | None:
        """The key of the sensor for the forecast's error, if there is one."""
        return None

    @property
    def is_asked_for(self) -> bool:
        """Whether the settings call for it, so that what keeps it from learning is a fault."""
        return True

    def sources(self) -> list[Source]:
        """The sources whose present readings it needs to train."""
        return []

    @abstractmethod
    def statistic_ids(self) -> list[str]:
        """The ids of the statistics to train on."""

    def meters(self) -> list[str]:
        """The ids of the statistics that measure the forecast power."""
        return []

    def behind_meters(self) -> list[str]:
        """The ids of all statistics that `metered_kw` reads."""
        return self.meters()

    def metered_kw(self, records: Records) -> History:
        """The measured history of the forecast quantity, in kW."""
        return records.total_kw(self.meters())

    def live_entities(self) -> list[str]:
        """The entities whose states are needed for each plan."""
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
            raise ScenarioError(
                Message("subject_and_cause", "{subject} {cause}", subject=repr(name), cause=error.cause)
            ) from None

    def giving(self, forecast_kw: Callable[[ForecastContext], Floats]) -> Read:
        """A `Read` that gives `forecast_kw` as the reading of this forecaster's source."""
        return lambda context, _given: {self.place: as_reading(forecast_kw(context))}

    def live_reading(self, context: ForecastContext) -> LiveReading | None:
        """The present reading of the forecast power, if there is one."""
        return None

    def forecasting(self, forecaster: PowerForecaster, history: History) -> Read:
        """A `Read` that gives a learned forecast as this source's reading, with errors estimated from `history`."""
        outcomes = forecaster.learn_outcomes(history)
        recent_kw = history.between(history.end - DAY_SECONDS, history.end)

        def read(context: ForecastContext, _given: Readings) -> Readings:
            weather, live = weather_of(self.weather(), context.journal), self.live_reading(context)
            usual_kw = forecaster.usual_kw(context.middles, weather)
            known = recent_kw, live, weather, context.state.away.spans
            power_kw, errors = forecaster.ahead(usual_kw, context.boundaries, outcomes, *known)
            return {self.place: as_reading(power_kw), **({errors_place(self.place): errors} if errors else {})}

        return read

    @abstractmethod
    def learn(self, records: Records, journal: Mapping[str, History]) -> Trained:
        """Train on the statistics and the journal. Runs in the executor."""


def recent_error(history: History, forecaster: Forecaster, ahead_seconds: float = DAY_SECONDS) -> float | None:
    """The mean error over the last week, each stretch forecast from what came before it."""
    return mean_error(replay(history, forecaster, history.end - WEEK_SECONDS, ahead_seconds).values, history.values)


def as_reading(power_kw: Floats) -> list[float]:
    """A forecast as a scenario takes it: a list with a value for each period."""
    rounded: list[float] = (np.round(power_kw, DECIMALS) + 0.0).tolist()
    return rounded
