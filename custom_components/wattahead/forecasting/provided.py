"""Correcting a forecast that other integrations give."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..core.forecast.history import ratio
from ..core.site.inputs.forecast_errors import errors_place
from ..core.site.inputs.source_history import completed, is_forecast, known_until
from ..core.site.inputs.sources import Readings, Source, find_sources
from .forecaster import ForecastContext, Read, SourceForecaster, as_reading

MAX_ERROR_FACTOR = 2.0  # a live reading at dawn can be many times the forecast


def providers(forecaster: SourceForecaster) -> list[Source]:
    """The forecaster's source or, if that is a sum, the sources in the sum."""
    sources = find_sources(forecaster.device.values, forecaster.device.kind.fields, (forecaster.device.id,))
    return [source for source in sources if source.place[: len(forecaster.place)] == forecaster.place]


def corrected(forecaster: SourceForecaster, correct: Callable[[ForecastContext, Floats, float], Floats]) -> Read:
    """A `Read` that applies `correct` to the providers' forecast.

    `correct` gets the forecast for each period, and the instant at which the providers' own values end. The correction
    is a term of its own, so that the scenario still shows what each provider said. Their percentiles are scaled with
    it.
    """
    sources = providers(forecaster)

    def read(context: ForecastContext, given: Readings) -> Readings:
        if not sources or not all(is_forecast(given.get(source.place)) for source in sources):
            return {}
        state, zone, first = context.state, context.state.settings.zone, sources[0]
        whole = [completed(each, given[each.place], state.memory, state.boundaries, zone) for each in sources]
        said_kw = state.reader().device((first.field,), {first.field.name: {"sum": whole}})[first.field.name]
        until = min(known_until(given[source.place], state.now, zone) for source in sources)
        power_kw = correct(context, said_kw, until)
        if not any(change_kw := as_reading(power_kw - said_kw)):
            return {}
        factor = np.minimum(ratio(power_kw, said_kw, 1.0), MAX_ERROR_FACTOR)
        places = [place for each in sources if (place := errors_place(each.place)) in given]
        errors = {place: replace(given[place], rows=given[place].rows * factor) for place in places}
        return {first.place: {"sum": [whole[0], change_kw]}, **errors}

    return read
