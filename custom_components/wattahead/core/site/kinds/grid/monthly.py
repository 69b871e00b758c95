"""Charges whose size depends on the length of the billing month."""

from __future__ import annotations

from ....schema.fields import Field, Shape, Tier
from ....schema.quantities import Unit
from ....schema.reader import Values
from ....schema.spans import Item
from ...base.clock import day_of
from ...base.kind import SiteState
from . import peaks, tariff
from .billing import billing_period

CHARGE = Field("monthly_charge", Shape.QUANTITY, Unit.MONEY, 0.0, low=None, tier=Tier.MORE)
IS_DAILY = Field("peak_price_is_daily", Shape.FLAG, default=False, tier=Tier.MORE)
_OTHERS = tuple(
    field
    for field in (*tariff.TERMS, *tariff.OTHERS, *peaks.FIELDS)
    if field.name in ("standing_charge", "peak_import_price", "billing_day")
)


def for_this_month(values: Item, state: SiteState) -> Values:
    """The settings with a monthly charge spread over the month's days, and a daily peak price added up over them."""
    others = {name: value for name, value in values.items() if name not in (CHARGE.name, IS_DAILY.name)}
    if len(others) == len(values):
        return others
    fields, zone = (CHARGE, IS_DAILY, *_OTHERS), state.settings.zone
    read = state.reader().device(fields, {each.name: values[each.name] for each in fields if each.name in values})
    first, last = (day_of(at, zone) for at in billing_period(state.now, zone, "month", round(read["billing_day"])))
    days = (last - first).days
    if read[IS_DAILY.name]:
        others["peak_import_price"] = read["peak_import_price"] * days
    return others | {"standing_charge": read["standing_charge"] + read[CHARGE.name] / days}
