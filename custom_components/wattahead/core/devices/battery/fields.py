"""A battery's fields, and the checks between them."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

from ...errors import ScenarioError
from ...messages import Amount, FieldName, Message
from ...model.records import Dispatchability
from ...schema.fields import Field, Shape, Tier
from ...schema.quantities import Unit
from ...schema.reader import Values
from ..base.device import NODE
from ..base.fields import breach_price, power_limit
from ..base.switching import DWELL_FIELDS, check_dwell, min_power
from ..resource import USES
from .modes import MODES, steering

DIRECTIONS = ("charge", "discharge")
SOLAR = "solar"  # as `discharge_to_grid`: it sells only the sun that it holds


def _level(name: str, shape: Shape = Shape.QUANTITY, tier: Tier = Tier.MORE, suggested: str | None = None) -> Field:
    return Field(name, shape, Unit.ENERGY, share_of="capacity_kwh", tier=tier, suggested=suggested)


_CURVE_POINT = (
    replace(_level("level_kwh"), required=True),
    Field("power_kw", Shape.QUANTITY, Unit.POWER, required=True),
)
_PREMIUM = (replace(_level("up_to_kwh"), required=True), Field("value", Shape.QUANTITY, Unit.PRICE, required=True))
BATTERY_FIELDS = (
    Field("capacity_kwh", Shape.QUANTITY, Unit.ENERGY, required=True, positive=True, tier=Tier.ESSENTIAL, suggested=10),
    replace(_level("initial_kwh", tier=Tier.ESSENTIAL), default=0.0, noisy=True, is_state=True),
    power_limit("max_power_kw", Tier.ESSENTIAL, 5.0),
    replace(_level("min_kwh", tier=Tier.ESSENTIAL, suggested="10%"), default=0.0),
    Field("roundtrip_efficiency", Shape.QUANTITY, Unit.RATIO, low=0.01, high=1, tier=Tier.ESSENTIAL, suggested="90%"),
    Field("discharge_cost", Shape.SERIES, Unit.PRICE, 0.0, low=None, tier=Tier.ESSENTIAL, suggested=0.02),
    _level("max_kwh"),
    power_limit("max_charge_kw", Tier.MORE),
    power_limit("max_discharge_kw", Tier.MORE),
    Field("running_loss_kw", Shape.QUANTITY, Unit.POWER, 0.0, tier=Tier.MORE),
    Field("charge_from_grid", Shape.FLAG, default=True, tier=Tier.MORE),
    Field("discharge_to_grid", Shape.FLAG, default=True, choices=(SOLAR,), tier=Tier.MORE),
    Field("export_cost", Shape.SERIES, Unit.PRICE, 0.0, tier=Tier.MORE),
    replace(_level("initial_solar_kwh", tier=Tier.HIDDEN), default=0.0, noisy=True),
    Field("modes", Shape.CHOICES, choices=MODES, tier=Tier.HIDDEN),
    Field("mode_cost_per_hour", Shape.SERIES, Unit.MONEY, 0.0, tier=Tier.HIDDEN),
    Field("initial_setpoint_kw", Shape.QUANTITY, Unit.POWER, tier=Tier.HIDDEN),
    Field("initial_mode", Shape.CHOICE, choices=MODES, tier=Tier.HIDDEN),
    Field("no_discharge_while", Shape.NAMES, tier=Tier.HIDDEN),
    Field("no_discharge_minutes", Shape.QUANTITY, Unit.MINUTES, 0.0, tier=Tier.HIDDEN),
    _level("minima_kwh", Shape.MINIMA),
    Field("charge_curve", Shape.RECORDS, parts=_CURVE_POINT, tier=Tier.MORE),
    _level("maxima_kwh", Shape.MAXIMA, Tier.SPECIALIST),
    _level("targets_kwh", Shape.TARGETS, Tier.SPECIALIST),
    breach_price("minima_breach_price"),
    breach_price("maxima_breach_price"),
    breach_price("charge_breach_price"),
    breach_price("discharge_breach_price"),
    Field("soft_power_limits", Shape.FLAG, default=False),
    min_power("min_charge_kw", Tier.SPECIALIST),
    min_power("min_discharge_kw", Tier.SPECIALIST),
    *(field if field.tier is Tier.HIDDEN else replace(field, tier=Tier.SPECIALIST) for field in DWELL_FIELDS),
    Field("on_direction", Shape.CHOICE, default="charge", choices=DIRECTIONS, tier=Tier.HIDDEN),
    Field("charge_efficiency", Shape.SERIES, Unit.RATIO, low=0.01, between_segments=1.0, worst_is_low=True),
    Field("discharge_efficiency", Shape.SERIES, Unit.RATIO, low=0.01, high=1, between_segments=1.0, worst_is_low=True),
    Field("retention_per_hour", Shape.SERIES, Unit.RATIO, 1.0, high=1, positive=True, worst_is_low=True),
    Field("gain_kw", Shape.SERIES, Unit.POWER, 0.0, worst_is_low=True),
    Field("usage_kw", Shape.SERIES, Unit.POWER, 0.0),
    Field("charge_cost", Shape.SERIES, Unit.PRICE, 0.0, low=None),
    Field("charge_cost_fades", Shape.FLAG, default=False),
    Field("final_value", Shape.QUANTITY, Unit.PRICE, "auto", low=None, choices=("auto",)),
    Field("final_premiums", Shape.RECORDS, parts=_PREMIUM, tier=Tier.HIDDEN),
    Field("prefer_charging_sooner", Shape.FLAG, default=False),
    USES,
    NODE,
)


def check_battery(values: Values) -> None:
    """Refuse a battery's fields that contradict each other."""
    check_dwell(values, "min_charge_kw", "min_discharge_kw")
    if values["max_kwh"] is not None and values["min_kwh"] > values["max_kwh"]:
        raise ScenarioError(
            Message(
                "above_field",
                "is above {field.name}, {limit}",
                field=FieldName("max_kwh"),
                limit=Amount(values["max_kwh"], "kWh"),
            ),
            field="min_kwh",
        )
    missing = [direction for direction in DIRECTIONS if values[f"max_{direction}_kw"] is None]
    if missing and values["max_power_kw"] is None:
        if len(missing) == len(DIRECTIONS):
            raise ScenarioError(
                Message(
                    "required_or_both",
                    "is required, or else {field.name} and {other.name}",
                    field=FieldName("max_charge_kw"),
                    other=FieldName("max_discharge_kw"),
                ),
                field="max_power_kw",
            )
        cause = Message(
            "needs_one_way_power",
            "is required, or else {field.name}; write 0 if it cannot {direction}",
            field=FieldName("max_power_kw"),
            direction=missing[0],
        )
        raise ScenarioError(cause, field=f"max_{missing[0]}_kw")
    for direction in DIRECTIONS:
        if values["roundtrip_efficiency"] is not None and values[f"{direction}_efficiency"] is not None:
            raise ScenarioError(
                Message(
                    "one_or_other",
                    "cannot be given with {field.name}; leave one out",
                    field=FieldName(f"{direction}_efficiency"),
                ),
                field="roundtrip_efficiency",
            )
    for direction in DIRECTIONS:
        if values[f"min_{direction}_kw"] is not None and steering(values["modes"], direction) not in (
            Dispatchability.FREE,
            None,
        ):
            cause = Message(
                "min_power_not_steerable",
                "cannot be kept by a battery that can {direction} only by following the home's net load; see {field}",
                direction=direction,
                field=FieldName("modes"),
            )
            raise ScenarioError(cause, field=f"min_{direction}_kw")
    if values[USES.name] and steering(values["modes"], "charge") not in (Dispatchability.FREE, None):
        cause = Message(
            "uses_not_steerable",
            "cannot be shared by a battery that can charge only by following the home's net load; see {field}",
            field=FieldName("modes"),
        )
        raise ScenarioError(cause, field=USES.name)
    if values["no_discharge_while"] and steering(values["modes"], "discharge") is Dispatchability.FOLLOWS:
        raise ScenarioError(
            Message("needs_idle_mode", "needs a mode in which the battery does not discharge"),
            field="no_discharge_while",
        )
    for (level, power), (next_level, next_power) in pairwise(curve_points(values)):
        if level == next_level:
            raise ScenarioError(
                Message("two_powers_for_level", "has two powers for {level}", level=Amount(level, "kWh")),
                field="charge_curve",
            )
        if next_power > power:
            raise ScenarioError(
                Message(
                    "curve_rises",
                    "must not rise as the store fills, as it does at {level}",
                    level=Amount(next_level, "kWh"),
                ),
                field="charge_curve",
            )


def curve_points(values: Values) -> list[tuple[float, float]]:
    """The charge curve as pairs of a level and a power, in order of level."""
    return sorted({(point["level_kwh"], point["power_kw"]) for point in values["charge_curve"]})
