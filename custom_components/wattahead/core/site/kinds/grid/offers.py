"""Cheap slots that the supplier has offered, and may still withdraw.

A price's reading gives the usual price, and under `discounts` what each such slot takes off it. So no estimate of a
later day learns from an offer.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....arrays import Floats
from ...base.kind import SiteState

DISCOUNTS = "discounts"
SETTLED_SECONDS = 1800  # a supplier bills by the half hour, and the one under way is taken as offered


def without_offers(price: Any) -> Any:
    """A price with its readings filled in, as a scenario takes it if every offer is withdrawn."""
    if not isinstance(price, Mapping):
        return price
    if isinstance(price.get("sum"), list):
        return {**price, "sum": [without_offers(term) for term in price["sum"]]}
    return {key: value for key, value in price.items() if key != DISCOUNTS}


def discounts_in(price: Any) -> list[dict[str, Any]]:
    """The series that a price's offers add to it."""
    if not isinstance(price, Mapping):
        return []
    if isinstance(price.get("sum"), list):
        return [series for term in price["sum"] for series in discounts_in(term)]
    return [{"values": price[DISCOUNTS], "missing": "zero"}] if price.get(DISCOUNTS) else []


def too_dear_to_sell_for(offered: Floats, usual: Floats, to_sell: Floats, state: SiteState) -> Floats:
    """The price to buy, with no offer counted as cheaper than the best price at which to sell before it.

    Selling and buying back then gains nothing, and yet the slot remains the time to buy what is needed anyway.
    """
    is_ahead = np.array(state.boundaries[:-1]) // SETTLED_SECONDS > state.now // SETTLED_SECONDS
    floor = np.minimum(usual, np.maximum.accumulate(to_sell))
    return np.where(is_ahead, np.maximum(offered, floor), offered)
