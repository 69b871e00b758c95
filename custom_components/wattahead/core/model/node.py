"""The node block: once all flows are known, what its grids can carry, and that they run one way."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from .builder import Model
from .flow import DRAWS, one_way
from .matrix import Range
from .records import Flow, Node, Role

SPARE_KW = 1e-3  # room for the little more that marginal prices ask for


def close_node(model: Model, node: Node) -> None:
    """Bound a node's grids by what its devices can take or give, and add imports[t] = 0 or exports[t] = 0."""
    imports, exports = (_flows(node, sign, grid=True) for sign in (1, -1))
    if not imports:
        return
    demand_kw = node.balance.lower
    draws, supplies = (_flows(node, sign, grid=False) for sign in (-1, 1))
    # A grid needs no limit of its own to be bounded: it carries no more than the devices can take or give.
    node.imports = _together(model, node, imports, "imports", demand_kw + _max_kw(draws) + SPARE_KW)
    exportable = [(flow, size) for flow, size in supplies if flow.may_export]
    node.exports = _together(model, node, exports, "exports", _max_kw(exportable) - demand_kw)
    one_way(model, node.imports, node.exports)
    first_import, first_export = (flows[0][0].power.index for flows in (imports, exports))
    model.definitions.append((node.balance.index, np.where(demand_kw > 0, first_import, first_export)))
    buy, sell = model.network.prices(node.name)
    tempting = np.flatnonzero((sell > buy) & (node.imports.upper > 0) & (node.exports.upper > 0))
    if len(tempting):
        _share_time(model, node, (node.imports, node.exports), draws, tempting)


def _flows(node: Node, sign: float, grid: bool) -> list[tuple[Flow, float]]:
    """A node's grid flows, or its others, that supply (1) or draw (−1), each with the size of its factor."""
    chosen = ((flow, factor * sign) for flow, factor in node.flows if (flow.role is Role.GRID) == grid)
    return [(flow, size) for flow, size in chosen if size > 0]


def _max_kw(flows: list[tuple[Flow, float]]) -> Floats | float:
    return sum((size * flow.max_kw for flow, size in flows), 0.0)


def _together(model: Model, node: Node, flows: list[tuple[Flow, float]], quantity: str, max_kw: Floats) -> Range:
    """The columns of several grid flows' total: total[t] = Σ flow[t] ≤ max_kw[t]. A lone flow is its own total."""
    max_kw = np.where(max_kw > 1e-9, max_kw, 0.0)
    for flow, _ in flows:
        np.minimum(flow.power.upper, max_kw, out=flow.power.upper)
    if len(flows) == 1:
        return flows[0][0].power
    periods = model.timeline.periods
    total = model.columns((node.name, quantity), periods, 0.0, np.minimum(max_kw, _max_kw(flows)))
    rows = model.rows((node.name, quantity), periods, 0.0, 0.0)
    model.cuts.append(rows.index)
    model.define(rows.index, total.index, -1.0)
    for flow, _ in flows:
        model.add_coefficients(rows.index, flow.power.index, 1.0)
    return total


def _share_time(
    model: Model, node: Node, directions: tuple[Range, Range], draws: list[tuple[Flow, float]], periods: Ints
) -> None:
    """Where selling pays more than buying costs, let the relaxation do no better than to take turns.

    With u the share of the period spent importing:
    import ≤ u · most,   export ≤ (1 − u) · most,   import ≤ u · demand + Σ draws
    """
    imports, exports = directions
    share = model.columns((node.name, "importing"), periods, 0.0, 1.0).index
    rows = model.rows((node.name, "import turn"), periods, -np.inf, 0.0).index
    model.add_coefficients(rows, imports.index[periods], 1.0)
    model.add_coefficients(rows, share, -imports.upper[periods])
    rows = model.rows((node.name, "export turn"), periods, -np.inf, exports.upper[periods]).index
    model.add_coefficients(rows, exports.index[periods], 1.0)
    model.add_coefficients(rows, share, exports.upper[periods])
    rows = model.rows((node.name, "import is used"), periods, -np.inf, 0.0).index
    model.add_coefficients(rows, imports.index[periods], 1.0)
    model.add_coefficients(rows, share, -node.balance.lower[periods] - SPARE_KW)
    for flow, size in draws:
        model.add_coefficients(rows, flow.power.index[periods], -size)
    model.cuts += [part.index for part in model.row_ranges[-3:]]


def only_from_the_sun(model: Model, flow: Flow) -> None:
    """Add a flow to the site's row Σ such flows[t] + curtailed[t] ≤ sun[t]."""

    def sun_rows() -> Ints:
        rows = model.rows(("", "sun"), model.timeline.periods, -np.inf, model.network.sun_kw).index
        for curtailed in model.flows(Role.GENERATION, DRAWS):
            model.add_coefficients(rows, curtailed.power.index, 1.0)
        return rows

    np.minimum(flow.power.upper, model.network.sun_kw, out=flow.power.upper)
    model.add_coefficients(model.shared(("", "sun"), sun_rows), flow.power.index, 1.0)


def never_while_exporting(model: Model, flow: Flow) -> None:
    """Add flow[t] = 0 or exports[t] = 0, for every node with a grid."""
    for node in model.nodes.values():
        if node.exports is not None:
            one_way(model, flow.power, node.exports, np.ones(model.timeline.count, dtype=bool))
