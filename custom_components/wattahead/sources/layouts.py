"""Layouts that integrations use both in attributes and in the answers of their actions."""

from .forecast import Gap
from .rows import NEXT, Layout, Row


def provisional(_row: Row) -> bool:
    """For a list of predicted prices."""
    return False


START_END_PRICE = Layout("start", "price", "end")
TIMESTAMP_PRICE = Layout("timestamp", "price")
AMBER = Layout(
    "start_time",
    "per_kwh",
    "end_time",
    other_end="nem_date",
    unit="$/kWh",
    to_minute=True,
    is_firm=provisional,
    estimates={"plain": "per_kwh", "advanced": "advanced_price_predicted"},
)
SOLCAST = Layout(
    "period_start",
    "pv_estimate",
    unit="kW",
    minutes=30,
    estimates={"median": "pv_estimate", "low": "pv_estimate10", "high": "pv_estimate90"},
)
WH_FROM_KEY = Layout(unit="W", is_energy=True)
WH_UNTIL_KEY = Layout(unit="W", is_energy=True, mode=NEXT, from_zero=True, gap=Gap.NIGHT)
