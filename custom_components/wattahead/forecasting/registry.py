"""What a site's settings ask to have learned."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from ..core.site.base.fields import METER
from ..core.site.base.options import DeviceSettings
from ..core.site.inputs.sources import Place, is_source
from .forecaster import Site, SourceForecaster
from .heating import LearnedBuilding, can_be_fitted
from .load import LearnedLoad, ProvidedLoad
from .solar import LearnedSolar, ProvidedSolar

_FORECASTS: dict[str, tuple[str, type[SourceForecaster], type[SourceForecaster]]] = {
    "load": ("power_kw", LearnedLoad, ProvidedLoad),
    "solar": ("forecast_kw", LearnedSolar, ProvidedSolar),
}


def lessons_of(site: Site) -> Iterator[SourceForecaster]:
    """One for each forecast that is learned or corrected, and one for each building that can be fitted."""
    for device in site.settings.devices:
        if device.type in _FORECASTS:
            field = _FORECASTS[device.type][0]
            yield from _within(site, device, (device.id, field), device.values.get(field))
        elif can_be_fitted(device):
            yield LearnedBuilding(site, device, (device.id, METER.name), device.values)


def _within(site: Site, device: DeviceSettings, place: Place, value: object) -> Iterator[SourceForecaster]:
    """A sum is corrected as a whole if it names a meter, and otherwise term by term."""
    if not isinstance(value, Mapping):
        return
    _, learned, provided = _FORECASTS[device.type]
    if "statistic_id" in value:
        yield learned(site, device, place, value)
    elif value.get("live") or value.get("actual"):
        yield provided(site, device, place, value)
    elif not is_source(value) and isinstance(terms := value.get("sum"), list):
        for index, term in enumerate(terms):
            yield from _within(site, device, (*place, index), term)
