"""The recorder's hourly statistics, as histories in kW and °C."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any

import numpy as np
from homeassistant.components.recorder.statistics import get_metadata, statistics_during_period
from homeassistant.const import UnitOfEnergy, UnitOfPower, UnitOfTemperature
from homeassistant.core import HomeAssistant
from homeassistant.helpers.recorder import DATA_INSTANCE, get_instance
from homeassistant.util import dt as dt_util
from homeassistant.util.unit_conversion import BaseUnitConverter, EnergyConverter, PowerConverter, TemperatureConverter

from ..core.errors import ScenarioError, quote
from ..core.forecast.history import HOUR_SECONDS, History
from ..core.forecast.meters import balance, from_means, from_totals
from ..core.messages import Message

KEPT_HOURS = 90 * 24
_UNITS: dict[type[BaseUnitConverter], str] = {
    EnergyConverter: UnitOfEnergy.KILO_WATT_HOUR,
    PowerConverter: UnitOfPower.KILO_WATT,
    TemperatureConverter: UnitOfTemperature.CELSIUS,
}


@dataclass(frozen=True)
class Records:
    """Statistics for the whole hours before `end`. Fetching only copies rows; they are converted where used."""

    end: float
    awaited: Collection[str] = ()  # entities whose statistics have yet to begin
    units: Mapping[str, str | None] = field(default_factory=dict)
    rows: Mapping[str, Iterable[Mapping[str, Any]]] = field(default_factory=dict)
    hours: int = KEPT_HOURS

    @property
    def start(self) -> float:
        """The start of the first hour, in epoch seconds."""
        return self.end - self.hours * HOUR_SECONDS

    def column(self, statistic_id: str, key: str = "mean") -> History:
        """One column of a statistic as a history. It is all gaps if the statistic does not exist."""
        start, values = self.start, np.full(self.hours, np.nan)
        for row in self.rows.get(statistic_id, ()):
            if row.get(key) is not None:
                values[int((row["start"] - start) // HOUR_SECONDS)] = row[key]
        return History(start, HOUR_SECONDS, values)

    def unit(self, statistic_id: str) -> str | None:
        """The unit of a statistic's columns."""
        own = self.units.get(statistic_id)
        return next((str(unit) for converter, unit in _UNITS.items() if own in converter.VALID_UNITS), own)

    def power_kw(self, statistic_id: str) -> History:
        """The hourly mean power, from the statistic of an energy meter or a power sensor."""
        if statistic_id not in self.units:
            if statistic_id in self.awaited:
                return self.column(statistic_id)
            raise ScenarioError(
                Message(
                    "no_statistics",
                    "{statistic} has no statistics; it needs a state class and to be recorded",
                    statistic=quote(statistic_id),
                )
            )
        unit = self.units[statistic_id]
        if unit in EnergyConverter.VALID_UNITS:
            return from_totals(self.column(statistic_id, "sum"))
        if unit in PowerConverter.VALID_UNITS:
            return from_means(self.column(statistic_id))
        has = Message("in_unit", "is in {unit}", unit=quote(unit)) if unit else Message("has_no_unit", "has no unit")
        raise ScenarioError(
            Message(
                "not_a_meter",
                "{statistic} {unit}, but must measure energy or power",
                statistic=quote(statistic_id),
                unit=has,
            )
        )

    def total_kw(self, added: list[str], subtracted: Iterable[str] = ()) -> History:
        """The power of the `added` meters less that of the `subtracted` ones."""
        if not added:
            raise ScenarioError(Message("no_meter", "names no meter to learn from"))
        return balance([self.power_kw(each) for each in added], [self.power_kw(each) for each in subtracted])


async def async_fetch(hass: HomeAssistant, ids: set[str], until: float = inf, hours: int = KEPT_HOURS) -> Records:
    """Read the statistics in the recorder's own thread."""
    span = Records(min(dt_util.utcnow().timestamp(), until) // HOUR_SECONDS * HOUR_SECONDS, hours=hours)
    if not ids:
        return span
    if DATA_INSTANCE not in hass.data:
        raise ScenarioError(
            Message("learning_needs_recorder", "cannot be learned, since Home Assistant's recorder is not running")
        )
    awaited = {each for each in ids if (state := hass.states.get(each)) and state.attributes.get("state_class")}
    return await get_instance(hass).async_add_executor_job(_fetch, hass, ids, replace(span, awaited=awaited))


def _fetch(hass: HomeAssistant, ids: set[str], span: Records) -> Records:
    units = {name: data["unit_of_measurement"] for name, (_, data) in get_metadata(hass, statistic_ids=ids).items()}
    first, last = (dt_util.utc_from_timestamp(at) for at in (span.start, span.end))
    wanted = {converter.UNIT_CLASS: unit for converter, unit in _UNITS.items()}
    rows = statistics_during_period(hass, first, last, ids, "hour", wanted, {"sum", "mean", "state"})
    return replace(span, units=units, rows=rows)
