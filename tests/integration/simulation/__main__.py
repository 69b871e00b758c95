"""Runs the loop for `DAYS [HOME [SEED]]`, and prints its faults and each day's sizes as JSON, for the benchmark."""

import gc
import json
import sys
import tempfile
from pathlib import Path

from .clock import freeze_time

# isort: split
import psutil
from homeassistant.helpers.event import _TRACK_STATE_CHANGE_DATA
from homeassistant.util.async_ import get_scheduled_timer_handles

from .loop import ClosedLoop
from .verdict import CHECKS, bills
from .world import DAY

START = "2027-10-08T12:00+02:00"  # on the 23rd day the clocks go back, and the month ends


def sizes(hass, loop):
    gc.collect()
    by_entity = hass.data[_TRACK_STATE_CHANGE_DATA].callbacks
    files = Path(hass.config.path(".storage")).glob("wattahead.*")
    return {
        "objects": len(gc.get_objects()),
        "resident_mb": psutil.Process().memory_info().rss / 1e6,
        "listeners": sum(hass.bus.async_listeners().values()) + sum(map(len, by_entity.values())),
        "timers": sum(not timer.cancelled() for timer in get_scheduled_timer_handles(hass.loop)),
        "store_kb": sum(file.stat().st_size for file in files) / 1000,
    }


def main(days, home="market", seed=2):
    by_day = {}

    def measure(hass):
        if (day := int((loop.now - loop.start) // DAY)) not in by_day:
            by_day[day] = sizes(hass, loop)

    with tempfile.TemporaryDirectory() as folder, freeze_time() as clock:
        loop = ClosedLoop(Path(folder), clock, seed=int(seed), start=START, days=days, home=home)
        loop.run(measure)
    counts = {
        "plans": len({moment.plan_start for moment in loop.moments}),
        "runs": sum(len(appliance.runs) for appliance in loop.house.appliances.values()),
        "outages": sum(outage.start < loop.end for outage in loop.trouble.outages),
        "restarts": len(loop.started_at) - 1,
        "reloads": sum(reload < loop.end for reload in loop.trouble.reloads),
    }
    control = {
        "writes_per_day": {name: count / days for name, count in sorted(loop.house.writes.items())},
        "repeats_per_day": {name: each.repeats / days for name, each in loop.house.batteries.items()},
        "bills": list(bills(loop)),
        "ignored": sum(battery.ignored for battery in loop.house.batteries.values()),
    }
    faults = [fault for check in CHECKS for fault in check(loop)]
    print(json.dumps({"days": by_day, "counts": counts, **control, "faults": faults}))


main(int(sys.argv[1]), *sys.argv[2:])
