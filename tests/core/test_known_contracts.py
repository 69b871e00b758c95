"""A month's Total cost under each known contract, against a bill that is worked out here from the same readings."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from random import Random
from zoneinfo import ZoneInfo

import pytest
from wattahead.site.base.kind import Settings
from wattahead.site.base.memory import Memory
from wattahead.site.base.metering import Sample
from wattahead.site.base.options import SiteOptions
from wattahead.site.cycle.remembering import remember
from wattahead.site.cycle.scenario import build_scenario
from wattahead.site.kinds import device_settings
from wattahead.site.kinds.grid.contracts import CONTRACTS
from wattahead.site.kinds.grid.table_csv import read_csv
from wattahead.site.savings import PlanSnapshot, Savings, settle
from wattahead.site.savings.meters import DeviceMeter

from tests.core.site_support import site_plan
from tests.core.test_price_csv import PLAIN
from tests.core.test_price_csv import price as tabled

SPOT = {"entity_id": ["sensor.spot"]}
WORKDAYS = ["mon", "tue", "wed", "thu", "fri"]
DAYS_PER_PLAN = 3
BILLS = {}


@dataclass
class Slot:
    """One step of the meter, with the spot price then."""

    at: datetime
    kw: float
    hours: float
    spot: float

    @property
    def bought(self):
        return max(self.kw, 0) * self.hours

    @property
    def sold(self):
        return max(-self.kw, 0) * self.hours

    @property
    def is_workday(self):
        return self.at.weekday() < 5

    def within(self, start, end):
        return (self.at.hour + self.at.minute / 60 - start) % 24 < (end - start) % 24


def hours(start, end, **when):
    return [{"from": start, "to": end, **when}]


def contract(zone, first_day, minutes=60, **figures):
    """Register a bill under its function's name. Most months have a change of the clocks, a season or a year."""
    return lambda bill: BILLS.setdefault(bill.__name__, (ZoneInfo(zone), first_day, minutes, figures, bill))


def by_day(slots):
    days = defaultdict(list)
    for slot in slots:
        days[slot.at.date()].append(slot)
    return days.values()


BRITAIN = {"zone": "Europe/London", "first_day": "2027-03-01", "minutes": 30, "standing_charge": 0.53}
BRITAIN |= {"standard_price": 0.28, "off_peak_price": 0.085}


def cheap_night(slots, start, end):
    return sum(s.bought * (0.085 if s.within(start, end) else 0.28) - s.sold * 0.15 for s in slots) + 31 * 0.53


@contract(**BRITAIN, export_price=0.15, off_peak_hours=hours("23:30", "06:30"))
def gb_economy_7(slots):
    return cheap_night(slots, 23.5, 6.5)


@contract(**BRITAIN, export_price=0.15)
def gb_octopus_go(slots):
    return cheap_night(slots, 0.5, 5.5)


@contract(**BRITAIN, export_price=0.15)
def gb_intelligent_go(slots):
    return cheap_night(slots, 23.5, 5.5)


@contract(**BRITAIN, peak_price=0.39, standard_export_price=0.1, off_peak_export_price=0.04, peak_export_price=0.29)
def gb_octopus_flux(slots):
    rates = ((0.085, 0.04) if s.within(2, 5) else (0.39, 0.29) if s.within(16, 19) else (0.28, 0.1) for s in slots)
    return sum(s.bought * buy - s.sold * sell for s, (buy, sell) in zip(slots, rates, strict=True)) + 31 * 0.53


DUTCH = {"zone": "Europe/Amsterdam", "first_day": "2026-12-15", "standing_charge": -0.12, "export_fee": 0.11}


@contract(**DUTCH, import_price=0.27, next_export_price=0.06, next_export_fee=0.045)
def nl_fixed(slots):
    netted = sum((s.bought - s.sold) * 0.27 + s.sold * 0.11 for s in slots if s.at.year == 2026)
    return netted + sum(s.bought * 0.27 - s.sold * (0.06 - 0.045) for s in slots if s.at.year == 2027) - 31 * 0.12


@contract(**DUTCH, import_price=SPOT, energy_tax=0.09, markup=0.02, import_vat="21%", next_export_price=SPOT)
def nl_dynamic(slots):
    taxed = sum((s.bought - s.sold * (s.at.year == 2026)) * (s.spot + 0.11) * 1.21 for s in slots)
    return taxed + sum(s.sold * (0.11 - s.spot * (s.at.year == 2027)) for s in slots) - 31 * 0.12


@contract(
    *("Europe/Brussels", "2027-02-01", 15),
    **{"import_price": SPOT, "import_fee": 0.12, "import_vat": "6%", "export_price": 0.03},
    **{"yearly_capacity_price": 53, "monthly_charge": 7},
)
def be_capacity(slots):
    energy = sum(s.bought * (s.spot + 0.12) * 1.06 - s.sold * 0.03 for s in slots)
    return energy + max(2.5, *(s.kw for s in slots)) * 53 / 12 + 7


@contract(
    *("Europe/Berlin", "2026-10-01"),
    **{"import_price": SPOT, "import_vat": "19%", "export_price": 0.08, "other_fees": 0.07},
    **{"standard_grid_fee": 0.09, "high_grid_fee": 0.14, "low_grid_fee": 0.02},
    **{"high_fee_hours": hours("17:00", "21:00", months=["oct", "nov"]), "low_fee_hours": hours("23:00", "05:00")},
    **{"monthly_charge": 15, "yearly_rebate": 140},
)
def de_module_3(slots):
    net = sum(
        s.bought * (s.spot + 0.07 + (0.14 if s.within(17, 21) else 0.02 if s.within(23, 5) else 0.09)) for s in slots
    )
    return net * 1.19 - 0.08 * sum(s.sold for s in slots) + 15 - 140 / 12


STEPS = {0: 155, 2: 250, 5: 415, 10: 600, 15: 770, 20: 940}
NORWAY = {"zone": "Europe/Oslo", "first_day": "2027-03-01", "import_price": SPOT, "import_vat": "25%", "markup": 0.03}
NORWAY |= {"day_grid_fee": 0.37, "night_grid_fee": 0.19, "monthly_charge": 39, "export_price": SPOT}
NORWAY |= {f"step_from_{kw}_kw": charge for kw, charge in STEPS.items()}


def norwegian(slots, energy):
    fees = sum(s.bought * (0.03 + (0.37 if s.is_workday and s.within(6, 22) else 0.19)) for s in slots)
    peak_kw = sum(sorted(max(s.kw for s in day) for day in by_day(slots))[-3:]) / 3
    step = max(charge for kw, charge in STEPS.items() if peak_kw > kw)
    return 1.25 * (energy + fees) - sum(s.sold * s.spot for s in slots) + step + 39


@contract(**NORWAY, subsidy_threshold=0.2, subsidy_share="90%")
def no_spot(slots):
    return norwegian(slots, sum(s.bought * (s.spot - 0.9 * max(s.spot - 0.2, 0)) for s in slots))


@contract(**NORWAY, fixed_price=0.4, fixed_price_kwh=5000)
def no_norgespris(slots):
    return norwegian(slots, 0.4 * sum(s.bought for s in slots))


AUSTRALIA = {"zone": "Australia/Sydney", "first_day": "2027-03-12", "minutes": 30}
AUSTRALIA |= {"export_price": 0.03, "standing_charge": 1.1}


@contract(
    **AUSTRALIA | {"peak_price": 0.6, "shoulder_price": 0.35, "off_peak_price": 0.22},
    **{"peak_hours": hours("14:00", "20:00", days=WORKDAYS), "off_peak_hours": hours("22:00", "07:00")},
)
def au_time_of_use(slots):
    rates = (0.6 if s.is_workday and s.within(14, 20) else 0.22 if s.within(22, 7) else 0.35 for s in slots)
    return sum(s.bought * rate - s.sold * 0.03 for s, rate in zip(slots, rates, strict=True)) + 31 * 1.1


@contract(
    **AUSTRALIA | {"import_price": 0.25, "billing_day": 12},
    **{"daily_demand_price": 0.13, "demand_hours": hours("15:00", "21:00", days=WORKDAYS)},
)
def au_demand(slots):
    demand_kw = max(s.kw for s in slots if s.is_workday and s.within(15, 21))
    return sum(s.bought * 0.25 - s.sold * 0.03 for s in slots) + 31 * (1.1 + 0.13 * demand_kw)


@contract(
    **AUSTRALIA | {"peak_price": 0.57, "shoulder_price": 0.49, "off_peak_price": 0},
    **{"peak_hours": hours("16:00", "23:00"), "off_peak_hours": hours("11:00", "14:00")},
    **{"export_bonus": 0.08, "bonus_hours": hours("18:00", "21:00"), "bonus_kwh": 15},
    **{"daily_credit": 1, "credit_kwh": 0.09},
)
def au_zerohero(slots):
    total = sum(
        s.bought * (0.57 if s.within(16, 23) else 0 if s.within(11, 14) else 0.49) - s.sold * 0.03 for s in slots
    )
    evenings = [[s for s in day if s.within(18, 21)] for day in by_day(slots)]
    sold, earned = (
        [sum(s.sold for s in each) for each in evenings],
        [sum(s.bought for s in each) <= 0.09 for each in evenings],
    )
    assert (max(sold) > 15, 0 < sum(earned) < 31) == (True, True)
    return total - 0.08 * sum(min(kwh, 15) for kwh in sold) - sum(earned) + 31 * 1.1


CALIFORNIA = {"zone": "America/Los_Angeles", "first_day": "2027-05-15", "standing_charge": 0.79}
CALIFORNIA |= {"summer_peak_price": 0.61, "summer_off_peak_price": 0.4}
CALIFORNIA |= {"winter_peak_price": 0.38, "winter_off_peak_price": 0.35}


@contract(**CALIFORNIA, summer_part_peak_price=0.45, winter_part_peak_price=0.36, export_price=read_csv(PLAIN))
def us_pge_e_elec(slots):
    total = 31 * 0.79
    for s in slots:
        peak, part, off = (0.61, 0.45, 0.4) if s.at.month == 6 else (0.38, 0.36, 0.35)
        total += s.bought * (peak if s.within(16, 21) else off if s.within(0, 15) else part)
        total -= s.sold * tabled(s.at.month, not s.is_workday, s.at.hour)
    return total


@contract(**CALIFORNIA, baseline_credit=0.08, baseline_kwh=9.8, billing_day=15)
def us_pge_e_tou_c(slots):
    rates = {6: (0.4, 0.61), 5: (0.35, 0.38)}
    energy, kwh = sum(s.bought * rates[s.at.month][s.within(16, 21)] for s in slots), sum(s.bought for s in slots)
    assert kwh > 31 * 9.8
    return energy - 0.08 * 31 * 9.8 + 31 * 0.79


def month_of_readings(zone, first_day, minutes):
    """A home that draws and feeds in at any hour, and on every third evening sells its battery."""
    first, random = datetime.fromisoformat(first_day).replace(tzinfo=zone), Random(first_day)
    last = (first.replace(day=1) + timedelta(days=32)).replace(day=first.day)
    slots = []
    for instant in range(int(first.timestamp()), int(last.timestamp()), 60 * minutes):
        at = datetime.fromtimestamp(instant, zone)
        kw = -random.uniform(3, 8) if at.day % 3 == 0 and at.hour >= 17 else random.triangular(-3, 8, 1)
        slots.append(Slot(at, round(kw, 3), minutes / 60, round(random.uniform(-0.05, 0.4), 4)))
    return slots, last.timestamp()


def total_cost(values, zone, minutes, slots, end):
    """The site's own sum. Its plans know nothing of the readings."""
    grid = device_settings("grid", "grid", "Grid", values | {"import_meter": ["sensor.grid"]})
    options = SiteOptions.read({"period_minutes": minutes, "horizon_hours": 24 * DAYS_PER_PLAN + 1})
    settings = Settings(zone, options, (grid, device_settings("house", "load", "House", {"power_kw": 0.5})))
    samples = [Sample(slot.at.timestamp(), slot.kw) for slot in slots]
    turns = [*(day[0].at.timestamp() for day in list(by_day(slots))[::DAYS_PER_PLAN]), end]
    meter, books, memory = DeviceMeter(grid, grid.kind.flow_meters(grid)[0][0]), Savings(), Memory()

    def plan_at(now):
        ahead = [s for s in slots if 0 <= s.at.timestamp() - now < 3600 * options.horizon_hours] or slots[-1:]
        spot = {"values": [{"start": s.at.isoformat(), "duration": s.hours, "value": s.spot} for s in ahead]}
        readings = defaultdict(lambda: {"sum": [spot | {"missing": "hold"}]})
        return site_plan(build_scenario(settings, readings, memory, now))

    plan = plan_at(turns[0])
    memory = remember(settings, memory, plan.devices, turns[0])
    for start, now in pairwise(turns):
        opening, read = PlanSnapshot.of(plan), [each for each in samples if start <= each.at < now]
        memory = remember(settings, memory, plan.devices, now, {("grid", "import_meter"): read})
        plan = plan_at(now)
        books = settle(books, opening, PlanSnapshot.of(plan), {"grid": meter.count(None, read, opening, now)[0]})
    return books.total.cost


@pytest.mark.parametrize("key", CONTRACTS)
def test_a_months_total_cost_is_the_bill(key):
    zone, first_day, minutes, figures, bill = BILLS[key]
    fields = CONTRACTS[key].fields
    assert {each.name for each in fields if each.required} <= figures.keys() <= {each.name for each in fields}
    slots, end = month_of_readings(zone, first_day, minutes)
    assert total_cost(CONTRACTS[key].filled(figures), zone, minutes, slots, end) == pytest.approx(
        bill(slots), abs=0.005
    )
