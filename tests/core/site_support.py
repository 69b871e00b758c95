"""Short ways to describe a site, plan it and steer it."""

import json
from datetime import datetime
from zoneinfo import ZoneInfo

from wattahead.planning.scenario import read_scenario
from wattahead.site.base.kind import Settings, SiteState
from wattahead.site.base.memory import Memory
from wattahead.site.base.metering import Sample
from wattahead.site.base.options import SiteOptions
from wattahead.site.cycle.plan import SitePlan
from wattahead.site.cycle.remembering import read_memory, stored_memory
from wattahead.site.cycle.scenario import build_scenario
from wattahead.site.kinds import device_settings

from tests.core.support import solve

ZONE = ZoneInfo("Europe/Amsterdam")
CHEAP_AT_NOON = [{"from": "12:00", "to": "14:00", "value": 0.1}, {"from": "14:00", "to": "12:00", "value": 0.3}]
GRID = device_settings("g", "grid", "Grid", {"import_price": CHEAP_AT_NOON})
METERED_GRID = {"import_price": 0.3, "import_meter": ["sensor.grid"]}
HOUR = 3600
MIDNIGHT = datetime(2026, 1, 15, tzinfo=ZONE).timestamp()  # a Thursday
NOON = datetime(2026, 6, 4, 12, tzinfo=ZONE).timestamp()


def instant(text):
    return datetime.fromisoformat(text).replace(tzinfo=ZONE).timestamp()


def site(*devices, **options):
    return Settings(ZONE, SiteOptions.read({"period_minutes": 30, "horizon_hours": 36, **options}), devices)


def appliance(device_id="w", **values):
    usual = {"power_kw": 2, "duration_hours": 1.5, "earliest_start": "08:00", "finish_by": "20:00"}
    return device_settings(device_id, "schedulable_load", device_id, usual | values)


def device(kind, values, key="it"):
    return device_settings(key, kind, key, {name: value for name, value in values.items() if value is not None})


def grid(price, **values):
    return device("grid", {"import_price": price, **values}, "grid")


def car(**values):
    """50 kWh and half full, with no losses. Each ampere is 0.5 kW, so it charges at 3 to 5 kW."""
    usual = {"capacity_kwh": 50, "state_of_charge": "50%", "target": "70%", "departures": [{"at": "04:00"}]}
    charger = {"max_current_a": 10, "phases": 2, "voltage_v": 250, "efficiency": 1}
    return device("electric_vehicle", usual | charger | values)


def hourly(*devices, hours=6):
    return site(*devices, period_minutes=60, horizon_hours=hours)


def site_plan(built):
    return SitePlan.of(built, read_scenario(built.scenario), solve(built.scenario))


def restarted(settings, memory):
    """The memory after it has been through strict JSON."""
    return read_memory(settings, json.loads(json.dumps(stored_memory(memory), allow_nan=False)))


class Planned:
    """A site's plan, and the share of the device whose id is "it"."""

    def __init__(self, settings, memory=None, now=MIDNIGHT):
        made = site_plan(build_scenario(settings, {}, memory or Memory(), now))
        self.plan, self.plans, self.own = made.json, made.devices, made.devices["it"]
        self.misses = [
            (miss.sentence, (miss.at - MIDNIGHT) / HOUR, {key: str(amount) for key, amount in miss.figures.items()})
            for miss in made.misses().get("it", ())
        ]

    def __getitem__(self, key):
        return self.own.result[key]


def steered_site(**devices):
    """Four hours in quarters. Each device is a type and its values."""
    named = (device_settings(name, kind, name, values) for name, (kind, values) in devices.items())
    return site(*named, period_minutes=15, horizon_hours=4)


def scheduled(settings, now=NOON):
    """The plan as steering needs it, and as JSON."""
    made = site_plan(build_scenario(settings, {}, Memory(), now))
    return made.schedule(), made.json


def look(controller, settings, schedule, now=NOON, **powers_kw):
    fields = {"grid": "import_meter", "battery": "power_meter", "out": "export_meter"}
    samples = {
        ("grid" if name == "out" else name, fields.get(name, "meter")): [Sample(now, kw)]
        for name, kw in powers_kw.items()
    }
    return controller.update(SiteState(settings, Memory(), now, samples=samples), schedule)
