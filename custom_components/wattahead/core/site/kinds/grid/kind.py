"""What a grid declares: its memory, its meters, and its sensors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from types import MappingProxyType

from ....devices.grid.device import Grid
from ....schema.fields import Field
from ....schema.reader import Values
from ....schema.spans import Item
from ...base.clock import read_instant
from ...base.device_plan import DevicePlan
from ...base.fields import LiveMeterField, ids_in
from ...base.kind import MAIN, DeviceSettings, Kind, Parts, Settings, SiteState, Status
from ...base.metering import FlowMeter, two_way_meters
from ...base.outputs import Look, Measure, Output, power_output
from ...base.roles import SiteRole
from ...base.usual import PRICE, SMALL_PRICE, Usual
from . import next_contract, peaks, tariff
from .headroom import peak_limits
from .peaks import PeakMemory
from .tariff import PriceEvent

_USUAL_TERMS = {
    "import_price": PRICE,
    "export_price": Usual(-0.3, 0.8),
    **dict.fromkeys(("import_fee", "export_fee"), SMALL_PRICE),
    "import_vat": Usual(0.02, 0.35),
    **dict.fromkeys(("import_multiplier", "export_multiplier"), Usual(0.1, 3)),
}


@dataclass(frozen=True)
class GridMemory(PeakMemory):
    """A grid's peaks, and the price events that actions have set."""

    events: list[PriceEvent] = field(default_factory=list)


class GridKind(Kind[GridMemory]):
    """The kind `grid`."""

    name = Grid.TYPE
    role = SiteRole.GRID
    fields = (*tariff.FIELDS, *peaks.FIELDS, *next_contract.FIELDS)
    look = Look(
        "transmission-tower",
        direction=1,
        stack_order=100,
        colour="var(--energy-grid-consumption-color, #488fc2)",
        is_given=True,
        positive="importing",
        negative="exporting",
    )
    usual = MappingProxyType(
        {
            **_USUAL_TERMS,
            **{f"next_{name}": usual for name, usual in _USUAL_TERMS.items()},
            "export_vat": _USUAL_TERMS["import_vat"],
            "subsidy_share": Usual(0.1, 1),
            **dict.fromkeys(("import_limit_kw", "limit_kw"), Usual(1, 200)),
            "export_limit_kw": Usual(0.1, 200),
            "price_events.price": Usual(-6, 6),
            **dict.fromkeys(("peak_minutes", "peaks.minutes"), Usual(5, 1440)),
        }
    )
    memory_type = GridMemory
    price_fields = tariff.PRICES

    def resolved_values(self, device: DeviceSettings, state: SiteState) -> Values:
        paid = partial(tariff.with_paid_prices, events=self.recall(device, state.memory).events, state=state)
        return next_contract.across_the_change(device.values, paid, state)

    def unneeded_fields(self, values: Item, state: SiteState) -> Sequence[str]:
        return next_contract.unneeded_fields(values, state)

    def values_in_force(self, device: DeviceSettings, state: SiteState) -> Item:
        return next_contract.in_force(device.values, state)

    def check(self, device: DeviceSettings, state: SiteState) -> None:
        next_contract.check_tables(device.values, state)

    def scenario_devices(self, device: DeviceSettings, state: SiteState) -> Parts:
        """The scenario's grid, in which each peak charge has its billing period so far."""
        return {MAIN: peaks.with_peaks(device, self.recall(device, state.memory), state) | {"type": self.name}}

    def remember(self, device: DeviceSettings, plan: DevicePlan | None, state: SiteState) -> GridMemory:
        """The memory with the peaks counted up to now, and without the events that are over."""
        memory, zone = self.recall(device, state.memory), state.settings.zone
        counted = peaks.remember_peaks(device, plan, memory, state)
        ahead = [event for event in memory.events if read_instant(event.end, zone) > state.now]
        return GridMemory(peaks=counted.peaks, counts=counted.counts, events=ahead)

    def with_event(self, device: DeviceSettings, event: PriceEvent, state: SiteState) -> GridMemory:
        """The memory with one more price event."""
        memory = self.recall(device, state.memory)
        return replace(memory, events=tariff.with_event(memory.events, event, state))

    def commitment(self, memory: GridMemory) -> object:
        """The peaks that have been reached, which are paid for whatever a plan does."""
        return [tally.peak_kw for tally in memory.peaks.values()]

    def counted_meters(self, device: DeviceSettings) -> tuple[Field, ...]:
        """The grid's meters, if it has a peak to count."""
        meters = tuple(field for field in self.fields if isinstance(field, LiveMeterField))
        return meters if peaks.has_peak_charge(device.values) else ()

    def flow_meters(self, device: DeviceSettings) -> list[list[FlowMeter]]:
        return [two_way_meters(ids_in(device.values, "import_meter"), ids_in(device.values, "export_meter"))]

    def measured_kw(self, device: DeviceSettings, state: SiteState) -> float | None:
        """The grid's present import; negative while the site feeds in."""
        in_kw, out_kw = (state.latest(device, name).power_kw for name in ("import_meter", "export_meter"))
        if in_kw is None or "export_meter" not in device.values:
            return in_kw
        return None if out_kw is None else max(in_kw, 0.0) - abs(out_kw)

    def for_control(self, plan: DevicePlan, state: SiteState) -> DevicePlan:
        return replace(plan, peak_limits=peak_limits(plan))

    def outputs(self, device: DeviceSettings) -> Sequence[Output]:
        return (power_output("import_kw", "export_kw"),)

    def statuses(self, device: DeviceSettings, settings: Settings) -> Sequence[Status]:
        """The peak so far of the grid's first charge."""

        def peak_kw(state: SiteState, _plan: DevicePlan | None) -> float:
            charge = peaks.charges(device.values, state)[0]
            tally = charge.tally(self.recall(device, state.memory), state.now)
            charge.advance(tally, state.now)
            return charge.billed_kw(tally)

        return [Status("peak_so_far", Measure.POWER, peak_kw)] if peaks.has_peak_charge(device.values) else []
