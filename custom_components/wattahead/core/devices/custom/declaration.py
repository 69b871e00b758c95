"""The builder that a custom type is given: it reads the device's fields, checks each declaration and keeps it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from ...arrays import Floats, filled
from ...errors import ScenarioError, quote, suggest
from ...messages import Message
from ...model.choices import AT_LEAST, AT_MOST
from ...model.flow import DRAWS, SUPPLIES
from ...model.stock import leaky_physics
from ...schema.fields import Field, Gaps, Shape
from ...schema.levels import Levels
from ...schema.quantities import Unit
from ...schema.reader import Reader, Values, refuse_unknown
from ..base.device import NODE
from ..base.store import LevelConstraint
from .parts import OwnFlow, OwnLimit, OwnStock, Parts
from .protocol import FlowKind, PerPeriod, Take, UnitName

Chosen = TypeVar("Chosen")


def misuse(cause: str) -> ScenarioError:
    """The error for a bad declaration. It is the scenario's, since a type mostly declares the scenario's numbers."""
    return ScenarioError(Message("in_declaration", "in its type's declaration, {detail}", detail=cause))


def valid_name(name: object) -> str:
    if not isinstance(name, str) or not name.isidentifier():
        raise misuse(f"a name must be like 'power_kw', not {quote(name)}")
    return name


def one_of(what: str, word: object, known: Mapping[str, Chosen]) -> Chosen:
    if not isinstance(word, str) or word not in known:
        raise misuse(f"{what} cannot be {quote(word)}; {suggest(word, known) if known else 'none comes before it'}")
    return known[word]


def number(what: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    values = _numbers(what, value, low, high)
    if values.ndim:
        raise misuse(f"{what} must be one number, not one for each period")
    return float(values)


def per_period(what: str, value: object, count: int, low: float, high: float) -> Floats:
    """A checked value for each period. It is a copy, so that the type's own arrays stay its own."""
    values = _numbers(what, value, low, high)
    if values.ndim and len(values) != count:
        raise misuse(f"{what} has {len(values):,} values, but there are {count:,} periods")
    return filled(values, count)


def _numbers(what: str, value: object, low: float, high: float) -> Floats:
    """A number or a flat list of numbers, checked against a range."""
    try:
        values = np.asarray(value)
    except ValueError:  # lists of uneven depth
        values = np.asarray(None)
    if values.dtype.kind not in "biuf" or values.ndim > 1:
        raise misuse(f"{what} must be a number or a flat list of numbers, not {quote(value)}")
    if len(outside := values[~((values >= low) & (values <= high))]):
        wanted = "a number" if np.isnan(outside[0]) else f"from {low:g} to {high:g}"
        raise misuse(f"{what} must be {wanted}, not {outside[0]:g}")
    return values.astype(float)


UNITS = {
    "": Unit.NUMBER,
    "ratio": Unit.RATIO,
    "kW": Unit.POWER,
    "kWh": Unit.ENERGY,
    "h": Unit.HOURS,
    "°C": Unit.TEMPERATURE,
    "/kWh": Unit.PRICE,
}
SHAPES = {"mean": Shape.SERIES, "lowest": Shape.CEILING, "highest": Shape.FLOOR}
COMMON_FIELDS = ("type", "name", NODE.name)


class Reading:
    """The half of the `Builder` protocol that reads a device's fields, one at a time as its type asks for them."""

    def __init__(self, raw: Mapping[str, object], reader: Reader) -> None:
        self._raw, self._reader = raw, reader
        self._known = list(COMMON_FIELDS)
        self._quantities: dict[str, float] = {}
        self._estimated_from: dict[str, float] = {}

    def quantity(
        self,
        field: str,
        unit: UnitName,
        *,
        default: float | None = None,
        low: float | None = 0.0,
        high: float | None = None,
        share_of: str | None = None,
    ) -> float:
        whole = {} if share_of is None else {share_of: one_of(f"share_of of {field!r}", share_of, self._quantities)}
        options = _options(field, unit, default, low, high)
        # A share is a state that a sensor reads, which may lie a little outside its range.
        value = float(self._read(Field(field, Shape.QUANTITY, share_of=share_of, noisy=bool(whole), **options), whole))
        self._quantities[field] = value
        return value

    def series(
        self,
        field: str,
        unit: UnitName,
        *,
        default: float | None = None,
        low: float | None = 0.0,
        high: float | None = None,
        take: Take = "mean",
    ) -> Floats:
        shape, gaps = one_of(f"take of {field!r}", take, SHAPES), Gaps.REFUSE if default is None else Gaps.DEFAULT
        values: Floats = self._read(Field(field, shape, gaps=gaps, **_options(field, unit, default, low, high)), {})
        return values

    def _levels(self, field: str, shape: Shape, capacity_kwh: float) -> Levels:
        whole = "the capacity"
        levels: Levels = self._read(Field(field, shape, Unit.ENERGY, share_of=whole), {whole: capacity_kwh})
        return levels

    def _read(self, field: Field, whole: dict[str, float]) -> Any:
        """Read one field. `whole` has the quantity of which it may be a percentage."""
        name = valid_name(field.name)
        if name in COMMON_FIELDS:
            raise misuse(f"{name!r} is a field of every device, and cannot be read")
        self._known.append(name)
        fields = (*(Field(other, Shape.QUANTITY) for other in whole), field)
        value = self._reader.device(fields, self._given(name) | whole)[name]
        self._estimated_from |= self._reader.estimated_from
        return value

    def _given(self, field: str) -> dict[str, object]:
        return {field: self._raw[field]} if field in self._raw else {}

    def close(self) -> Values:
        """Refuse the fields that were not asked for, and return those that every device has."""
        refuse_unknown(self._raw, self._known)
        values = self._reader.device((NODE,), self._given(NODE.name))
        self._reader.estimated_from = self._estimated_from
        return values


def _options(field: str, unit: str, default: float | None, low: float | None, high: float | None) -> dict[str, Any]:
    given = {"default": default, "low": low, "high": high}
    numbers = {key: None if value is None else number(f"{key} of {field!r}", value) for key, value in given.items()}
    return {"unit": one_of(f"unit of {field!r}", unit, UNITS), "required": default is None, **numbers}


FACTORS = {"draw": DRAWS, "supply": SUPPLIES, "internal": 0.0}
MAX_KW, MAX_KWH, MAX_PRICE = Unit.POWER.largest, Unit.ENERGY.largest, Unit.PRICE.largest
MAX_FACTOR = 1e4  # beyond this, the solver's tolerance on a flow would show in a stock or a limit
MIN_RETENTION = 1e-6  # its logarithm is taken


class Declaration(Reading):
    """The whole `Builder` protocol, which documents these methods. It gathers what is declared in `parts`."""

    def __init__(self, raw: Mapping[str, object], reader: Reader) -> None:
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
        usage_kw = self._each(f"usage_kw of {name!r}", usage_kw, -MAX_KW, MAX_KW)
        constraints: list[LevelConstraint] = []
        for field, shape, sides in (
            (minima_field, Shape.MINIMA, [AT_LEAST]),
            (maxima_field, Shape.MAXIMA, [AT_MOST]),
            (targets_field, Shape.TARGETS, [AT_LEAST, AT_MOST]),
        ):
            if field is not None:
                levels = self._levels(field, shape, capacity_kwh)
                constraints += [LevelConstraint(field, levels, side) for side in sides]
        physics, kwh_per_kw = leaky_physics(
            initial_kwh, np.log(retention) * hours, hours, -usage_kw, edges=(0.0, capacity_kwh)
        )
        gains = {flow: kwh_per_kw * share for flow, share in shares.items()}
        self.parts.stocks[name] = OwnStock(physics, constraints, final_value, [], gains)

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
        """A stock's or a limit's factors for each period, by the names of parts that were declared before it."""
        if not isinstance(terms, Mapping) or not terms:
            raise misuse(f"{name!r} needs one or more names with their factors, like {{'power_kw': 1}}")
        for term in terms:
            one_of(f"a term of {name!r}", term, known)
        return {
            term: self._each(f"the factor of {term!r} in {name!r}", factor, -MAX_FACTOR, MAX_FACTOR)
            for term, factor in terms.items()
        }
