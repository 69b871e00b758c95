"""All that a device type of one's own sees. It is public, so it may grow but never change."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Literal, Protocol

from ...arrays import Floats

PerPeriod = float | Sequence[float] | Floats  # one number for all periods, or one for each
UnitName = Literal["", "ratio", "kW", "kWh", "h", "°C", "/kWh"]
Take = Literal["mean", "lowest", "highest"]
FlowKind = Literal["draw", "supply", "internal"]


class Builder(Protocol):
    """Reads one device's fields, and takes the declaration of its flows, stocks and limits."""

    def quantity(
        self,
        field: str,
        unit: UnitName,
        *,
        default: float | None = None,
        low: float | None = 0.0,
        high: float | None = None,
        share_of: str | None = None,
    ) -> float:
        """A field's number, in `unit`. With no default it is required.

        `share_of` names an earlier quantity, of which this one may be a percentage and which it may not pass.
        """

    def series(
        self,
        field: str,
        unit: UnitName,
        *,
        default: float | None = None,
        low: float | None = 0.0,
        high: float | None = None,
        take: Take = "mean",
    ) -> Floats:
        """A field's number for each period. With no default it is required, and must cover the horizon."""

    def flow(
        self, name: str, kind: FlowKind, *, max_kw: PerPeriod, min_kw: PerPeriod = 0.0, price: PerPeriod = 0.0
    ) -> None:
        """A power that the plan chooses: 0, or from `min_kw` to `max_kw`. Each kWh costs `price`.

        It is drawn from the device's node, supplied to it, or internal to the device.
        """

    def stock(
        self,
        name: str,
        flows: Mapping[str, PerPeriod],
        *,
        capacity_kwh: float,
        initial_kwh: float = 0.0,
        usage_kw: PerPeriod = 0.0,
        retention_per_hour: PerPeriod = 1.0,
        final_value: float = 0.0,
        minima_field: str | None = None,
        maxima_field: str | None = None,
        targets_field: str | None = None,
    ) -> None:
        """Energy from 0 to `capacity_kwh`. `flows` gives the kWh gained from a kWh of each flow; negative drains.

        The last three name optional fields, in which a scenario may require levels of it.
        """

    def limit(
        self,
        name: str,
        terms: Mapping[str, PerPeriod],
        *,
        at_least: PerPeriod | None = None,
        at_most: PerPeriod | None = None,
    ) -> None:
        """In each period, bound a sum of flows, and of stocks at the period's end, each times its factor."""

    def never_together(self, flow: str, other: str) -> None:
        """In each period, at least one of the two flows is 0."""


OwnType = Callable[[Builder], None]
