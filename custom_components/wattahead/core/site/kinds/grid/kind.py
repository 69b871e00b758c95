"""What a grid declares: its memory, its meters, and its sensors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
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
from ...base.outputs import AllowanceUsed, Look, Measure, Output, power_output
from ...base.roles import SiteRole
from ...base.usual import PRICE, SMALL_PRICE, Usual
from . import allowances, dimming, fuse, monthly, next_contract, peaks, tariff
from .counters import Count, Counter
from .headroom import credit_limits_kw, peak_limits
from .peaks import PeakMemory
from .tariff import PriceEvent

_USUAL_TERMS = {
    "import_price": PRICE,
    "export_price": Usual(-0.3, 0.8),
    **dict.fromkeys(("import_fee", "export_fee"), SMALL_PRICE),
    "import_vat": Usual(0.02, 0.35),
    "standing_charge": Usual(-3, 5),
    **dict.fromkeys(("import_multiplier", "export_multiplier"), Usual(0.1, 3)),
}


@dataclass(frozen=True)
class GridMemory(PeakMemory):
    """A grid's peaks, the price events that actions have set, and the energy toward its tiers and credits."""

    events: list[PriceEvent] = field(default_factory=list)
    energies: Mapping[str, Count] = field(default_factory=dict)  # by counter


def counts_so_far(grid: DeviceSettings, state: SiteState) -> list[tuple[Counter, float]]:
    """The counter of each of a grid's tiers and credits, with the kWh that it has counted."""
    counts = grid.kind.recall(grid, state.memory).energies
    return [(each, allowances.present_count(each, counts, state).kwh) for each in allowances.counters(grid.values)]


class GridKind(Kind[GridMemory]):
    """The kind `grid`."""

    name = Grid.TYPE
    role = SiteRole.GRID
    fields = (
        *tariff.TERMS,
        monthly.CHARGE,
        *allowances.FIELDS,
        *tariff.OTHERS,
        *fuse.FIELDS,
        *dimming.FIELDS,
        *peaks.FIELDS,
        monthly.IS_DAILY,
        *next_contract.FIELDS,
    )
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
            fuse.RATING.name: Usual(10, 250),
            "voltage_v": Usual(100, 280),
            "export_limit_kw": Usual(0.1, 200),
            "monthly_charge": Usual(-60, 150),
            **dict.fromkeys(("tiers.above_kwh", "tiers.so_far_kwh", "tiers.expected_kwh"), Usual(0.05, 50_000)),
            "credits.amount": Usual(0.02, 10),
            **dict.fromkeys(("credits.up_to_kwh", "credits.margin_kwh"), Usual(0.001, 20)),
            "price_events.price": Usual(-6, 6),
            **dict.fromkeys(("peak_minutes", "peaks.minutes"), Usual(5, 1440)),
        }
    )
    memory_type = GridMemory
    price_fields = tariff.PRICES

    def resolved_values(self, device: DeviceSettings, state: SiteState) -> Values:
        memory = self.recall(device, state.memory)

        def paid(**terms: float) -> Values:
            return next_contract.across_the_change(
                device.values, lambda given: tariff.with_paid_prices({**given, **terms}, memory.events, state), state
            )

        return allowances.with_fixed_prices(
            monthly.for_this_month(paid(), state),
            memory.energies,
            state,
            lambda fixed: paid(import_price=fixed, import_multiplier=1)["import_price"],
        )

    def unneeded_fields(self, values: Item, state: SiteState) -> Sequence[str]:
        return next_contract.unneeded_fields(values, state)

    def values_in_force(self, device: DeviceSettings, state: SiteState) -> Item:
        return next_contract.in_force(device.values, state)

    def check(self, device: DeviceSettings, state: SiteState) -> None:
        next_contract.check_tables(device.values, state)

    def check_intent(self, device: DeviceSettings, state: SiteState) -> None:
        dimming.check_intent(device.values)
        fuse.check_intent(device.values)

    def scenario_devices(self, device: DeviceSettings, state: SiteState) -> Parts:
        """The scenario's grid, in which each peak charge, tier and credit has its billing period so far."""
        memory, own = self.recall(device, state.memory), {each.name for each in allowances.FIELDS}
        values = {name: value for name, value in peaks.with_peaks(device, memory, state).items() if name not in own}
        counted = allowances.scenario_allowances(device.values, memory.energies, state)
        return {MAIN: dimming.with_dimming(fuse.with_fuse(values, state), state) | counted | {"type": self.name}}

    def remember(self, device: DeviceSettings, plan: DevicePlan | None, state: SiteState) -> GridMemory:
        """The memory with the peaks and the energy counted up to now, and without the events that are over."""
        memory, zone = self.recall(device, state.memory), state.settings.zone
        values = plan.settings if plan else device.values
        charges, counters = peaks.charges(values, state), allowances.counters(values)
        ways = dict.fromkeys([*(each.direction for each in charges), *(each.direction for each in counters)])
        flows = {way: peaks.metered_flow(device, way, plan, memory, state) for way in ways}
        flowed, marks = {way: flows[way][0] for way in ways}, {way: flows[way][1] for way in ways}
        ahead = [event for event in memory.events if read_instant(event.end, zone) > state.now]
        return GridMemory(
            peaks=peaks.remember_peaks(device, charges, flows, memory, state),
            counts=marks,
            events=ahead,
            energies=allowances.remember_counts(counters, memory.energies, flowed, state),
        )

    def with_event(self, device: DeviceSettings, event: PriceEvent, state: SiteState) -> GridMemory:
        """The memory with one more price event."""
        memory = self.recall(device, state.memory)
        return replace(memory, events=tariff.with_event(memory.events, event, state))

    def commitment(self, memory: GridMemory) -> object:
        """The peaks that have been reached, which are paid for whatever a plan does."""
        return [tally.peak_kw for tally in memory.peaks.values()]

    def counted_meters(self, device: DeviceSettings) -> tuple[Field, ...]:
        """The grid's meters, if it has a peak, a tier or a credit to count."""
        meters = tuple(field for field in self.fields if isinstance(field, LiveMeterField))
        return meters if peaks.has_peak_charge(device.values) or allowances.counters(device.values) else ()

    def flow_meters(self, device: DeviceSettings) -> list[list[FlowMeter]]:
        return [two_way_meters(ids_in(device.values, "import_meter"), ids_in(device.values, "export_meter"))]

    def measured_kw(self, device: DeviceSettings, state: SiteState) -> float | None:
        """The grid's present import; negative while the site feeds in."""
        in_kw, out_kw = (state.latest(device, name).power_kw for name in ("import_meter", "export_meter"))
        if in_kw is None or "export_meter" not in device.values:
            return in_kw
        return None if out_kw is None else max(in_kw, 0.0) - abs(out_kw)

    def for_control(self, plan: DevicePlan, state: SiteState) -> DevicePlan:
        assert isinstance(plan.device, Grid)
        prices = plan.device.paid_prices(plan.result)
        kept_kw = credit_limits_kw(plan, plan.device.tariff)
        return replace(plan, peak_limits=peak_limits(plan), credit_limits_kw=kept_kw, paid_prices=prices)

    def outputs(self, device: DeviceSettings) -> Sequence[Output]:
        return (power_output("import_kw", "export_kw"),)

    def statuses(self, device: DeviceSettings, settings: Settings) -> Sequence[Status]:
        """The peak so far of the grid's first charge, and the energy so far of its first tier or credit."""

        def peak_kw(state: SiteState, _plan: DevicePlan | None) -> float:
            charge = peaks.charges(device.values, state)[0]
            tally = charge.tally(self.recall(device, state.memory), state.now)
            charge.advance(tally, state.now)
            return charge.billed_kw(tally)

        def counted_kwh(state: SiteState, _plan: DevicePlan | None) -> float | None:
            return next((each.so_far_kwh for each in self.allowances(device, state)), None)

        def all_counts(state: SiteState) -> Mapping[str, object]:
            return {"allowances": [asdict(each) for each in self.allowances(device, state)]}

        found = [Status("peak_so_far", Measure.POWER, peak_kw)] if peaks.has_peak_charge(device.values) else []
        counted = Status("counted_so_far", Measure.ENERGY, counted_kwh, all_counts)
        return [*found, counted] if allowances.counters(device.values) else found

    def allowances(self, device: DeviceSettings, state: SiteState) -> Sequence[AllowanceUsed]:
        return allowances.used(device.values, self.recall(device, state.memory).energies, state)
