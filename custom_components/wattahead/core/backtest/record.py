"""What one home did in each period, taken from the parts of its plans that were followed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime
from math import inf
from typing import Any

import numpy as np

from ..arrays import Floats
from ..devices.grid.device import Grid
from ..planning.result import Plan, replay_of
from ..site.base.kind import MAIN
from ..site.cycle.scenario import SiteScenario
from ..site.kinds.grid.peaks import Tally, charges
from ..site.savings.accounts import peak_growth
from .missed import Missed

LEVEL_KEYS = ("energy_kwh", "temperature_c")

Tallies = dict[tuple[str, str], Tally]  # by grid and charge


class Record:
    """`devices` are by name, as in a plan. A car that is away draws nothing, and has no level."""

    def __init__(self, periods: int) -> None:
        self._periods, self._done = periods, 0
        self.devices: dict[str, dict[str, list[Any]]] = defaultdict(dict)
        self.capacities_kwh: dict[str, float] = {}  # of the stores that can discharge
        self.costs = np.zeros(self._periods)
        self.missed = Missed()
        self.fallbacks = 0

    def add(self, site: SiteScenario, plan: Plan, result: Mapping[str, Any], count: int, tallies: Tallies) -> None:
        """The plan's first `count` periods, which also go into the tallies of the peaks."""
        replay, boundaries = replay_of(plan), site.situation.boundaries
        for name, planned in result["devices"].items():
            self._add_device(self.devices[name], planned, count, boundaries[count])
        by_name = {device.name: device for device in replay.scenario.devices}
        for name, device in by_name.items():
            if getattr(device, "can_discharge", False):
                self.capacities_kwh[name] = device.values["capacity_kwh"]
        for settings in (device for device in site.situation.settings.devices if device.type == "grid"):
            grid = by_name[site.parts[settings.id][MAIN]["name"]]
            assert isinstance(grid, Grid)
            flows_kw = {way.name: replay.results[grid.name][f"{way.name}_kw"][:count] for way in grid.directions}
            edges = np.array(boundaries[: count + 1], dtype=float)
            costs: Floats = self.costs[self._done : self._done + count]
            for way in grid.directions:
                costs += way.billed_per_kwh[:count] * flows_kw[way.name] * np.diff(edges) / 3600
            for charge, tariff in zip(charges(settings.values, site.situation), grid.values["peaks"], strict=True):
                tally = tallies.setdefault((grid.name, charge.key), charge.tally({}, boundaries[0]))
                costs += peak_growth(charge, tariff, tally, edges, flows_kw[charge.direction])
        if result["shortfalls"]:
            self.missed.add(replay, count)
        self.fallbacks += result["status"] == "fallback"
        self._done += count

    def extend(self, later: Record) -> None:
        """With the periods that come next."""
        count = len(later.costs)
        for name, done in later.devices.items():
            self._add_device(self.devices[name], done, count, inf)
        self.capacities_kwh |= later.capacities_kwh
        self.costs[self._done : self._done + count] = later.costs
        self.missed.extend(later.missed.shortfalls)
        self.fallbacks += later.fallbacks
        self._done += count

    def _add_device(self, own: dict[str, list[Any]], planned: Mapping[str, Any], count: int, until: float) -> None:
        first = self._done
        for key, values in planned.items():
            if key == "runs":
                runs = own.setdefault(key, [])
                begun = (run for run in values if datetime.fromisoformat(run["start"]).timestamp() < until)
                for run in begun:
                    if runs and datetime.fromisoformat(run["start"]) < datetime.fromisoformat(runs[-1]["end"]):
                        runs[-1]["end"] = run["end"]
                    else:
                        runs.append({"start": run["start"], "end": run["end"]})
            elif key in LEVEL_KEYS:
                if key not in own:
                    own[key] = [None] * (self._periods + 1)
                skipped = own[key][first] is not None
                own[key][first + skipped : first + count + 1] = values[skipped : count + 1]
            elif isinstance(values, list):
                if key not in own:
                    own[key] = [0.0 if key.endswith("_kw") else None] * self._periods
                own[key][first : first + count] = values[:count]
