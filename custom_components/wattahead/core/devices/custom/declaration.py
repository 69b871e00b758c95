"""The builder that a type is given: it checks each declaration and keeps it as a part."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...arrays import Floats
from ...model.choices import AT_LEAST, AT_MOST
from ...model.flow import DRAWS, SUPPLIES
from ...model.stock import Physics, steady_share
from ...schema.fields import Shape
from ...schema.quantities import Unit
from ...schema.reader import Reader
from ..base.store import Wish
from .arguments import misuse, number, one_of, per_period, valid_name
from .parts import OwnFlow, OwnLimit, OwnStock, Parts
from .protocol import FlowKind, PerPeriod
from .reading import Reading

FACTORS = {"draw": DRAWS, "supply": SUPPLIES, "internal": 0.0}
MAX_KW, MAX_KWH, MAX_PRICE = Unit.POWER.largest, Unit.ENERGY.largest, Unit.PRICE.largest
MAX_FACTOR = 1e4  # beyond this, the solver's tolerance on a flow would show in a stock or a limit
MIN_RETENTION = 1e-6  # its logarithm is taken


class Declaration(Reading):
    def __init__(self, raw: Mapping[str, Any], reader: Reader) -> None:
        super().__init__(raw, reader)
        self.parts, self._timeline = Parts(), reader.timeline
        self._names: set[str] = set()

    def flow(
        self, name: str, kind: FlowKind, *, max_kw: PerPeriod, min_kw: PerPeriod = 0.0, price: PerPeriod = 0.0
    ) -> None:
        self._claim(name)
        factor = one_of(f"kind of {name!r}", kind, FACTORS)
        upper_kw = self._each(f"max_kw of {name!r}", max_kw, 0.0, MAX_KW)
        lower_kw = self._each(f"min_kw of {name!r}", min_kw, 0.0, MAX_KW)
        if upper_kw.min() == upper_kw.max() and 0 < upper_kw[0] < lower_kw.min() - 1e-9:
            raise misuse(f"min_kw of {name!r} is above its max_kw, {upper_kw[0]:g}")
        upper_kw[upper_kw < lower_kw - 1e-9] = 0.0
        per_kwh = self._each(f"price of {name!r}", price, -MAX_PRICE, MAX_PRICE)
        self.parts.flows[name] = OwnFlow(factor, lower_kw, upper_kw, per_kwh)

    def stock(
        self,
        name: str,
        flows: Mapping[str, PerPeriod],
        *,
        capacity_kwh: float,
        initial_kwh: float = 0.0,
        usage_kw: PerPeriod = 0.0,
        retention_per_hour: PerPeriod = 1.0,
        final_value: float = 0.0,
        minima_field: str | None = None,
        maxima_field: str | None = None,
        targets_field: str | None = None,
    ) -> None:
        self._claim(name)
        shares, hours = self._terms(name, flows, self.parts.flows), self._timeline.hours
        capacity_kwh = number(f"capacity_kwh of {name!r}", capacity_kwh, 0.0, MAX_KWH)
        initial_kwh = number(f"initial_kwh of {name!r}", initial_kwh, 0.0, capacity_kwh)
        final_value = number(f"final_value of {name!r}", final_value, -MAX_PRICE, MAX_PRICE)
        retention = self._each(f"retention_per_hour of {name!r}", retention_per_hour, MIN_RETENTION, 1.0)
        log_keeps = np.log(retention) * hours
        kwh_per_kw = steady_share(log_keeps) * hours
        drift = -kwh_per_kw * self._each(f"usage_kw of {name!r}", usage_kw, -MAX_KW, MAX_KW)
        wishes: list[Wish] = []
        for field, shape, sides in (
            (minima_field, Shape.MINIMA, [AT_LEAST]),
            (maxima_field, Shape.MAXIMA, [AT_MOST]),
            (targets_field, Shape.TARGETS, [AT_LEAST, AT_MOST]),
        ):
            if field is not None:
                levels = self._levels(field, shape, capacity_kwh)
                wishes += [Wish(field, levels, side) for side in sides]
        physics = Physics(initial_kwh, np.exp(log_keeps), drift, (0.0, capacity_kwh))
        gains = {flow: kwh_per_kw * share for flow, share in shares.items()}
        self.parts.stocks[name] = OwnStock(physics, gains, wishes, final_value)

    def limit(
        self,
        name: str,
        terms: Mapping[str, PerPeriod],
        *,
        at_least: PerPeriod | None = None,
        at_most: PerPeriod | None = None,
    ) -> None:
        self._claim(name)
        stocks = self.parts.stocks
        factors = self._terms(name, terms, {**self.parts.flows, **stocks})
        if at_least is None and at_most is None:
            raise misuse(f"{name!r} needs at_least or at_most")
        least = self._each(f"at_least of {name!r}", -np.inf if at_least is None else at_least, -np.inf, MAX_KWH)
        most = self._each(f"at_most of {name!r}", np.inf if at_most is None else at_most, -MAX_KWH, np.inf)
        if (least > most + 1e-9).any():
            raise misuse(f"at_least of {name!r} is above its at_most")
        for side, sign, bound in (("at_least", -1.0, -least), ("at_most", 1.0, most)):
            signed = {term: sign * factor for term, factor in factors.items()}
            at_rest = sum(np.maximum(signed[s], 0.0) * stocks[s].physics.edges[1] for s in signed if s in stocks)
            if np.isfinite(bound).any():
                self.parts.limits.append(OwnLimit(name, side, signed, bound, at_rest <= bound + 1e-9))

    def never_together(self, flow: str, other: str) -> None:
        for name in (flow, other):
            one_of("a flow of never_together", name, self.parts.flows)
        if flow == other:
            raise misuse(f"never_together needs two flows, not {flow!r} twice")
        self.parts.rivals.append((flow, other))

    def _claim(self, name: str) -> None:
        if valid_name(name) in self._names:
            raise misuse(f"the name {name!r} is given twice")
        self._names.add(name)

    def _each(self, what: str, value: PerPeriod, low: float, high: float) -> Floats:
        return per_period(what, value, self._timeline.count, low, high)

    def _terms(self, name: str, terms: object, known: Mapping[str, object]) -> dict[str, Floats]:
        if not isinstance(terms, Mapping) or not terms:
            raise misuse(f"{name!r} needs one or more names with their factors, like {{'power_kw': 1}}")
        for term in terms:
            one_of(f"a term of {name!r}", term, known)
        return {
            term: self._each(f"the factor of {term!r} in {name!r}", factor, -MAX_FACTOR, MAX_FACTOR)
            for term, factor in terms.items()
        }
