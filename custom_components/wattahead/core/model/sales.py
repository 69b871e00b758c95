"""The sales block: what stores send to the grids, and the sun that they hold. The panels' output is sold first."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..arrays import Floats, Ints
from .builder import Model
from .flow import DRAWS, SUPPLIES, one_way
from .matrix import Objective, Range
from .records import Role, Sales, Stock

_SITE = ("", "sales")


def add_sales(model: Model, stock: Stock, cost_per_kwh: Floats, solar_kwh: float | None) -> Sales:
    """Add 0 ≤ sold[t] ≤ discharge[t], at its cost. A store that starts with `solar_kwh` sells only sun."""
    sold, rows = _part_of(model, stock.feeds[1].flow.power, "sold")
    model.add_cost(Objective.MONEY, sold.index, cost_per_kwh * model.timeline.hours)
    part_rows, solar_charge = [rows], None
    if solar_kwh is not None:
        solar_charge, rows = _part_of(model, stock.feeds[0].flow.power, "solar charge")
        part_rows.append(rows)
        _add_solar_level(model, stock, (solar_charge, sold), solar_kwh)
    stock.sales = Sales(sold, solar_charge, part_rows)
    model.shared(_SITE, lambda: model.closings.append(partial(_account_for_exports, model)))
    return stock.sales


def _part_of(model: Model, whole: Range, quantity: str) -> tuple[Range, Ints]:
    """Add 0 ≤ part[t] ≤ whole[t]. Gives its columns and its rows."""
    key, periods = (whole.key[0], quantity), model.timeline.periods
    part, rows = model.columns(key, periods, 0.0, whole.upper.copy()), model.rows(key, periods, -np.inf, 0.0).index
    model.add_coefficients(rows, part.index, 1.0)
    model.add_coefficients(rows, whole.index, -1.0)
    return part, rows


def _add_solar_level(model: Model, stock: Stock, parts: tuple[Range, Range], initial_kwh: float) -> None:
    """Add the sun in a store. The home is served from the rest first, so only the store's own level caps it.

    0 ≤ solar[t+1] ≤ retention · solar[t] + Σ gain · (solar charge[t], sold[t]),   solar[t+1] ≤ level[t+1]
    """
    name, periods = stock.level.key[0], model.timeline.periods
    solar = _part_of(model, stock.level, "solar")[0].index
    rows = model.rows((name, "solar change"), periods, -np.inf, (periods == 0) * stock.retention[0] * initial_kwh).index
    model.add_coefficients(rows, solar, 1.0)
    model.add_coefficients(rows[1:], solar[:-1], -stock.retention[1:])
    for part, feed in zip(parts, stock.feeds, strict=True):
        model.add_coefficients(rows, part.index, -feed.gain)


def _account_for_exports(model: Model) -> None:
    """Make the stores answer for what is exported beyond the panels' output.

        exports + Σ solar charge + curtailed − beyond ≤ sun,   beyond ≤ Σ sold + other supplies

    Other supplies are those of stores that sell freely and, among several meters, the imports. Where one store's
    discharge could pass for another's sun, solar charge = 0 or beyond = 0.
    """
    periods = model.timeline.periods
    sellers = {stock.feeds[1].flow: stock.sales for stock in model.stocks if stock.sales}
    others = [flow for flow in model.flows(Role.STORAGE, SUPPLIES) if flow not in sellers and flow.max_kw.any()]
    if len({meter.node for meter in model.network.meters}) > 1:
        others += model.flows(Role.GRID, SUPPLIES)
    supplies = [*(sales.sold for sales in sellers.values()), *(flow.power for flow in others)]
    solar_charges = [sales.solar_charge for sales in sellers.values() if sales.solar_charge]
    unstored = [flow.power for role in (Role.GRID, Role.GENERATION) for flow in model.flows(role, DRAWS)]
    beyond = model.columns(_SITE, periods, 0.0, np.sum([part.upper for part in supplies], axis=0))

    def add_rows(quantity: str, limit_kw: Floats | float, terms: list[Range], less: list[Range]) -> Ints:
        rows = model.rows(("", quantity), periods, -np.inf, limit_kw).index
        for part, sign in (*((each, 1.0) for each in terms), *((each, -1.0) for each in less)):
            model.add_coefficients(rows, part.index, sign)
        return rows

    site_rows = [
        add_rows("sun sold or stored", model.network.sun_kw, unstored + solar_charges, [beyond]),
        add_rows("sales", 0.0, [beyond], supplies),
    ]
    for sales in sellers.values():
        sales.site_rows = site_rows
    for solar_charge in solar_charges:
        np.minimum(solar_charge.upper, model.network.sun_kw, out=solar_charge.upper)
        if len(supplies) > 1:
            one_way(model, solar_charge, beyond)
