"""A month's backtest of the demo's devices, against version 0.1's in the same run, which takes over half an hour."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

from ..options import Options
from ..release import Span, against_release
from ..report import Table
from ..shared import Json

FIRST_DAY, DAYS = date(2012, 4, 2), 30
LEAST_TIMES_AS_FAST = 4


def _between(start: str, end: str, value: float) -> Json:
    return {"from": start, "to": end, "value": value}


_PRICES = [_between("00:00", "06:00", 0.18), _between("06:00", "17:00", 0.26), _between("17:00", "00:00", 0.38)]
_AT_HOME = [_between("18:00", "07:00", 1)]
DEMO: Json = {
    "time_zone": "Australia/Sydney",
    "time_limit_seconds": 60,  # so that a busy machine cuts no search short
    "devices": [
        {"type": "grid", "name": "grid", "import_price": _PRICES, "export_price": 0.07, "limit_kw": 17},
        {"type": "solar", "name": "roof", "forecast_kw": {"column": "solar_kw", "scale": 6}},
        {"type": "load", "name": "house", "power_kw": {"column": "load_kw"}},
        {"type": "battery", "name": "battery", "capacity_kwh": 10, "initial_kwh": 5, "max_power_kw": 5}
        | {"roundtrip_efficiency": 0.9},
        {"type": "hybrid_inverter", "name": "inverter", "limit_kw": 5, "behind": ["roof", "battery"]},
        {"type": "electric_vehicle", "name": "car", "capacity_kwh": 60, "state_of_charge": "50%"}
        | {"plugged_in": _AT_HOME, "departures": [{"at": "07:00"}]},
        {"type": "water_heater", "name": "hot water", "temperature_c": 55, "volume_litres": 200, "power_kw": 2},
        {"type": "heating", "name": "heat pump", "temperature_c": 20.5, "min_c": 20, "max_c": 22}
        | {"insulation": "good", "floor_area_m2": 120, "max_power_kw": 3}
        | {"outdoor_c": [_between("09:00", "18:00", 9), _between("18:00", "09:00", 4)]},
        {"type": "schedulable_load", "name": "dishwasher", "power_kw": 1.1, "duration_hours": 2}
        | {"earliest_start": "08:00", "finish_by": "22:00"},
    ],
}


def run(options: Options) -> Iterator[Table]:
    """The month, which no option changes."""
    yield against_release(
        "A backtest of the demo", [Span("The demo's devices", DEMO, FIRST_DAY, DAYS)], LEAST_TIMES_AS_FAST
    )
