"""Where an interval's saving came from: each device's share of it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...arrays import Floats
from ...devices.base.device import Result
from ...devices.base.ledger import SLACK
from ...devices.grid.device import Grid
from .real import RealHome

Flows = tuple[Floats, Floats]
"""A grid's import and export, in kW."""


def energy_shares(
    real: RealHome, unplanned: Mapping[str, Result], unplanned_kw: Mapping[str, Flows]
) -> dict[str, float]:
    """By device id, what it saved by drawing or giving at other times than in the unplanned home.

        share = Σ over t of hours[t] · price[t] · (unplanned draw[t] − real draw[t])

    The price is that of the energy by which the two homes' meters differ, so the shares add up to the difference in
    their bills for energy, but for the losses between circuits.
    """
    interval, price = real.interval, _price(real, unplanned_kw)
    finished = unplanned.keys() - interval.opening.names.keys()  # before their own timers' hours
    drawn_kw = {**dict.fromkeys(finished, np.zeros(1)), **real.drawn_kw}
    less_kw = {
        each: interval.cut(_drawn_kw(unplanned[each])) - kw for each, kw in drawn_kw.items() if each in unplanned
    }
    less_kw |= {each: kw - interval.cut(unplanned[each]["power_kw"]) for each, kw in real.given_kw.items()}
    return {device_id: interval.total(price * power_kw) for device_id, power_kw in less_kw.items()}


def _drawn_kw(result: Result) -> Floats:
    return np.asarray(result["charge_kw"] - result["discharge_kw"] if "charge_kw" in result else result["power_kw"])


def _price(real: RealHome, unplanned_kw: Mapping[str, Flows]) -> Floats:
    """The mean price of the energy by which the meters differ. Where they agree, that of the next kWh."""
    interval = real.interval
    weighted, weights_kw = np.zeros(len(interval.hours)), np.zeros(len(interval.hours))
    for grid_id, (import_kw, export_kw) in unplanned_kw.items():
        grid, (real_import_kw, real_export_kw) = interval.opening.devices[grid_id], real.grid_kw[grid_id]
        assert isinstance(grid, Grid)
        buy, sell = interval.cut(grid.tariff.import_price), interval.cut(grid.tariff.export_price)
        bought_kw, sold_kw = np.abs(import_kw - real_import_kw), np.abs(export_kw - real_export_kw)
        weighted += buy * bought_kw + sell * sold_kw + SLACK * np.where(real_export_kw > real_import_kw, sell, buy)
        weights_kw += bought_kw + sold_kw + SLACK
    return np.asarray(weighted / np.maximum(weights_kw, SLACK))
