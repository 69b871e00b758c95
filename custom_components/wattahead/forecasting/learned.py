"""Applies the trained forecasters to one plan. All of it runs in the executor."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from homeassistant.core import State

from ..core.errors import ScenarioError
from ..core.forecast.history import History
from ..core.messages import Message
from ..core.site.base.clock import when
from ..core.site.base.kind import Settings, SiteState
from ..core.site.base.memory import Memory
from ..core.site.base.problems import Problem
from ..core.site.cycle.fallback import subject_of
from ..core.site.cycle.scenario import sources_of
from ..core.site.inputs.sources import Place, Readings, Source, stand_in
from .forecaster import ForecastContext, Setpoints, Trained

Results = Mapping[Place, Trained | ScenarioError]
"""Each forecaster's result or error, by the place of its source or of its device's meter."""


@dataclass(frozen=True)
class LearnedState:
    """A copy of the learner's state. `complete` fills `notes` and `stale`."""

    results: Results = field(default_factory=dict)
    journal: Mapping[str, History] = field(default_factory=dict)
    states: Mapping[str, State] = field(default_factory=dict)
    setpoints: Setpoints = field(default_factory=dict)
    notes: dict[str, dict[int, float]] = field(default_factory=dict)
    stale: list[Problem] = field(default_factory=list)
    """Faults that do not stop the plan: a meter that has stopped, a correction that cannot be made."""

    def complete(
        self, settings: Settings, readings: Readings, memory: Memory, now: float
    ) -> tuple[Settings, Readings, list[tuple[Source, ScenarioError]]]:
        """The settings with fitted constants, the readings with the learned ones, and the sources that gave none."""
        context = ForecastContext(
            SiteState(settings, memory, int(now)), self.journal, self.states, self.setpoints, self.notes
        )
        devices, readings, faults = {device.id: device for device in settings.devices}, dict(readings), {}
        silent_since: dict[Place, float] = {}
        for place, result in self.results.items():
            device = devices[str(place[0])]
            try:
                if isinstance(result, ScenarioError):
                    raise ScenarioError(result.cause)
                ahead = result.values_ahead(context) if result.values_ahead else {}
                devices[device.id] = replace(device, values={**device.values, **result.values, **ahead})
                if result.read:
                    readings.update(result.read(context, readings))
                if since := result.silent_since():
                    silent_since[place] = since
                    raise ScenarioError(
                        Message(
                            "nothing_to_learn",
                            "has had nothing to learn from since {when}",
                            when=when(since, settings.zone),
                        )
                    )
            except ScenarioError as error:
                faults[place] = ScenarioError(error.cause, device.name, str(place[1]))
        unread = []
        for source in (each for each in sources_of(settings) if each.place not in readings):
            cause = Message(
                "not_learnable",
                "cannot be learned from a statistic; only a load's power and a solar forecast can",
            )
            refusal = ScenarioError(cause, devices[str(source.place[0])].name, str(source.place[1]))
            unread.append((source, faults.pop(source.place, refusal)))
            readings[source.place] = stand_in(source.field)
        self.stale.extend(
            Problem(f"{subject_of(place)}/learning", fault.message, since=silent_since.get(place))
            for place, fault in faults.items()
        )
        return replace(settings, devices=tuple(devices.values())), readings, unread
