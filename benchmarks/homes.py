"""The homes that are measured, and what each is held to."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .shared import Json, read_case

MIN_STRETCH_MINUTES = 15
SWITCHED_DEVICES = ("tank", "heating")


@dataclass(frozen=True)
class Target:
    """The most that a plan may take, in bare solves, and may cost above the best known."""

    cold: float
    cost: float
    replan: float | None = None
    replan_cost: float = 0.05  # over a cold plan's


WITHOUT_CHOICES = Target(1.5, 0.001, replan=0.5, replan_cost=0.001)
FEW_CHOICES = Target(10, 0.02)


@dataclass(frozen=True)
class Home:
    """A case file, or a variant of one, which is held to that file's best known cost."""

    name: str
    case: str
    target: Target
    has_min_stretches: bool = False

    def scenario(self) -> Json:
        """The home on its file's own day."""
        return self.varied(read_case(self.case)["scenario"])

    def varied(self, scenario: Json) -> Json:
        """The case's scenario, for any day, with what this home adds to it."""
        if not self.has_min_stretches:
            return scenario
        least = dict.fromkeys(("min_on_minutes", "min_off_minutes"), MIN_STRETCH_MINUTES)
        return scenario | {"devices": [d | least if d["name"] in SWITCHED_DEVICES else d for d in scenario["devices"]]}

    def best_known(self) -> float:
        """The least objective that anyone has found for the file, which expects no more than that plus its margin."""
        (most,) = (want for want in read_case(self.case)["expect"]["values"] if want["path"] == "objective")
        return float(most["at_most"]) - HOMES[self.case].target.cost

    def on_day(self, scenario: Json) -> Home:
        """A day on which wasting energy pays needs whole choices, and is held to no less than `negative` is."""
        grid = scenario["devices"][0]
        if self.target != WITHOUT_CHOICES or np.all(grid["import_price"] >= np.maximum(grid["export_price"], 0)):
            return self
        return replace(self, name=f"{self.name}, negative days", target=FEW_CHOICES)


HOMES = {
    home.name: home
    for home in (
        Home("plain", "plain", WITHOUT_CHOICES),
        Home("spot", "spot", WITHOUT_CHOICES),
        Home("week", "week", WITHOUT_CHOICES),
        Home("negative", "negative", FEW_CHOICES),
        Home("three-runs", "three-runs", FEW_CHOICES),
        Home("six-runs", "six-runs", Target(20, 0.02)),
        Home("full", "full", Target(40, 0.05)),
        Home("full-on-off", "full", Target(40, 0.10), has_min_stretches=True),
    )
}
