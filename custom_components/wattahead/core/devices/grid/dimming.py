"""A grid operator's limit on what some devices draw from the grid, such as under Germany's §14a EnWG."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...errors import ScenarioError, quote, with_suggestion
from ...messages import Message
from ...model.builder import Model
from ...model.choices import AT_MOST
from ...model.flow import DRAWS
from ...model.matrix import Objective
from ...model.network import Network
from ...model.records import Flow, Role
from ...model.requirement import Requirement, Term, require
from ...schema.fields import Field, Shape
from ..base.device import Device
from ..base.fields import power_limit
from ..base.ledger import Ledger

DIMMED_DEVICES = Field("dimmed_devices", Shape.NAMES)
DIMMED_LIMIT = power_limit("dimmed_limit_kw")


@dataclass(frozen=True)
class Dimming:
    """The devices that one grid dims, and their limit together. They may use the spare sun on top of it."""

    grid: str
    names: list[str]
    limit_kw: Floats

    def check_names(self, devices: Mapping[str, Device]) -> None:
        """Refuse a name that is not of a device whose power a plan can lower."""
        known = [each.name for each in devices.values() if each.can_be_dimmed]
        for name in (name for name in self.names if name not in known):
            cause = Message("not_dimmable", "{name} is no device that can be dimmed", name=quote(name))
            raise ScenarioError(with_suggestion(cause, name, known), field=DIMMED_DEVICES.name)

    def build(self, model: Model) -> None:
        """Require Σ draw[t] ≤ limit[t] + spare[t] − curtailed[t], without the last two where no sun is spare."""
        draws = [flow for name in self.names if isinstance(flow := model.draws[name], Flow)]
        if not draws or np.isinf(self.limit_kw).all():
            return
        timeline, spare_kw = model.timeline, _spare_kw(model.network)
        # The row is halved, as a first term with a share of 1 would be taken for a bound on that flow alone.
        half = np.full(timeline.count, 0.5)
        terms = [Term(flow.power, timeline.periods, half) for flow in draws]
        curtailed = model.flows(Role.GENERATION, DRAWS)
        terms += [Term(flow.power, timeline.periods, half * (spare_kw > 0)) for flow in curtailed]
        limits, key = half * (self.limit_kw + spare_kw), (self.grid, "dimmed limit")
        require(model, Requirement(key, terms, AT_MOST, limits, Objective.GRID_LIMITS, timeline.hours / half))

    def replay(self, ledger: Ledger) -> None:
        """Book what the devices draw beyond the limit. Call it once all devices have replayed."""
        spare_kw = np.maximum(_spare_kw(ledger.network) - ledger.curtailed_kw, 0.0)
        drawn_kw = ledger.draw_kw(ledger.draws_kw.keys() & self.names)
        ledger.miss_power(self.grid, DIMMED_LIMIT.name, drawn_kw - spare_kw - self.limit_kw)


def _spare_kw(network: Network) -> Floats:
    """What the panels can give beyond the loads that follow their forecast."""
    return np.maximum(network.total_surplus_kw(), 0.0)
