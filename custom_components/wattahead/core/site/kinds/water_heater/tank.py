"""A tank's settings, and what they make of it."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from math import exp, inf

import numpy as np

from ....arrays import Floats
from ....errors import ScenarioError
from ....messages import Amount, FieldName, Message
from ....model.stock import leaky_physics
from ....schema.fields import Field, Shape, Tier
from ....schema.levels import Levels
from ....schema.quantities import Unit
from ....schema.reader import Values
from ....schema.spans import Span, read_items, segment_spans
from ....schema.timeline import Timeline
from ...base.fields import SiteField
from ...base.kind import DeviceSettings, SiteState
from ...base.presets import DECIMALS, NODE, SWITCHING_FIELDS, WORTH_PER_KWH, as_series, read_values, usual_worth_per_kwh
from ..heat_pump import HEAT_PUMP, SAME_HEAT_PUMP
from ..setback import AWAY_MIN, fallen_back

KWH_PER_LITRE_DEGREE = 4.186 / 3600
FULL_C = 100.0
ROOM_C = 20.0
TAP_C = 40.0
RATED_RISE_C = 45.0  # an energy label gives the standing loss at this much above the room
ALL_DAY = [{"from": "00:00", "to": "24:00"}]
USUAL_TIMES = [{"from": "06:30", "to": "08:00"}, {"from": "19:00", "to": "22:00"}]

_NUMBER, _DEGREES, _FIRST, _MORE = Shape.QUANTITY, Unit.TEMPERATURE, Tier.ESSENTIAL, Tier.MORE
_MIN_C = Field("min_c", Shape.MINIMA, _DEGREES, 45, high=FULL_C, tier=_FIRST, suggested=45)
HOT_CYCLE_DAYS = SiteField("hot_cycle_days", _NUMBER, low=1, high=60, is_whole=True, symbol="d", tier=_MORE)
HOT_CYCLE_C = Field("hot_cycle_c", _NUMBER, _DEGREES, 60, low=40, high=95, tier=_MORE)
RECORDED_HOT_AT = "recorded_hot_at"  # no setting: it is read from the thermometer's history
FIELDS: tuple[Field, ...] = (
    SiteField("volume_litres", _NUMBER, required=True, low=5, high=1e5, symbol="L", tier=_FIRST, suggested=200),
    Field("temperature_c", _NUMBER, _DEGREES, required=True, high=FULL_C, is_state=True, tier=_FIRST),
    _MIN_C,
    Field("max_c", _NUMBER, _DEGREES, 65, high=FULL_C, tier=_FIRST, suggested=65),
    Field("heater", Shape.CHOICE, default="element", choices=("element", HEAT_PUMP), tier=_FIRST),
    SAME_HEAT_PUMP,
    Field("power_kw", _NUMBER, Unit.POWER, required=True, positive=True, high=1000, tier=_FIRST, suggested=2),
    SiteField("daily_use_litres", _NUMBER, default=150, high=1e6, symbol="L", tier=_FIRST, suggested=150),
    SiteField("use_times", Shape.SPANS, tier=_FIRST, suggested=USUAL_TIMES),
    Field("cop", _NUMBER, default=3, low=1, high=10, tier=_MORE, suggested=3),
    HOT_CYCLE_DAYS,
    HOT_CYCLE_C,
    Field("compressor_max_c", _NUMBER, _DEGREES, low=20, high=FULL_C, tier=_MORE),
    Field("element_kw", _NUMBER, Unit.POWER, positive=True, high=1000, tier=_MORE),
    Field("variable_power", Shape.FLAG, default=False, tier=_MORE),
    WORTH_PER_KWH,
    AWAY_MIN,
    *SWITCHING_FIELDS,
    Field("element_efficiency", _NUMBER, Unit.RATIO, 1.0, low=0.5, high=1),
    Field("daily_loss_kwh", _NUMBER, Unit.ENERGY, high=1000),
    Field("cold_water_c", _NUMBER, _DEGREES, 10, high=TAP_C, suggested=10),
    NODE,
)


@dataclass(frozen=True)
class Heater:
    """A heat pump or an element."""

    power_kw: float
    efficiency: float

    @property
    def heat_kw(self) -> float:
        return self.power_kw * self.efficiency


class Tank:
    """A tank over the horizon, in degrees."""

    def __init__(self, device: DeviceSettings, state: SiteState) -> None:
        settings = dict(device.values)
        self.recorded_hot_at: float | None = settings.pop(RECORDED_HOT_AT, None)
        self.values = values = read_values(device.kind.fields, replace(device, values=settings), state)
        self.timeline = timeline = state.timeline
        self.is_estimated = device.is_estimated
        is_pump = values["heater"] == HEAT_PUMP
        self.main = Heater(values["power_kw"], float(values["cop"]) if is_pump else 1.0)
        self.element = Heater(values["element_kw"], values["element_efficiency"]) if has_element(device) else None
        self.reach_c: float = (is_pump and values["compressor_max_c"]) or (values["max_c"] if self.element else inf)
        """How far the main heater gets."""
        self.max_c: float = min(values["max_c"], self.reach_c)
        self.kwh_per_c: float = values["volume_litres"] * KWH_PER_LITRE_DEGREE
        usual_c, c_per_hour = device.values.get(_MIN_C.name, _MIN_C.default), self.main.heat_kw / self.kwh_per_c
        self.min_c = _by_period(fallen_back(usual_c, values[AWAY_MIN.name], c_per_hour, state), values, state)
        """At each period's end."""
        self._check()
        self.loss_kw_per_c = _daily_loss_kwh(values["daily_loss_kwh"], values["volume_litres"]) / 24 / RATED_RISE_C
        self.daily_use_kwh = float(values["daily_use_litres"] * KWH_PER_LITRE_DEGREE * (TAP_C - values["cold_water_c"]))
        self.usage_kw = _usage_kw(self.daily_use_kwh, device.values.get("use_times") or ALL_DAY, timeline)
        self.usage_kw *= ~state.away.periods(state.boundaries)
        self.usual_worth_per_kwh = usual_worth_per_kwh(state)
        log_retention = -self.loss_kw_per_c / self.kwh_per_c * timeline.hours
        free_kw = self.loss_kw_per_c * ROOM_C - self.usage_kw
        self.physics, self.c_per_kw = leaky_physics(
            values["temperature_c"], log_retention, timeline.hours, free_kw, self.kwh_per_c
        )

    def _check(self) -> None:
        if self.min_c.max() >= self.values["max_c"]:
            english = "must be under the highest temperature, {limit}"
            limit = Amount(self.values["max_c"], "°C")
            raise ScenarioError(Message("not_under_max_temperature", english, limit=limit), field="min_c")
        if self.min_c.max() >= self.reach_c:
            english = "must be under the {limit} that the heat pump reaches; only a hot cycle goes further"
            raise ScenarioError(Message("beyond_heat_pump", english, limit=Amount(self.reach_c, "°C")), field="min_c")
        if self.values[HOT_CYCLE_DAYS.name] and not self.element and self.reach_c < self.values[HOT_CYCLE_C.name]:
            english = "is required for a hot cycle above {other}"
            raise ScenarioError(
                Message("needs_element", english, other=FieldName("compressor_max_c")), field="element_kw"
            )

    @property
    def breach_price(self) -> float:
        """The worth of a kWh of heat toward the lowest temperature."""
        return float(self.values["worth_per_kwh"] or self.usual_worth_per_kwh) / self.main.efficiency

    @property
    def min_kw(self) -> Floats:
        """The heater's least power. Where a whole period on would cross half the band, it may heat for part of one."""
        rise_c = self.main.heat_kw * self.timeline.hours / self.kwh_per_c
        is_on_off = (rise_c <= (self.max_c - self.min_c.max()) / 2) & (not self.values["variable_power"])
        return np.asarray(is_on_off * self.main.power_kw)

    def as_store(self) -> Values:
        """The tank as a scenario device, with no hot cycle."""
        return {
            "type": "battery",
            "capacity_kwh": FULL_C * self.kwh_per_c,
            "initial_kwh": self.physics.initial * self.kwh_per_c,
            "max_kwh": self.max_c * self.kwh_per_c,
            "minima_kwh": as_series(self.min_c * self.kwh_per_c),
            "minima_breach_price": self.breach_price,
            "min_charge_kw": as_series(self.min_kw),
            "max_charge_kw": self.main.power_kw,
            "max_discharge_kw": 0,
            "charge_efficiency": self.main.efficiency,
            "retention_per_hour": exp(-self.loss_kw_per_c / self.kwh_per_c),
            "gain_kw": round(self.loss_kw_per_c * ROOM_C, DECIMALS),
            "usage_kw": as_series(self.usage_kw),
        }


def has_element(tank: DeviceSettings) -> bool:
    """Whether the tank has an element beside a heat pump."""
    return tank.values.get("heater") == HEAT_PUMP and "element_kw" in tank.values


def _by_period(given_c: object, values: Values, state: SiteState) -> Floats:
    """The lowest temperature at each period's end. One that is due within a period holds at both of its ends."""
    wanted: Levels = state.reader().device((_MIN_C,), {_MIN_C.name: given_c})[_MIN_C.name]
    min_c = np.full(state.timeline.count, -inf)
    for periods in (wanted.periods, np.maximum(wanted.periods - (wanted.shares < 1), 0)):
        np.maximum.at(min_c, periods, wanted.values)
    return np.where(np.isfinite(min_c), min_c, values["cold_water_c"])


def _daily_loss_kwh(given_kwh: float | None, volume_litres: float) -> float:
    """The tank's daily standing loss. The default is 1.5 kWh for 200 litres, growing with the surface."""
    return 1.5 * (volume_litres / 200) ** (2 / 3) if given_kwh is None else given_kwh


def _usage_kw(daily_kwh: float, use_times: object, timeline: Timeline) -> Floats:
    """Each day's use, spread evenly over the times that begin on that day."""
    by_day: dict[date, list[Span]] = defaultdict(list)
    for item in read_items(use_times):
        for start, end in segment_spans(item, timeline, valued=False):
            if end > start:
                by_day[timeline.clock(start).date()].append((start, end))
    used_kwh = np.zeros(timeline.count)
    for spans in by_day.values():
        rate_kw = daily_kwh / sum(end - start for start, end in spans)
        for start, end in spans:
            used_kwh += rate_kw * np.diff(np.clip(timeline.edges, start, end))
    return used_kwh / timeline.hours
