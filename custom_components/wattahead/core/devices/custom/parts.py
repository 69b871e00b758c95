"""What a type has declared for one device, checked and laid out by period."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...arrays import Floats, Mask
from ...model.stock import Physics
from ..base.store import Wish


@dataclass(frozen=True)
class OwnFlow:
    factor: float  # at the node: −1 draws, 1 supplies, 0 is internal
    min_kw: Floats  # when it is on
    max_kw: Floats
    price: Floats


@dataclass(frozen=True)
class OwnStock:
    physics: Physics
    gains: dict[str, Floats]  # by flow, the change of level for each kW
    wishes: list[Wish]
    final_value: float

    def run(self, powers_kw: dict[str, Floats]) -> tuple[Floats, Floats]:
        """The level at every boundary, and for each period how far it would have passed an edge."""
        return self.physics.run(
            sum((gain * powers_kw[flow] for flow, gain in self.gains.items()), 0 * self.physics.drift)
        )


@dataclass(frozen=True)
class OwnLimit:
    """One side of a limit: Σ factor · flow or stock ≤ most."""

    name: str
    side: str
    terms: dict[str, Floats]
    most: Floats
    is_firm: Mask  # where switching everything off keeps it, so that it never has to be missed


@dataclass
class Parts:
    flows: dict[str, OwnFlow] = field(default_factory=dict)
    stocks: dict[str, OwnStock] = field(default_factory=dict)
    limits: list[OwnLimit] = field(default_factory=list)
    rivals: list[tuple[str, str]] = field(default_factory=list)

    def round_trips(self) -> dict[tuple[str, str], Floats]:
        """The pairs of flows that store the node's power and give it back, with the share that comes back."""
        return {
            (into, out_of): -gain / loss
            for stock in self.stocks.values()
            for into, gain in stock.gains.items()
            for out_of, loss in stock.gains.items()
            if self.flows[into].factor < 0 < self.flows[out_of].factor and loss.max() < 0 < gain.min()
        }
