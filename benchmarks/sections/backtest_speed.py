"""The backtest command's CPU time and share of the foresight saving, against version 0.1's in the same run."""

from __future__ import annotations

import json
import os
import resource
import subprocess
import sys
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from ..backtests import HOME_YEAR
from ..options import Options
from ..report import Table
from ..shared import SHARED, BenchmarkError, Json

ROOT = Path(__file__).parents[2]
RELEASE, PACKAGE = "a5fd336", "custom_components/wattahead/core"
FIRST_DAY = date(2012, 4, 2)
DEMO_DAYS_SHARE = 8  # the release takes over a minute for each of that home's days


def _between(start: str, end: str, value: float) -> Json:
    return {"from": start, "to": end, "value": value}


_PRICES = [_between("00:00", "06:00", 0.18), _between("06:00", "17:00", 0.26), _between("17:00", "00:00", 0.38)]
_AT_HOME = [_between("18:00", "07:00", 1)]
DEMO: Json = {
    "time_zone": "Australia/Sydney",
    "time_limit_seconds": 60,  # so that a busy machine cuts no search short
    "devices": [
        {"type": "grid", "name": "grid", "import_price": _PRICES, "export_price": 0.07, "limit_kw": 17},
        {"type": "solar", "name": "roof", "forecast_kw": {"column": "solar_kw", "scale": 6}},
        {"type": "load", "name": "house", "power_kw": {"column": "load_kw"}},
        {"type": "battery", "name": "battery", "capacity_kwh": 10, "initial_kwh": 5, "max_power_kw": 5}
        | {"roundtrip_efficiency": 0.9},
        {"type": "hybrid_inverter", "name": "inverter", "limit_kw": 5, "behind": ["roof", "battery"]},
        {"type": "electric_vehicle", "name": "car", "capacity_kwh": 60, "state_of_charge": "50%"}
        | {"plugged_in": _AT_HOME, "departures": [{"at": "07:00"}]},
        {"type": "water_heater", "name": "hot water", "temperature_c": 55, "volume_litres": 200, "power_kw": 2},
        {"type": "heating", "name": "heat pump", "temperature_c": 20.5, "min_c": 20, "max_c": 22}
        | {"insulation": "good", "floor_area_m2": 120, "max_power_kw": 3}
        | {"outdoor_c": [_between("09:00", "18:00", 9), _between("18:00", "09:00", 4)]},
        {"type": "schedulable_load", "name": "dishwasher", "power_kw": 1.1, "duration_hours": 2}
        | {"earliest_start": "08:00", "finish_by": "22:00"},
    ],
}


def run(options: Options) -> Iterator[Table]:
    """The solar home on its own half hours and on a site's default periods, and the demo's devices."""
    solar_home = json.loads((SHARED / "data" / "solar_home.json").read_text(encoding="utf-8"))
    by_default = {key: value for key, value in solar_home.items() if key not in ("period_minutes", "horizon_hours")}
    homes = {
        "A battery, half hours": (solar_home, *HOME_YEAR, 3),
        "A battery, five minutes": (by_default, FIRST_DAY, options.days, 3),
        "The demo's devices": (DEMO, FIRST_DAY, max(options.days // DEMO_DAYS_SHARE, 1), 4),
    }
    headings = ("Home", "From", "Days", "0.1, CPU s", "Now, CPU s", "Times as fast", "Share then", "Share now")
    table = Table("Backtests", headings)
    with TemporaryDirectory() as name:
        folder = Path(name)
        packages = _release(folder), ROOT / PACKAGE
        for home, (site, first, days, least) in homes.items():
            (then, old), (now, new) = (_backtest(package, site, first, days, folder) for package in packages)
            times = table.at_least(then / now, least, ".1f")
            shares = f"{old:.3f}", table.at_least(new, old, ".3f")
            table.add(home, str(first), str(days), f"{then:.0f}", f"{now:.0f}", times, *shares)
    yield table


def _release(folder: Path) -> Path:
    """The release's package, unpacked from the repository's history."""
    archive = subprocess.run(["git", "archive", RELEASE, PACKAGE], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        raise BenchmarkError(f"it needs a clone that has the commit {RELEASE}")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder / PACKAGE


def _backtest(package: Path, site: Json, first: date, days: int, folder: Path) -> tuple[float, float]:
    """The CPU seconds that a package's command takes, and the share that it earns."""
    (link := folder / "wattahead").unlink(missing_ok=True)
    link.symlink_to(package)
    (folder / "site.json").write_text(json.dumps(site), encoding="utf-8")
    arguments = ["site.json", str(SHARED / "data/ausgrid_home.csv"), f"--from={first}", f"--days={days}", "--json"]
    command, before = [sys.executable, "-m", "wattahead", "backtest", *arguments], _children_seconds()
    env = os.environ | {"PYTHONPATH": str(folder)}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, check=False)
    if done.returncode:
        raise BenchmarkError(done.stderr[-2000:])
    return _children_seconds() - before, round(json.loads(done.stdout)["share_of_perfect_saving"], 3)


def _children_seconds() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime
