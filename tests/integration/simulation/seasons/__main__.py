"""Runs `DAYS SEASON SETTINGS [SEED]`, and prints the figures and the faults as JSON. Each day is told on stderr."""

import json
import sys
import tempfile
from pathlib import Path

from ..clock import freeze_time

# isort: split
from ..world import DAY, local
from .loop import SeasonLoop
from .verdict import CHECKS, figures, nothing_goes_wrong, the_car_is_ready


def main(days, season, settings, seed=2):
    def tell(_hass):
        if (loop.now - loop.start) % DAY == 0:
            house, faults = loop.house, [*nothing_goes_wrong(loop), *the_car_is_ready(loop)]
            said = f"{local(loop.now):%a %d}: paid {house.meter.paid:.2f}, {len(house.tank.hot_cycles)} hot cycles"
            print(said, f"and {len(faults)} faults so far", *faults[-1:], file=sys.stderr)

    with tempfile.TemporaryDirectory() as folder, freeze_time() as clock:
        loop = SeasonLoop(Path(folder), clock, season=season, settings=settings, days=int(days), seed=int(seed))
        loop.run(tell)
    faults = [fault for check in CHECKS for fault in check(loop)]
    print(json.dumps({**figures(loop), "kwh": loop.house.kwh, "faults": faults}))


main(*sys.argv[1:])
