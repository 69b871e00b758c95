"""What the price record is to keep of one plan's readings."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from math import ceil
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ..core.arrays import Floats
from ..core.errors import ScenarioError
from ..core.forecast.history import History
from ..core.forecast.resample import UnevenSeries
from ..core.schema.fields import Shape
from ..core.schema.quantities import Unit, read_quantity
from ..core.schema.spans import Item
from ..core.site.base.fields import meaning
from ..core.site.base.kind import Settings
from ..core.site.cycle.fallback import InputFallback, subject_of
from ..core.site.cycle.scenario import sources_of
from ..core.site.inputs.source_history import times_of
from ..core.site.inputs.sources import Source
from ..core.site.kinds.grid.offers import DISCOUNTS
from ..sources.options import MISSING, OPTIONS
from ..storage.prices import STEP_SECONDS, Prices

FARTHEST_SECONDS = 48 * 3600


def price_key(source: Source) -> str:
    """A source's key in the price record: what it reads, and for what. It stays when a new contract begins."""
    options = (f"{name} {source.options[name]}" for name in OPTIONS if name != MISSING and name in source.options)
    return " ".join([meaning(source.field), *options])


def planned_prices(settings: Settings, fallback: InputFallback, now: float) -> Prices:
    """The prices that were read for a plan: until the next plan and, should none come, as far as they are firm."""
    start, options = now - now % STEP_SECONDS, settings.options
    next_plan = start + 60 * options.period_minutes * options.plan_every_periods
    prices = {}
    for source in _price_sources(settings):
        if source.place in fallback.fresh and (good := fallback.last_good.get(subject_of(source.place))):
            count = ceil((min(max(next_plan, good.firm_until or now), now + FARTHEST_SECONDS) - start) / STEP_SECONDS)
            with suppress(ScenarioError):  # the plan reports it
                prices[price_key(source)] = _on_steps(good.reading, start, count, settings.zone)
    return prices


def _price_sources(settings: Settings) -> Iterator[Source]:
    for source in sources_of(settings):
        if source.field.unit is Unit.PRICE and source.field.shape is Shape.SERIES and not source.is_learned:
            yield source


def _on_steps(reading: Any, start: float, count: int, zone: ZoneInfo) -> History:
    """A reading's prices, with the cheap slots that are on offer."""

    def listed(rows: list[Item]) -> Floats:
        if not rows:
            return np.full(count, np.nan)
        prices = np.array([read_quantity(row["value"], Unit.PRICE) for row in rows])
        return UnevenSeries(*times_of(rows, zone), prices).on_steps(start, STEP_SECONDS, count).values

    if not isinstance(reading, Mapping):
        return History(start, STEP_SECONDS, np.full(count, read_quantity(reading, Unit.PRICE)))
    usual = listed(reading["values"])
    usual = np.nan_to_num(usual) if reading[MISSING] == "zero" else usual
    return History(start, STEP_SECONDS, usual + np.nan_to_num(listed(reading.get(DISCOUNTS, []))))
