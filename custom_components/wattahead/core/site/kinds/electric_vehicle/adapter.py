"""A car and its charger's profile."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from math import inf
from types import MappingProxyType

from ....messages import Message
from ....schema.quantities import Unit
from ....schema.reader import Values
from ....schema.spans import Item
from ...base.fields import METER
from ...control.adapter import Abilities, Adapter, ExtraModes, Instruction, Trial, told_values
from ...control.driver import STANDBY_KW
from .charger import Charger
from .driver import DRAWS_KW, CarCommand
from .fields import SWITCHES_PHASES, setting

_FIELDS = {"capacity": "capacity_kwh", "plugged_in": "plugged_in", "max_current": "max_current_a"}
_MIN_TIMES = ("min_on_minutes", "min_off_minutes")
ONE_PHASE, ALL_PHASES = "charge_on_one_phase", "charge_on_all_phases"
_CANNOT_SWITCH = Message("hardware_no_phases", "cannot be told to switch phases; turn that off, or use the blueprint")
PLANNED_SECONDS = 300  # a shorter wait between commands is the writer's affair


class ChargerAdapter(Adapter[CarCommand]):
    """The section `charger`."""

    section = "charger"
    needed_modes = ("charge", "stop")
    extra_modes = MappingProxyType({SWITCHES_PHASES.name: ExtraModes((ONE_PHASE, ALL_PHASES), _CANNOT_SWITCH)})
    modes = (*needed_modes, ONE_PHASE, ALL_PHASES)
    urgent_modes = ("stop",)
    quantities = MappingProxyType({"current": Unit.NUMBER, "power": Unit.POWER})
    readings = MappingProxyType(
        {
            "capacity": Unit.ENERGY,
            "level": Unit.RATIO,
            "power": Unit.POWER,
            **dict.fromkeys(("plugged_in", "max_current", "min_current"), Unit.NUMBER),
        }
    )
    supplies = (*_FIELDS.values(), "state_of_charge", "min_current_a", *_MIN_TIMES, METER.name)

    def instruction(self, command: CarCommand) -> Instruction | None:
        if not command.controlled:
            return None
        if not command.current_a:
            return Instruction("stop")
        mode = "charge" if not command.switches_phases else ONE_PHASE if command.phases == 1 else ALL_PHASES
        return Instruction(mode, {"current": command.current_a, "power": command.power_kw})

    def settings(self, given: Item, abilities: Abilities) -> Values:
        """The settings with the hardware's readings. A charger that takes no current has only its greatest."""
        told = told_values(abilities, _FIELDS | {"min_current": "min_current_a"})
        if "energy_to_add_kwh" not in given:
            told |= told_values(abilities, {"level": "state_of_charge"})
        # A learned load is left out of the plan if a meter that is taken out of it has no statistics.
        if (power := abilities.readings.get("power")) and power.has_statistics:
            told[METER.name] = list(power.entity_ids)
        if abilities.min_seconds >= PLANNED_SECONDS:
            told |= dict.fromkeys(_MIN_TIMES, abilities.min_seconds / 60)
        values = {**told, **given}
        if not abilities.modes["charge"]:
            values["min_current_a"] = values.get("max_current_a", setting({}, "max_current_a"))
        return values

    def can_share(self, given: Item, other: Item, abilities: Abilities) -> bool:
        """Whether each of two cars has its own sensor for being plugged in. The charger's cannot tell them apart."""
        told = told_values(abilities, _FIELDS).get("plugged_in")
        own, its = (values.get("plugged_in") for values in (given, other))
        return own != its and own not in (None, told) and its not in (None, told)

    def made_needless(self, told: Item) -> Collection[str]:
        return ("energy_to_add_kwh",) if "state_of_charge" in told else ()

    def trials(self, values: Item, modes: Collection[str]) -> Sequence[Trial]:
        charger, stop = Charger.of(values), Trial(Instruction("stop"), lambda kw: abs(kw) <= STANDBY_KW)

        def least(mode: str, phases: int, low_kw: float, high_kw: float = inf) -> Trial:
            quantities = {"current": charger.least_a, "power": charger.power_kw(charger.least_a, phases)}
            return Trial(Instruction(mode, quantities), lambda kw: low_kw <= kw < high_kw, 1)

        if not charger.switches:
            return stop, least("charge", charger.phases, DRAWS_KW), stop
        between_kw = charger.power_kw(1.5 * charger.least_a, 1)
        return stop, least(ONE_PHASE, 1, DRAWS_KW, between_kw), least(ALL_PHASES, charger.phases, between_kw), stop
