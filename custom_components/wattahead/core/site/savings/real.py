"""What really flowed in a settlement interval, and from that the load and the sun that no plan had a say in."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from ...arrays import Floats
from ...devices.base.ledger import SLACK
from ...devices.battery.device import Battery
from ...devices.connection import Connection
from ...devices.grid.device import Grid
from ...devices.load import Load
from ...devices.solar import Solar
from ...planning.replay import build_network
from ..base.metering import PowerSpan
from .interval import SettlementInterval

Metered = Mapping[str, Sequence[PowerSpan]]
"""By device id: what a grid imports, panels give, or any other device draws. It is negative the other way."""


class RealHome:
    """The real home's flows. Every grid must be metered; the load is what its meter shows beyond all other devices."""

    def __init__(self, interval: SettlementInterval, metered: Metered) -> None:
        self.interval, self._devices = interval, interval.opening.devices
        self.network = build_network(interval.opening.read)
        self.grid_kw: dict[str, tuple[Floats, Floats]] = {}  # import and export, which a period can have both of
        self.drawn_kw: dict[str, Floats] = {}  # by the devices that a plan steers
        self.sun_kw: dict[str, Floats] = {}  # with what was curtailed
        self.given_kw: dict[str, Floats] = {}  # by the panels
        self.assumed: list[str] = []  # those of `drawn_kw` that are taken to have followed the plan
        self._fed_kw: dict[str, Floats] = defaultdict(lambda: np.zeros(len(interval.hours)))
        self._unforeseen_kw = np.zeros(len(interval.hours))  # what the grids gave less than was planned
        self._panels_kw = np.zeros(len(interval.hours))
        for device_id, device in sorted(self._devices.items(), key=lambda each: each[1].turn):
            stretches = metered.get(device_id)
            if isinstance(device, Grid):
                self._add_grid(device_id, device, metered[device_id])
            elif isinstance(device, Solar):
                self._add_solar(device_id, device, stretches)
            elif isinstance(device, Load):
                if not self.network.has_meter(device.node):
                    self._fed_kw[device.node] -= interval.cut(device.wanted_kw)
            elif not isinstance(device, Connection):
                self._add_steered(device_id, stretches)
        self._doubt_assumptions()
        self.load_kw = self._left_over_kw()
        """The load at each grid's node. It is negative where there was more sun than is known of."""

    def sold_kw(self, device_id: str) -> Floats:
        """A battery's share, by its discharge, of what was exported beyond the panels' output."""
        beyond_kw = sum(export_kw for _, export_kw in self.grid_kw.values()) - self._panels_kw
        given_kw = {each: np.maximum(-drawn_kw, 0.0) for each, drawn_kw in self.drawn_kw.items()}
        return np.asarray(given_kw[device_id] * np.clip(beyond_kw / (sum(given_kw.values()) + 1e-12), 0.0, 1.0))

    def _add_grid(self, device_id: str, grid: Grid, stretches: Sequence[PowerSpan]) -> None:
        import_kw = self.interval.mean_kw(each for each in stretches if each.power_kw > 0)
        export_kw = -self.interval.mean_kw(each for each in stretches if each.power_kw < 0)
        self.grid_kw[device_id] = import_kw, export_kw
        self._fed_kw[grid.node] += import_kw - export_kw
        self._unforeseen_kw += self.interval.cut(self.interval.opening.planned_kw(device_id)) - import_kw + export_kw

    def _add_solar(self, device_id: str, solar: Solar, stretches: Sequence[PowerSpan] | None) -> None:
        """Record an array's output. What curtailed panels could have given is known only from the forecast."""
        interval = self.interval
        forecast_kw = interval.cut(solar.forecast_kw)
        planned_kw = forecast_kw if interval.opening.is_paused else interval.cut(interval.opening.planned_kw(device_id))
        if stretches is None:  # power to spare shows that they were not turned down that far
            given_kw = np.clip(planned_kw + self._unforeseen_kw, planned_kw, forecast_kw)
        else:
            given_kw = np.maximum(interval.mean_kw(stretches), 0.0)
        self._unforeseen_kw -= given_kw - planned_kw
        is_curtailed = planned_kw < forecast_kw - SLACK
        self.sun_kw[device_id] = np.where(is_curtailed, np.maximum(given_kw, forecast_kw), given_kw)
        self.given_kw[device_id] = given_kw
        self._fed_kw[solar.node] += given_kw
        self._panels_kw += given_kw

    def _add_steered(self, device_id: str, stretches: Sequence[PowerSpan] | None) -> None:
        interval, device = self.interval, self._devices[device_id]
        if stretches is not None:
            self.drawn_kw[device_id] = interval.mean_kw(stretches)
        elif isinstance(device, Battery) and (level_kwh := interval.measured_level_kwh(device_id)) is not None:
            idle_kwh = interval.level_at_end(device.physics.run(interval.padded(np.zeros(1)))[0])
            rise_kw = (level_kwh - idle_kwh) / interval.hours.sum()
            self.drawn_kw[device_id] = rise_kw * interval.cut(1 / device.into if rise_kw > 0 else device.out_of)
        elif not interval.opening.is_paused:
            self.drawn_kw[device_id] = interval.cut(interval.opening.planned_kw(device_id))
            self.assumed.append(device_id)

    def _doubt_assumptions(self) -> None:
        """Cap the assumed draws, since a device cannot have drawn more than the meters leave for it."""
        for device_id in self.assumed:
            load_kw = self._left_over_kw().get(self._devices[device_id].node, np.zeros(1))
            drawn_kw = self.drawn_kw[device_id]
            self.drawn_kw[device_id] = drawn_kw - np.clip(-load_kw, 0.0, np.maximum(drawn_kw, 0.0))

    def _left_over_kw(self) -> dict[str, Floats]:
        """The power left over at each grid's node, once the other nodes have passed on theirs, with the losses."""
        left_kw, network = self._fed_kw.copy(), self.network
        for device_id, drawn_kw in self.drawn_kw.items():
            node = self._devices[device_id].node
            left_kw[node] = left_kw[node] - drawn_kw
        at_grids = [meter.node for meter in network.meters]
        reached, outward = list(dict.fromkeys(at_grids)), []
        for node in reached:
            for link in network.links:
                if link.source == node and link.target not in reached:
                    reached.append(link.target)
                    outward.append(link)
        for out in reversed(outward):
            back = next(link for link in network.links if (link.source, link.target) == (out.target, out.source))
            spare_kw = left_kw[out.target]
            passed_kw = spare_kw * np.where(spare_kw > 0, back.efficiency, 1 / out.efficiency)
            left_kw[out.source] = left_kw[out.source] + passed_kw
        return {node: left_kw[node] for node in at_grids}
