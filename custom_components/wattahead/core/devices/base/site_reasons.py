"""Why the grid, the panels, a load and a connection carry what they do."""

from __future__ import annotations

import numpy as np

from ..connection import Connection
from ..grid.device import Grid
from ..load import Load
from ..solar import Solar
from .device import Result
from .ledger import SLACK
from .reasons import Reason, ReasonContext


def grid_reasons(grid: Grid, result: Result, context: ReasonContext) -> list[Reason]:
    buy, sell = grid.directions
    import_kw, export_kw = result["import_kw"], result["export_kw"]
    imports, exports = import_kw > SLACK, export_kw > SLACK
    cases = {
        "import_at_limit": imports & (import_kw >= np.minimum(grid.limit_kw, buy.own_limit_kw) - SLACK),
        "import_at_peak": imports & context.is_capped & bool(buy.peaks),
        "import": imports,
        "export_at_limit": exports & (export_kw >= np.minimum(grid.limit_kw, sell.own_limit_kw) - SLACK),
        "export": exports,
    }
    reasons, power_kw = [], import_kw + export_kw
    for stretch in context.stretches(np.select(list(cases.values()), list(cases), "self_sufficient"), power_kw):
        prices = buy.billed_per_kwh if stretch.kind.startswith("import") else -sell.billed_per_kwh
        figures = (
            {} if stretch.kind == "self_sufficient" else {"price": context.mean(prices, stretch.periods, power_kw)}
        )
        reasons.append(Reason(stretch.kind, *context.span(stretch), figures))
    return reasons


def solar_reasons(solar: Solar, result: Result, context: ReasonContext) -> list[Reason]:
    curtails = result["curtailed_kw"] > SLACK
    cases = {
        "curtail_paid_to_import": curtails & (context.buy < 0) & context.imports,
        "curtail_for_price": curtails & (context.sell < 0) & ~context.exports,
        "curtail_at_limit": curtails,
        "producing": solar.forecast_kw > SLACK,
    }
    stretches = context.stretches(np.select(list(cases.values()), list(cases), "no_sun"), solar.forecast_kw)
    prices = {"curtail_paid_to_import": context.buy, "curtail_for_price": context.sell}
    return [
        Reason(s.kind, *context.span(s), {"price": context.mean(prices[s.kind], s.periods)} if s.kind in prices else {})
        for s in stretches
    ]


def load_reasons(load: Load, result: Result, context: ReasonContext) -> list[Reason]:
    missing = "unserved" if load.shed_price is None else "shed"
    kinds = np.where(result["power_kw"] < load.wanted_kw - SLACK, missing, "served")
    return [Reason(stretch.kind, *context.span(stretch)) for stretch in context.stretches(kinds, load.wanted_kw)]


def connection_reasons(connection: Connection, result: Result, context: ReasonContext) -> list[Reason]:
    powers_kw = np.array([result["forward_kw"], result["reverse_kw"]])
    limits_kw = np.array([link.limit_kw for link in connection.links])
    is_full = ((powers_kw > SLACK) & (powers_kw >= limits_kw - SLACK)).any(axis=0)
    stretches = context.stretches(np.where(is_full, "link_at_limit", "link_has_room"), powers_kw.sum(axis=0))
    return [Reason(stretch.kind, *context.span(stretch)) for stretch in stretches]
