"""What one home did in each period, taken from the periods of its plans that were followed."""

from __future__ import annotations

from collections import defaultdict
from datetime import datetime
from math import inf
from typing import Any

import numpy as np

from ..devices.base.device import Result
from ..devices.battery.device import Battery
from ..devices.grid.device import Grid
from ..devices.thermal import ThermalLoad
from ..planning.replay import Replay
from ..site.cycle.plan import SitePlan
from ..site.kinds.grid.kind import counts_so_far
from ..site.kinds.grid.metered import metered_bill
from ..site.kinds.grid.peaks import Tally, charges
from .missed import Missed

LEVEL_KEYS = ("energy_kwh", "solar_kwh", "temperature_c")

Tallies = dict[tuple[str, str], Tally]  # by grid and charge


class Record:
    """One home's results in each period.

    `devices` are by name, as in a plan. A car that is away draws nothing, and has no level.
    """

    def __init__(self, periods: int) -> None:
        self._periods, self._done = periods, 0
        self.devices: dict[str, dict[str, list[Any]]] = defaultdict(dict)
        self.capacities_kwh: dict[str, float] = {}  # of the stores that can discharge
        self.costs = np.zeros(self._periods)
        self.missed = Missed()
        self.fallbacks = 0

    def add(self, plan: SitePlan, replay: Replay, count: int, tallies: Tallies) -> None:
        """Record the plan's first `count` periods, which also go into the tallies of the peaks."""
        state, edges = plan.site.state, np.array(plan.site.state.boundaries[: count + 1], dtype=float)
        for name, planned in plan.json["devices"].items():
            self._add_device(self.devices[name], planned, count, edges[-1])
        for settings, own in plan.planned():
            if isinstance(store := own.device, Battery) and store.can_discharge:
                self.capacities_kwh[store.name] = store.values["capacity_kwh"]
            elif isinstance(room := own.device, ThermalLoad):  # or burning gas would look like a saving
                self.costs[self._done : self._done + count] += room.backup_costs(own.result)[:count]
            elif isinstance(grid := own.device, Grid):
                counted = [
                    (charge, tallies.setdefault((grid.name, charge.key), charge.new_tally(edges[0])))
                    for charge in charges(settings.values, state)
                ]
                flows_kw = (replay.results[grid.name][key][:count] for key in ("import_kw", "export_kw"))
                bill = metered_bill(grid, counted, counts_so_far(settings, state), edges, *flows_kw)
                self.costs[self._done : self._done + count] += bill.by_period
        if plan.json["shortfalls"]:
            self.missed.add(replay, count)
        self.fallbacks += plan.json["status"] == "fallback"
        self._done += count

    def extend(self, later: Record) -> None:
        """Append the record of the periods that come next."""
        count = len(later.costs)
        for name, done in later.devices.items():
            self._add_device(self.devices[name], done, count, inf)
        self.capacities_kwh |= later.capacities_kwh
        self.costs[self._done : self._done + count] = later.costs
        self.missed.extend(later.missed.shortfalls)
        self.fallbacks += later.fallbacks
        self._done += count

    def _add_device(self, own: dict[str, list[Any]], planned: Result, count: int, until: float) -> None:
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
