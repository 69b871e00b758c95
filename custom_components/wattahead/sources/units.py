"""From an entity's unit to a field's."""

from collections.abc import Callable

from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, PERCENTAGE, UnitOfEnergy, UnitOfPower
from homeassistant.core import State
from homeassistant.util.unit_conversion import BaseUnitConverter, EnergyConverter, PowerConverter

from ..core.errors import ScenarioError, quote
from ..core.fields import Field
from ..core.quantities import Currency, Unit, read_quantity

DECIMALS = 9  # drops the binary noise of a conversion, so that a scenario stays readable
_CONVERTERS: dict[Unit, tuple[type[BaseUnitConverter], str]] = {
    Unit.POWER: (PowerConverter, UnitOfPower.KILO_WATT),
    Unit.ENERGY: (EnergyConverter, UnitOfEnergy.KILO_WATT_HOUR),
}

Convert = Callable[[float], float | str]


def converter(state: State, field: Field, currency: Currency) -> Convert:
    """Turns the entity's numbers into the field's quantities. A unit is never guessed."""
    unit = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT)
    if not unit:
        if field.unit in (Unit.NUMBER, Unit.RATIO):
            return float
        raise ScenarioError(f"has no unit of measurement; it must be {_wanted(field)}")
    if unit == PERCENTAGE and field.share_of:
        return lambda number: f"{number:.10g}%"
    known, target = _CONVERTERS.get(field.unit, (None, ""))
    if known and str(unit) in known.VALID_UNITS:
        zero, scale = 0.0, known.convert(1.0, unit, target)
    else:
        try:
            zero, one = (read_quantity(f"{number} {unit}", field.unit) for number in (0, 1))
        except ScenarioError:
            raise ScenarioError(f"is in {quote(unit)}, but must be {_wanted(field)}") from None
        read_quantity(f"1 {unit}", field.unit, currency=currency)  # refuses a second currency
        scale = one - zero
    return lambda number: round(zero + scale * number, DECIMALS)


def _wanted(field: Field) -> str:
    return f"a percentage or {field.unit.wording}" if field.share_of else field.unit.wording
