"""An inverter's modes: what a set of them lets a plan decide, and which one gives each period's planned power."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Mask
from ...model.records import Dispatchability
from ..base.ledger import SLACK, Ledger

# In order of preference: the more a mode follows the real net load, the less a forecast's error costs.
MODES = ("self_consumption", "no_discharge", "no_charge", "hold", "charge", "export")


def steering(modes: Collection[str], direction: str) -> Dispatchability | None:
    """How far these modes let a plan decide the power to "charge" or "discharge"; None if it can never flow."""
    forced, barred, alone = ("charge", "no_charge", "no_discharge")
    if direction == "discharge":
        forced, barred, alone = "export", "no_discharge", "no_charge"
    if forced in modes:
        return Dispatchability.FREE
    if "self_consumption" not in modes and alone not in modes:
        return None
    # A forced mode with a setpoint of 0 holds too.
    return (
        Dispatchability.FOLLOWS_OR_RESTS
        if {"hold", barred, "charge", "export"} & set(modes)
        else Dispatchability.FOLLOWS
    )


@dataclass(frozen=True)
class Effort:
    """A battery's planned power in one direction, and where it can do no more."""

    power_kw: Floats
    is_utmost: Mask  # it is at its power limit, or at the end of its band


def planned_modes(
    name: str, node: str, modes: Collection[str], efforts: list[Effort], is_barred: Mask, ledger: Ledger
) -> list[str]:
    """For each period, the most preferred mode that gives the planned power. Call it once all have replayed."""
    is_charging, is_discharging = (effort.power_kw > SLACK for effort in efforts)
    metered, out_is_full, back_is_full = ledger.uplink(node)
    imports, exports = ledger.import_kw[metered] > SLACK, ledger.export_kw[metered] > SLACK
    discharge_follows = (~imports | efforts[1].is_utmost | out_is_full) & ~(is_discharging & exports)
    chosen = np.full(len(imports), len(MODES))
    # Sun that is curtailed would charge the battery in self-consumption, so a mode that prevents that comes first.
    # So does one that cannot discharge, while the battery must not.
    for is_spare, may_discharge in ((ledger.curtailed_kw > SLACK, ~is_barred), (np.False_, np.True_)):
        charge_follows = (~(exports & ~back_is_full | is_spare) | efforts[0].is_utmost) & ~(
            is_charging & imports & ~out_is_full
        )
        fits = (
            charge_follows & discharge_follows & may_discharge,
            charge_follows & ~is_discharging,
            discharge_follows & ~is_charging & may_discharge,
            ~is_charging & ~is_discharging,
            ~is_discharging,
            ~is_charging,
        )
        first = np.full(len(imports), len(MODES))
        for number in reversed([number for number, mode in enumerate(MODES) if mode in modes]):
            first[fits[number]] = number
        chosen = np.where(chosen < len(MODES), chosen, first)
        if chosen.max() < len(MODES):
            break
    ledger.check(name, chosen < len(MODES), "does what none of its modes would")
    return list(np.array([*MODES, next(mode for mode in MODES if mode in modes)], dtype=object)[chosen])
