"""A home battery and its inverter's profile."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from types import MappingProxyType

from ....devices.battery.modes import MODES
from ....schema.quantities import Unit
from ....schema.reader import Values
from ....schema.spans import Item
from ...control.adapter import Abilities, Adapter, Instruction, Trial, told_values
from ...control.driver import STANDBY_KW
from .driver import FORCED, BatteryCommand, modes_of

TRIAL_KW = 0.8  # within the smallest battery's power, and clear of a meter's noise
_FIELDS = {"capacity": "capacity_kwh", "level": "initial_kwh"}
_LIMITS = {"max_charge_power": "max_charge_kw", "max_discharge_power": "max_discharge_kw"}
# A mode that bars a flow shows only once there is such a flow to stop.
_TRIAL_ORDER = ("charge", "hold", "export", "no_discharge", "charge", "no_charge", "export", "self_consumption")


class BatteryAdapter(Adapter[BatteryCommand]):
    """The section `battery`."""

    section = "battery"
    modes = MODES
    needed_modes = own_modes = ("self_consumption",)
    quantities = MappingProxyType({"power": Unit.POWER, "target": Unit.NUMBER})
    readings = MappingProxyType(
        {"capacity": Unit.ENERGY, "level": Unit.RATIO, "power": Unit.POWER, **dict.fromkeys(_LIMITS, Unit.POWER)}
    )
    supplies = (*_FIELDS.values(), *_LIMITS.values(), "max_power_kw", "modes", "power_meter", "power_meter_inverted")

    def instruction(self, command: BatteryCommand) -> Instruction | None:
        if not command.controlled:
            return None
        if command.mode not in FORCED:
            return Instruction(command.mode)
        end_percent = 100 if command.mode == "charge" else 0
        target = end_percent if command.target_percent is None else command.target_percent
        return Instruction(command.mode, {"power": command.power_kw, "target": target})

    def settings(self, given: Item, abilities: Abilities) -> Values:
        """The settings with the hardware's readings. The owner can leave modes out, but add none."""
        told = told_values(abilities, _FIELDS if "max_power_kw" in given else _FIELDS | _LIMITS)
        if (power := abilities.readings.get("power")) and not given.get("power_meter"):
            given = {**given, "power_meter": list(power.entity_ids), "power_meter_inverted": power.sign > 0}
        return {**told, **given, "modes": [mode for mode in modes_of(given) if mode in abilities.modes]}

    def made_needless(self, told: Item) -> Collection[str]:
        return ("max_power_kw",) if told.keys() >= set(_LIMITS.values()) else ()

    def trials(self, values: Item, modes: Collection[str]) -> Sequence[Trial]:
        """Each mode that the plan may use. A flow that the owner has forbidden is not forced."""
        allowed = {"charge": values.get("charge_from_grid", True), "export": values.get("discharge_to_grid", True)}
        trials = {
            "charge": Trial(Instruction("charge", {"power": TRIAL_KW, "target": 100}), _charges, 1),
            "export": Trial(Instruction("export", {"power": TRIAL_KW, "target": 10}), lambda kw: _charges(-kw), -1),
            "hold": Trial(Instruction("hold"), lambda kw: abs(kw) <= STANDBY_KW),
            "no_discharge": Trial(Instruction("no_discharge"), lambda kw: kw >= -STANDBY_KW),
            "no_charge": Trial(Instruction("no_charge"), lambda kw: kw <= STANDBY_KW),
            "self_consumption": Trial(Instruction("self_consumption"), lambda kw: abs(kw + TRIAL_KW) > STANDBY_KW / 2),
        }
        usable = set(modes) & set(modes_of(values))
        return [trials[mode] for mode in _TRIAL_ORDER if mode in usable and allowed.get(mode, True)]

    def drawn_kw(self, measured_kw: float) -> float:
        return -measured_kw


def _charges(power_kw: float) -> bool:
    return power_kw >= TRIAL_KW / 2
