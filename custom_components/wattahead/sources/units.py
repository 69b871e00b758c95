"""From a source's numbers and unit to a field's."""

from collections.abc import Callable

from homeassistant.const import PERCENTAGE, UnitOfEnergy, UnitOfPower
from homeassistant.util.unit_conversion import BaseUnitConverter, EnergyConverter, PowerConverter

from ..core.errors import ScenarioError, quote
from ..core.messages import Message
from ..core.schema.fields import Field
from ..core.schema.quantities import Currency, Unit, read_quantity

DECIMALS = 9  # drops the binary noise of a conversion, so that a scenario stays readable
_CONVERTERS: dict[Unit, tuple[type[BaseUnitConverter], str]] = {
    Unit.POWER: (PowerConverter, UnitOfPower.KILO_WATT),
    Unit.ENERGY: (EnergyConverter, UnitOfEnergy.KILO_WATT_HOUR),
}

UNBOUNDED = 1e30  # this and more stands for infinity, and is as missing as NaN
_NO_VALUE = (None, "", "unknown", "unavailable", "None")


def read_number(value: object) -> float | None:
    """A number, or text that holds one. None stands for a value that is missing."""
    if value in _NO_VALUE:
        return None
    try:
        if isinstance(value, bool):
            raise TypeError
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        raise ScenarioError(
            Message("not_a_number", "gives {value}, which is not a number", value=quote(value))
        ) from None
    return number if abs(number) < UNBOUNDED else None


def is_share(unit: object, field: Field) -> bool:
    """Whether the numbers are percentages of another field, which the scenario works out."""
    return unit == PERCENTAGE and field.share_of is not None


def quantity(number: float, unit: object, field: Field) -> float | str:
    """A converted number as a scenario takes it."""
    return f"{number:.10g}%" if is_share(unit, field) else number


def converter(unit: object, field: Field, currency: Currency) -> Callable[[float], float]:
    """Turns numbers in the unit into the field's. A unit is never guessed."""
    if not unit:
        if field.unit in (Unit.NUMBER, Unit.RATIO):
            return float
        raise ScenarioError(
            Message("needs_unit", "has no unit of measurement; it must be {wanted}", wanted=_wanted(field))
        )
    if is_share(unit, field):
        return float
    known, target = _CONVERTERS.get(field.unit, (None, ""))
    if known and str(unit) in known.VALID_UNITS:
        zero, scale = 0.0, known.convert(1.0, str(unit), target)
    else:
        try:
            zero, one = (read_quantity(f"{number} {unit}", field.unit) for number in (0, 1))
        except ScenarioError:
            raise ScenarioError(
                Message(
                    "sensor_in_wrong_unit",
                    "is in {unit}, but must be {wanted}",
                    unit=quote(unit),
                    wanted=_wanted(field),
                )
            ) from None
        read_quantity(f"1 {unit}", field.unit, currency=currency)  # refuses a second currency
        scale = one - zero
    return lambda number: round(zero + scale * number, DECIMALS) + 0.0  # never -0.0


def _wanted(field: Field) -> Message:
    wanted = field.unit.wording
    return Message("percentage_or", "a percentage or {wanted}", wanted=wanted) if field.share_of else wanted
