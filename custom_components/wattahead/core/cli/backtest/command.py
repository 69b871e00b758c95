"""Runs `wattahead backtest`: reads the site and its history, and formats the results."""

from __future__ import annotations

import argparse
import json
import shutil
import sys
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from zoneinfo import ZoneInfo

from ...backtest.published import KNOWN_AHEAD, PUBLISHED_AT
from ...backtest.site_file import read_site
from ...errors import ScenarioError, quote, suggest
from ...forecast.history import History
from ...schema.quantities import Unit
from ...site.base.clock import read_instant
from ...site.cycle.scenario import sources_of
from ...site.inputs.sources import Place, Source
from ..files import FileError, read_json
from ..history import read_history
from ..history.options import Note
from ..plot import check_plottable
from ..progress import progress_bar
from ..text import encodable, printable
from .jobs import BacktestJob, run_jobs
from .plot import draw
from .summary import comparison, summary
from .variants import COLUMN_OPTIONS, Variant, about, variants_of


def run(arguments: argparse.Namespace) -> str:
    """The backtest of the site, or of each of its variants."""
    site = read_json(arguments.site)
    if not isinstance(site, dict):
        raise FileError(arguments.site, 'must hold one JSON object, like {"time_zone": ..., "devices": [...]}')
    if arguments.plot:
        check_plottable(arguments.plot)
        if not Path(arguments.plot).parent.is_dir():
            raise FileError(arguments.plot, "cannot be written: there is no such folder")
    read_site(site)  # its own faults are no variant's
    variants = variants_of(site, arguments.changes)
    jobs = _jobs(variants, arguments.history, arguments.start, arguments.days)
    with progress_bar(sys.stderr) as progress:
        results = run_jobs(jobs, progress)
    labelled = {variant.label: result for variant, result in zip(variants, results, strict=True)}
    if arguments.plot:
        draw(labelled, arguments.plot, jobs[0].settings.zone)
    if arguments.json:
        listed = [{"set": variant.changes, **result} for variant, result in zip(variants, results, strict=True)]
        return json.dumps({"variants": listed} if arguments.changes else results[0], allow_nan=False)
    width = max(shutil.get_terminal_size().columns, 40)
    if len(results) > 1:
        return comparison(variants, results, site.get("currency"), width)
    return summary(results[0], site.get("currency"), width)


def _jobs(variants: Sequence[Variant], paths: Sequence[str], start: str, days: int) -> list[BacktestJob]:
    """A job for each variant. Variants that name the same columns share one reading of the files."""
    note = cache(_note)
    jobs: list[BacktestJob] = []
    read: dict[str, dict[Place, History]] = {}
    for variant in variants:
        with about(variant.label):
            settings, location = read_site(variant.site)
            sources = sources_of(settings)
        span = _span(start, days, settings.zone)
        with about(variant.label if jobs else ""):
            for source in sources:
                _check(source, note)
            key = repr((settings.zone, [(source.place, source.options) for source in sources]))
            if key not in read:
                read[key] = read_history(paths, sources, settings.zone, note)
        jobs.append(BacktestJob(variant.label, settings, location, read[key], *span))
    if not any(read.values()):
        note('the site names no column, as in {"column": "load_kw"}, so the history is not used')
    return jobs


def _span(start: str, days: int, zone: ZoneInfo) -> tuple[float, float]:
    """The backtest's start and end in epoch seconds. Days are those of the local clock."""
    try:
        first = datetime.fromtimestamp(read_instant(start, zone), zone)
        return first.timestamp(), (first + timedelta(days)).timestamp()
    except ScenarioError as error:
        raise ScenarioError(f"--from {error.cause}; write it like 2026-01-15 or 2026-01-15T06:00") from None
    except (ValueError, OverflowError, OSError):
        raise ScenarioError(f"--from {quote(start)} is too far from today") from None


def _check(source: Source, note: Note) -> None:
    device, field = map(str, source.place[:2])
    options = source.options
    if "column" not in options:
        raise ScenarioError('is read from Home Assistant; give a value, or {"column": NAME}', device, field)
    for key in (key for key in options if key not in COLUMN_OPTIONS):
        raise ScenarioError(f"has the unknown option {quote(key)}; {suggest(key, COLUMN_OPTIONS)}", device, field)
    if source.field.unit is Unit.PRICE and options.keys().isdisjoint((PUBLISHED_AT, KNOWN_AHEAD)):
        note(
            f"{field} of {quote(device)} is taken to be known only as each period begins; "
            f'for day-ahead prices, give the column "{PUBLISHED_AT}": "13:00"'
        )


def _note(text: str) -> None:
    if sys.stderr:
        print(encodable(f"Note: {printable(text)}", sys.stderr), file=sys.stderr)
