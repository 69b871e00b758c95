"""Solar forecasts from weather and the sun's position: a clear-sky curve at first, and then a random forest."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Mask
from .forest import Forest, grow_forest
from .history import HOUR_SECONDS, History, NoHistoryError, ratio
from .limits import held_back
from .meters import high_kw
from .sun import Location, Panels, through_cloud

Weather = Mapping[str, History]
"""Any measures of the weather by name, past and forecast. Two names have a meaning of their own."""

CLOUD_COVER = "cloud_cover"  # from 0 to 1
RADIATION = "radiation_w_m2"

FOREST_HOURS, FIT_HOURS = 60, 20  # of daylight in the history
LEAF_HOURS_WITH_WEATHER, LEAF_HOURS_WITHOUT = 2, 20
USUAL_SKY = 0.65  # a year's output over that of a clear sky, in a temperate climate
ENVELOPE_QUANTILE = 0.9
SAME_SKY_HOURS = 4
SPIKE_IN_HIGHS = 8  # the one bright hour of a dull month stays under that
MAX_PEAK_IN_SEEN = 4  # an east roof's first dawn would otherwise pass for a huge array that faces the equator
MAX_CLOUD_GAIN = 1.5
ORIENTATIONS = [(0, 0), *((tilt, azimuth) for tilt in (15, 30, 45) for azimuth in range(0, 360, 30))]
_FLAT = Panels(1.0, 0.0, 0.0)


@dataclass(frozen=True, eq=False)
class SolarModel:
    """A learned solar forecast. Each instant uses the best of its models for which the weather is known."""

    location: Location
    panels: Panels
    usual_sky: float = USUAL_SKY
    cloud_gain: float = 1.0
    ceiling_kw: float = np.inf
    by_sun: Forest | None = None
    by_weather: Forest | None = None
    measures: tuple[str, ...] = ()

    def predict(self, times: Floats, weather: Weather) -> Floats:
        """The mean power that the panels can give."""
        return self._outlook(times, weather)[0]

    def spread_kw(self, times: Floats, weather: Weather) -> Floats:
        """The standard deviation of the power that the panels can give."""
        return self._outlook(times, weather)[1]

    def scale_kw(self, times: Floats) -> Floats:
        """The seasonal scale of the output, whatever the weather."""
        return _scale_kw(self.panels, self.location.sun(times))

    def _outlook(self, times: Floats, weather: Weather) -> tuple[Floats, Floats]:
        sun = self.location.sun(times)
        clear_kw = self.panels.clear_kw(sun)
        outlook = np.outer((self.usual_sky, self.usual_sky / 2), clear_kw)
        scale_kw = _scale_kw(self.panels, sun)
        if self.by_sun:
            outlook = scale_kw * np.array(self.by_sun.predict(sun.T))
        clouded_kw = self.cloud_gain * clear_kw * _sky(times, weather)
        outlook[0] = np.where(np.isnan(clouded_kw), outlook[0], clouded_kw)
        if self.by_weather:
            features = _features(times, sun, weather, self.measures)
            known = np.isfinite(features).all(axis=1)
            outlook[:, known] = scale_kw[known] * np.array(self.by_weather.predict(features[known]))
        mean_kw, spread_kw = np.clip(outlook, 0.0, self.ceiling_kw) * (sun[2] > 0)
        return mean_kw, spread_kw


def learn_solar(
    solar_kw: History, location: Location, weather: Weather, curtailed: Mask | None = None, peak_kw: float | None = None
) -> SolarModel:
    """Learn a solar model from any history; with `peak_kw`, from none. `curtailed` marks steps held back."""
    sun = location.sun(solar_kw.middles)
    measured_kw = np.maximum(solar_kw.values, 0.0)
    measured_kw[(sun[2] <= 0) | (measured_kw > SPIKE_IN_HIGHS * max(high_kw(measured_kw), 1.0))] = np.nan
    solar_kw, steps_per_hour = solar_kw.holding(measured_kw), HOUR_SECONDS / solar_kw.step_seconds
    limited, ceiling_kw = held_back(solar_kw, curtailed)
    known = np.isfinite(measured_kw)
    free = known & ~limited
    to_equator = 180 if location.latitude >= 0 else 0
    if free.sum() >= FIT_HOURS * steps_per_hour and measured_kw[free].any():
        panels = _fit_panels(measured_kw[free], sun[:, free], ORIENTATIONS)
    elif peak_kw:
        return SolarModel(location, Panels(peak_kw, 30, to_equator))
    elif (high := known & (sun[2] > 0.1)).any() and measured_kw[high].any():
        panels = _fit_panels(measured_kw[high], sun[:, high], [(30, to_equator)])
        panels = replace(panels, peak_kw=min(panels.peak_kw, MAX_PEAK_IN_SEEN * float(measured_kw[high].max())))
    else:
        raise NoHistoryError
    clear_kw, sky = panels.clear_kw(sun), _sky(solar_kw.middles, weather)
    able_kw = np.where(
        limited, np.maximum(measured_kw, clear_kw * _sky_nearby(solar_kw, clear_kw, free, sky)), measured_kw
    )
    usual_sky, cloud_gain = min(_gain(able_kw, clear_kw), 1.0), min(_gain(able_kw, clear_kw * sky), MAX_CLOUD_GAIN)
    model = SolarModel(location, panels, usual_sky, cloud_gain, ceiling_kw)
    targets, min_rows = able_kw / _scale_kw(panels, sun), FOREST_HOURS * steps_per_hour
    if known.sum() >= min_rows:
        leaf = round(LEAF_HOURS_WITHOUT * steps_per_hour)
        model = replace(model, by_sun=grow_forest(sun.T[known], targets[known], max(leaf, 1)))
    counts = {name: np.isfinite(weather[name].at(solar_kw.middles[known])).sum() for name in sorted(weather)}
    measures = tuple(name for name, count in counts.items() if count >= max(min_rows, max(counts.values()) / 2))
    features = _features(solar_kw.middles, sun, weather, measures)
    rows = known & np.isfinite(features).all(axis=1)
    if measures and rows.sum() >= min_rows:
        forest = grow_forest(features[rows], targets[rows], max(round(LEAF_HOURS_WITH_WEATHER * steps_per_hour), 1))
        model = replace(model, by_weather=forest, measures=measures)
    return model


def _fit_panels(measured_kw: Floats, sun: Floats, orientations: list[tuple[int, int]]) -> Panels:
    """The array whose clear-sky curve runs closest along the top of what was measured: a quantile regression."""

    def fitted(tilt: float, azimuth: float) -> tuple[float, Panels]:
        shape = Panels(1.0, tilt, azimuth).clear_kw(sun)
        sizes_kw = ratio(measured_kw, shape, 0.0)
        order = np.argsort(sizes_kw)
        weight = np.cumsum(shape[order])
        peak_kw = float(sizes_kw[order[np.searchsorted(weight, ENVELOPE_QUANTILE * weight[-1])]] or sizes_kw.max())
        above_kw = measured_kw - peak_kw * shape
        return float((above_kw * (ENVELOPE_QUANTILE - (above_kw < 0))).sum()), Panels(peak_kw, tilt, azimuth)

    return min((fitted(*orientation) for orientation in orientations), key=lambda fit: fit[0])[1]


def _sky(times: Floats, weather: Weather) -> Floats:
    return through_cloud(weather[CLOUD_COVER].line_at(times)) if CLOUD_COVER in weather else times * np.nan


def _sky_nearby(solar_kw: History, clear_kw: Floats, free: Mask, sky: Floats) -> Floats:
    """The share of a clear sky in the free steps around each step; failing those, by the cloud cover."""
    reach = SAME_SKY_HOURS * HOUR_SECONDS // solar_kw.step_seconds
    measured, clear = (
        np.convolve(np.where(free, power_kw, 0.0), np.ones(2 * reach + 1))[reach : reach + len(free)]
        for power_kw in (solar_kw.values, clear_kw)
    )
    return np.where(clear > 0, ratio(measured, clear), np.nan_to_num(sky, nan=1.0)).clip(max=1.0)


def _gain(able_kw: Floats, expected_kw: Floats) -> float:
    known = np.isfinite(able_kw + expected_kw)
    # One good step's worth of agreement is added, so that the gain is 1 while nothing is known.
    prior = float(np.nan_to_num(expected_kw).max()) + 1e-9
    return float((able_kw[known].sum() + prior) / (expected_kw[known].sum() + prior))


def _scale_kw(panels: Panels, sun: Floats) -> Floats:
    """The scale of which the forests learn a share, so that they carry over to a season that they have not seen."""
    return panels.clear_kw(sun) + 0.05 * panels.peak_kw


def _features(times: Floats, sun: Floats, weather: Weather, measures: tuple[str, ...]) -> Floats:
    """The sun's position and the weather. Light and cloud count for the hours before and after too, as in the paper."""
    columns = list(sun)
    for name in measures:
        measure = weather.get(name, History(0, HOUR_SECONDS, np.empty(0)))
        now = measure.line_at(times)
        around = [
            measure.line_at(times + shift)
            for shift in (-HOUR_SECONDS, HOUR_SECONDS)
            if name in (CLOUD_COVER, RADIATION)
        ]
        scale = _scale_kw(_FLAT, sun) if name == RADIATION else 1.0
        columns += [np.where(np.isnan(values), now, values) / scale for values in (now, *around)]
    return np.array(columns).T
