"""A car as a scenario's store: it is to reach its target by each departure, and cannot charge while it is away."""

from __future__ import annotations

from bisect import bisect_left
from math import inf

import numpy as np

from ....arrays import Floats
from ....schema.reader import Values
from ...base.clock import to_text
from ...base.kind import DeviceSettings, SiteState
from ...base.presets import DECIMALS, NODE, SWITCHING_FIELDS, as_series, passed_on, usual_worth_per_kwh
from ..resource import USES, used_ids
from .charger import Charger
from .fields import reports_charge
from .memory import CarMemory
from .needs import Needs
from .room import grid_room_kw, max_charge_kw
from .week import LaterWeek


class CarStore:
    """Makes the scenario device of a car that is plugged in. `values` are its settings, parsed."""

    def __init__(self, device: DeviceSettings, values: Values, memory: CarMemory, needs: Needs, state: SiteState):
        self._device, self._values, self._needs, self._state = device, values, needs, state
        self._charger, self._efficiency = Charger.of(values), values["efficiency"]
        self._edges = np.array(state.boundaries, dtype=float)
        self._trips = needs.leaving_by(state.boundaries[-1])
        self._initial_kwh = values["state_of_charge"] if reports_charge(device.values) else self._added_kwh(memory)
        self._worth = (values["worth_per_kwh"] or usual_worth_per_kwh(state)) / self._efficiency
        self._max_kw = max_charge_kw(device, state)
        # The period of a departure counts as at home, or it would be closed from its start.
        gone = [bisect_left(state.boundaries, trip.leaves) for trip in self._trips]
        back = [bisect_left(state.boundaries, trip.returns) for trip in self._trips]
        self._away = [slice(first, max(last, first + 1)) for first, last in zip(gone, back, strict=True)]
        self._is_home = np.ones(state.timeline.count, dtype=bool)
        for periods in self._away:
            self._is_home[periods] = False

    @property
    def orders_end(self) -> float:
        """The instant after which no override holds a level: the first trip, if that takes energy."""
        return float(self._edges[self._away[0].start]) if self._away and self._needs.trip_kwh else inf

    def spec(self) -> Values:
        """The scenario device."""
        values, needs, min_kw = self._values, self._needs, self._charger.min_kw
        # The least current comes in whole periods, but a car that is nearly full stops by itself.
        step_kwh = min_kw * self._efficiency * self._state.settings.options.period_minutes / 60
        is_nearly_full = values["capacity_kwh"] - self._initial_kwh < step_kwh
        has_left = np.logical_or.accumulate(~self._is_home) & bool(needs.trip_kwh)
        top_kwh = self._top_kwh(max(needs.target_kwh, needs.least_kwh) + step_kwh)
        car = {
            "type": "battery",
            "capacity_kwh": values["capacity_kwh"],
            "initial_kwh": self._initial_kwh,
            "max_kwh": top_kwh if needs.trip_kwh else max(self._initial_kwh, top_kwh),
            "min_charge_kw": as_series(min_kw * (has_left | (not is_nearly_full))),
            "max_charge_kw": as_series(self._max_kw * self._is_home),
            "max_discharge_kw": 0,
            "charge_efficiency": self._efficiency,
            "final_value": round((values["top_up_below_price"] or 0) / self._efficiency, DECIMALS),
            "prefer_charging_sooner": True,
            **passed_on(self._device, NODE, *SWITCHING_FIELDS),
        }
        if used := used_ids(self._device, self._state):
            car[USES.name] = used
        if values["max_discharge_kw"]:
            car |= self._discharging()
        if minima := [*self._at_departures(), *self._on_arrivals()]:
            zone = self._state.settings.zone
            due = [{"datetime": to_text(at, zone), "value": kwh} for at, kwh in minima]
            car |= {"minima_kwh": due, "minima_breach_price": self._worth}
        return car | self._week(top_kwh) if needs.trip_kwh else car

    def _added_kwh(self, memory: CarMemory) -> float:
        # With nothing to tell when it is unplugged, the car is taken to have left on time.
        has_left = "plugged_in" not in self._device.values and self._state.now >= (memory.until or inf)
        return 0.0 if has_left else float(min(memory.added_kwh or 0.0, self._values["capacity_kwh"]))

    def _top_kwh(self, fullest_kwh: float) -> float:
        """The highest level: room to pass the target by a period at the least current, and more if it tops up."""
        values = self._values
        if values["top_up_below_price"] is not None or self._needs.trip_kwh:
            fullest_kwh = max(fullest_kwh, values["top_up_to"] * values["capacity_kwh"])
        return float(min(round(fullest_kwh, DECIMALS), values["capacity_kwh"]))

    def _discharging(self) -> Values:
        values = self._values
        fields = {
            "min_kwh": min(values["reserve"] * values["capacity_kwh"], self._needs.target_kwh),
            "max_discharge_kw": as_series(values["max_discharge_kw"] * self._is_home),
            "discharge_efficiency": self._efficiency,
            "discharge_cost": values["discharge_cost"],
            "discharge_to_grid": False,
        }
        # What it gives now must be bought back after the horizon, so it is not free.
        stays = not self._trips and values["top_up_below_price"] is None
        return fields | ({"final_value": "auto"} if stays else {})

    def _at_departures(self) -> list[tuple[float, float]]:
        """The target at each departure or, if the next is beyond the horizon, what cannot be charged later."""
        if self._trips:
            return [(trip.leaves, self._needs.target_kwh) for trip in self._trips]
        due_kwh = self._needs.due_kwh(self._edges[-1], self._charger.max_kw * self._efficiency)
        return [(float(self._edges[-1]), due_kwh)] if due_kwh > 0 else []

    def _on_arrivals(self) -> list[tuple[float, float]]:
        """The levels on the fastest way to the least level: from now, and from each return with the least charge."""
        needs, minima = self._needs, list[tuple[float, float]]()
        if not needs.least_kwh:
            return minima
        power_kw = np.minimum(self._max_kw, grid_room_kw(self._state))
        gains_kwh = power_kw * (power_kw >= self._charger.min_kw) * self._efficiency * self._state.timeline.hours
        returns = ((periods.stop, needs.target_kwh - (needs.trip_kwh or 0.0)) for periods in self._away)
        for first, level_kwh in [(0, self._initial_kwh), *returns]:
            period, reached_kwh = first, level_kwh
            while period < len(gains_kwh) and self._is_home[period] and reached_kwh < needs.least_kwh:
                period, reached_kwh = period + 1, min(reached_kwh + gains_kwh[period], needs.least_kwh)
                minima.append((float(self._edges[period]), float(np.floor(reached_kwh * 1000) / 1000)))
        return minima

    def _usage_kw(self) -> Floats:
        """The trips' energy, spread over their periods. One that outlasts the horizon takes the rest later."""
        usage_kw, hours = np.zeros(len(self._is_home)), self._state.timeline.hours
        for trip, periods in zip(self._trips, self._away, strict=True):
            if away_hours := hours[periods].sum():
                share = min((self._edges[-1] - trip.leaves) / (trip.returns - trip.leaves), 1.0)
                usage_kw[periods] += share * (self._needs.trip_kwh or 0.0) / away_hours
        return np.asarray(np.floor(usage_kw * 10**DECIMALS) / 10**DECIMALS)  # a trip must not take more than it has

    def _week(self, top_kwh: float) -> Values:
        """The fields for the trips within the horizon, and for what the charge is worth to those after it."""
        fields: Values = {"usage_kw": as_series(self._usage_kw())}
        if (supply := self._state.later()) is None or top_kwh <= 0:
            return fields
        max_kw = float(np.median(np.minimum(self._max_kw, grid_room_kw(self._state))))
        week = LaterWeek(self._needs, self._charger, supply, max_kw, self._efficiency, top_kwh, self._worth)
        due_kwh = max((kwh for at, kwh in self._at_departures() if at == self._edges[-1]), default=0.0)
        value, premiums = week.steps(due_kwh, (self._values["top_up_below_price"] or 0.0) / self._efficiency)
        steps = [{"up_to_kwh": round(kwh, DECIMALS), "value": round(more, DECIMALS)} for kwh, more in premiums]
        return fields | {"final_value": round(value, DECIMALS), "final_premiums": steps}
