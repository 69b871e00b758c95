"""Where the batteries' energy goes in a plan: what each sells, and how much of its charge is sun."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...model.stock import Physics
from ..base.device import Result
from ..base.ledger import SLACK, Ledger

SHARED_KEY = "sellers"


@dataclass(frozen=True)
class Seller:
    """A battery whose sales have a cost, or are held to the sun that it has stored."""

    name: str
    result: Result
    cost_per_kwh: Floats
    solar_kwh: float | None  # at the start; None if it may sell any of its charge
    physics: Physics
    gains: tuple[Floats, Floats]  # of charging and discharging
    claims_kw: Sequence[Floats]  # its sales and solar charge as the search shared them out; empty by rule


def book_sales(sellers: list[Seller], ledger: Ledger) -> None:
    """Share the export beyond the panels' output, and their unsold output, among the batteries.

    Batteries that sell freely answer for the export first. Call it once every device has replayed.
    """
    sun_kw, export_kw = ledger.network.sun_kw - ledger.curtailed_kw, ledger.total_export_kw()
    discharges_kw = [each.result["discharge_kw"] for each in sellers]
    others_kw = ledger.discharged_kw - sum(discharges_kw) + sum(ledger.import_kw.values())
    sales_kw = _share_out(export_kw - sun_kw - others_kw, discharges_kw, sellers, 0)
    for seller, sold_kw in zip(sellers, sales_kw, strict=True):
        seller.result["sold_kw"] = sold_kw
        ledger.other_costs += ledger.timeline.energy_kwh(seller.cost_per_kwh * sold_kw)
    solar = [each for each in sellers if each.solar_kwh is not None]
    charges_kw = _share_out(sun_kw - export_kw, [each.result["charge_kw"] for each in solar], solar, 1)
    for seller, charge_kw in zip(solar, charges_kw, strict=True):
        solar_kwh = _solar_levels_kwh(seller, charge_kw)
        ledger.check(seller.name, solar_kwh >= -10 * SLACK, "sells more than the sun that it holds")
        seller.result.update(solar_charge_kw=charge_kw, solar_kwh=np.maximum(solar_kwh, 0.0))


def _share_out(total_kw: Floats, limits_kw: list[Floats], sellers: list[Seller], claim: int) -> list[Floats]:
    """Each seller's share of a power: first what it claims, and then what it can take of the rest."""
    left_kw, shares_kw = np.maximum(total_kw, 0.0), [np.zeros(len(total_kw)) for _ in sellers]
    claims_kw = [each.claims_kw[claim] if each.claims_kw else 0.0 for each in sellers]
    for wishes_kw in (claims_kw, limits_kw):
        for share_kw, wish_kw, limit_kw in zip(shares_kw, wishes_kw, limits_kw, strict=True):
            more_kw = np.clip(np.minimum(wish_kw, limit_kw) - share_kw, 0.0, left_kw)
            share_kw += more_kw
            left_kw -= more_kw
    return shares_kw


def _solar_levels_kwh(seller: Seller, solar_charge_kw: Floats) -> Floats:
    """The sun in a battery at every boundary. The home is served from the rest of the charge first."""
    changes_kwh = seller.gains[0] * solar_charge_kw + seller.gains[1] * seller.result["sold_kw"]
    levels = [seller.solar_kwh or 0.0]
    for kept, change, most in zip(seller.physics.retention, changes_kwh, seller.result["energy_kwh"][1:], strict=True):
        levels.append(min(kept * levels[-1] + change, most))
    return np.array(levels)
