"""The settings of heating or cooling, and the checks between them."""

from __future__ import annotations

import numpy as np

from ....errors import ScenarioError
from ....messages import ChoiceName, Message
from ....schema.fields import Field, Gaps, Shape, Tier
from ....schema.levels import Levels
from ....schema.quantities import Unit, read_quantity
from ....schema.reader import Values
from ....schema.spans import read_items
from ...base.contradictions import required_with
from ...base.fields import SiteField
from ...base.kind import DeviceSettings, SiteState
from ...base.presets import NODE, SWITCHING_FIELDS
from ..heat_pump import SAME_HEAT_PUMP
from ..setback import AWAY_MAX, AWAY_MIN
from ..thermostat import COOL, HEAT, HEAT_AND_COOL

# Rules of thumb, for each square metre of floor.
LOSS_KW_PER_C = {"poor": 0.003, "average": 0.0017, "good": 0.001, "passive": 0.0005}
MASS_KWH_PER_C = {"light": 0.03, "medium": 0.05, "heavy": 0.075}
MAX_COP = 10.0
USUAL_LOWEST = [{"from": "07:00", "to": "22:00", "value": 20}, {"from": "22:00", "to": "07:00", "value": 17}]

_NUMBER, _CHOICE, _DEGREES, _FIRST, _MORE = Shape.QUANTITY, Shape.CHOICE, Unit.TEMPERATURE, Tier.ESSENTIAL, Tier.MORE
SUNSHINE = Field(
    "sunshine_kw", Shape.SERIES, Unit.POWER, tier=Tier.HIDDEN
)  # stands in for panels, where there are none
FIELDS: tuple[Field, ...] = (
    Field("mode", _CHOICE, default=HEAT, choices=(HEAT, COOL, HEAT_AND_COOL), tier=_FIRST),
    Field("temperature_c", _NUMBER, _DEGREES, required=True, low=-50, high=70, is_state=True, tier=_FIRST),
    SiteField("min_c", Shape.MINIMA, _DEGREES, low=-50, high=70, tier=_FIRST, suggested=USUAL_LOWEST),
    Field("max_c", Shape.MAXIMA, _DEGREES, low=-50, high=70, tier=_FIRST, suggested=23),
    Field("outdoor_c", Shape.SERIES, _DEGREES, required=True, low=-90, high=70, gaps=Gaps.REFUSE, tier=_FIRST),
    Field("heater", _CHOICE, default="heat_pump", choices=("heat_pump", "element"), tier=_FIRST),
    SAME_HEAT_PUMP,
    Field("max_power_kw", _NUMBER, Unit.POWER, required=True, positive=True, high=1e4, tier=_FIRST, suggested=3),
    SiteField("floor_area_m2", _NUMBER, required=True, low=1, high=1e5, symbol="m²", tier=_FIRST, suggested=120),
    Field("insulation", _CHOICE, default="average", choices=tuple(LOSS_KW_PER_C), tier=_FIRST),
    Field("construction", _CHOICE, default="medium", choices=tuple(MASS_KWH_PER_C), tier=_FIRST),
    Field("cop", _NUMBER, default=3.8, low=1, high=MAX_COP, tier=_MORE, suggested=3.8),
    Field("min_power_kw", _NUMBER, Unit.POWER, 0.0, tier=_MORE),
    Field("backup_heat_kw", _NUMBER, Unit.POWER, high=1e4, tier=_MORE),
    Field("backup_price", Shape.SERIES, Unit.PRICE, gaps=Gaps.REFUSE, tier=_MORE),
    Field("worth_per_degree", _NUMBER, Unit.DEGREE_PRICE, positive=True, tier=_MORE),
    AWAY_MIN,
    AWAY_MAX,
    *SWITCHING_FIELDS,
    Field("capacity_kwh_per_c", _NUMBER, Unit.HEAT_CAPACITY, positive=True),
    Field("conductance_kw_per_c", _NUMBER, Unit.CONDUCTANCE, positive=True),
    Field("gain_kw", Shape.SERIES, Unit.POWER),
    Field("sun_gain", _NUMBER, high=100),
    SUNSHINE,
    NODE,
)
_REQUIRED_LIMITS = {HEAT: {"min_c": HEAT}, COOL: {"max_c": COOL}, HEAT_AND_COOL: {"min_c": HEAT, "max_c": COOL}}


def check_heating(device: DeviceSettings, values: Values, state: SiteState) -> None:
    """Refuse settings that cannot be planned together."""
    for limit, mode in _REQUIRED_LIMITS[values["mode"]].items():
        if limit not in device.values:
            english = "is required, or there is no reason to {mode}"
            raise ScenarioError(
                Message("needs_comfort_limit", english, mode=ChoiceName("mode", values["mode"], mode)), field=limit
            )
    if values["mode"] != HEAT and values["heater"] != "heat_pump":
        raise ScenarioError(Message("needs_heat_pump", "must be a heat pump to cool"), field="heater")
    _check_backup(values)
    lowest: Levels = values["min_c"]
    highest: Levels = values["max_c"]
    times, low, high = np.intersect1d(lowest.times, highest.times, return_indices=True)
    if len(crossed := times[lowest.values[low] > highest.values[high]]):
        when = state.timeline.clock(crossed[0])
        raise ScenarioError(
            Message("above_max_temperature", "is above the highest temperature at {time:%H:%M}", time=when),
            field="min_c",
        )


def _check_backup(values: Values) -> None:
    """Refuse half of a second source. With no price, it would seem to be free."""
    if values["backup_heat_kw"] and values["mode"] == COOL:
        raise ScenarioError(Message("backup_cannot_cool", "is for a device that heats"), field="backup_heat_kw")
    if values["backup_heat_kw"] and values["backup_price"] is None:
        raise required_with("backup_price", "backup_heat_kw")
    if values["backup_heat_kw"] is None and values["backup_price"] is not None:
        raise required_with("backup_heat_kw", "backup_price")


def is_usual_lowest(rows: object) -> bool:
    """Whether these are the rows that a new form offers, in whichever unit it stored them."""
    try:
        return [
            {**row, "value": round(read_quantity(row["value"], _DEGREES), 3)} for row in read_items(rows)
        ] == USUAL_LOWEST
    except (ScenarioError, KeyError):
        return False
