"""The way from a node to its meter."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .matrix import Range
from .records import Flow, Node


@dataclass(frozen=True)
class Uplink:
    """The node whose meter a node's power passes and, if that is another, the connection's flows: out, and back."""

    node: Node
    metered: Node
    links: tuple[Flow, ...] = ()

    @classmethod
    def of(cls, nodes: Iterable[Node], node: Node) -> Uplink:
        for other in nodes if node.imports is None else ():
            theirs = dict(other.flows)
            if other.imports and (links := [flow for flow, _ in node.flows if flow in theirs]):
                return cls(node, other, tuple(sorted(links[:2], key=lambda flow: -theirs[flow])))
        return cls(node, node)

    def directions(self) -> list[Range]:
        """The columns that say which way power runs."""
        meter = [part for part in (self.metered.imports, self.metered.exports) if part]
        return meter + [flow.power for flow in self.links]

    def net_load_kw(self, x: Floats) -> Floats:
        """How much more must be supplied at the node to bring the meter to 0, as far as the connection allows."""
        lack_kw = self._metered_kw(x)
        if not self.links:
            return lack_kw
        out_kw, back_kw = self._link_kw(self._arriving_kw(x) + lack_kw, at=self.metered)
        return -self._brought_kw(out_kw, back_kw, self.node) + self._brought_kw(*self._flows_kw(x), self.node)

    def after(self, x: Floats, more_kw: Floats) -> list[Floats]:
        """The values of `directions` if this much more is supplied at the node, and nothing else changes."""
        links_kw: list[Floats] = []
        if self.links:
            links_kw += self._link_kw(self._brought_kw(*self._flows_kw(x), self.node) - more_kw, at=self.node)
            more_kw = self._brought_kw(links_kw[0], links_kw[1], self.metered) - self._arriving_kw(x)
        lack_kw = self._metered_kw(x) - more_kw
        return [np.maximum(lack_kw, 0.0), np.maximum(-lack_kw, 0.0), *links_kw]

    def _metered_kw(self, x: Floats) -> Floats:
        imports, exports = (x[part.index] for part in self.directions()[:2])
        return np.asarray(imports - exports)

    def _flows_kw(self, x: Floats) -> tuple[Floats, Floats]:
        return x[self.links[0].power.index], x[self.links[1].power.index]

    def _arriving_kw(self, x: Floats) -> Floats:
        return self._brought_kw(*self._flows_kw(x), self.metered)

    def _brought_kw(self, out_kw: Floats, back_kw: Floats, to: Node) -> Floats:
        factors = dict(to.flows)
        return factors[self.links[0]] * out_kw + factors[self.links[1]] * back_kw

    def _link_kw(self, brought_kw: Floats, at: Node) -> tuple[Floats, Floats]:
        """The flows, out and back, that come nearest to bringing this much to one of the two nodes."""
        out_kw, back_kw = (np.clip(brought_kw / dict(at.flows)[link], 0.0, link.power.upper) for link in self.links)
        return out_kw, back_kw
