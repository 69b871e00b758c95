"""Chooses the forecasters that a site's settings call for."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from ..core.site.base.fields import METER
from ..core.site.base.kind import DeviceSettings
from ..core.site.base.roles import SiteRole
from ..core.site.inputs.sources import Place, is_source
from .fitted import FittedDevice, can_be_fitted
from .forecaster import ForecastSite, SourceForecaster
from .load import LearnedLoad, ProvidedLoad
from .solar import LearnedSolar, ProvidedSolar

_FORECASTERS: dict[SiteRole, tuple[type[SourceForecaster], type[SourceForecaster]]] = {  # learned, and provided
    SiteRole.LOAD: (LearnedLoad, ProvidedLoad),
    SiteRole.SOLAR: (LearnedSolar, ProvidedSolar),
}


def forecasters_of(site: ForecastSite) -> Iterator[SourceForecaster]:
    """A forecaster for each source that is learned or corrected, and for each device that can be fitted."""
    for device in site.settings.devices:
        if field := device.kind.forecast_field:
            yield from _within(site, device, (device.id, field), device.values.get(field))
        elif can_be_fitted(device):
            yield FittedDevice(site, device, (device.id, METER.name), device.values)


def _within(site: ForecastSite, device: DeviceSettings, place: Place, value: object) -> Iterator[SourceForecaster]:
    """The forecasters for one value. A sum is corrected as a whole if it names a meter, otherwise term by term."""
    if not isinstance(value, Mapping):
        return
    learned, provided = _FORECASTERS[device.kind.role]
    if "statistic_id" in value:
        yield learned(site, device, place, value)
    elif value.get("live") or value.get("actual"):
        yield provided(site, device, place, value)
    elif not is_source(value) and isinstance(terms := value.get("sum"), list):
        for index, term in enumerate(terms):
            yield from _within(site, device, (*place, index), term)
