"""Reads history files: for each source that names a column, evenly spaced means in its field's own unit."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Sequence
from datetime import tzinfo

import numpy as np

from ...errors import ScenarioError, quote
from ...forecast.history import DAY, History
from ...site.sources import Place, Source
from ...timeline import read_datetime
from ..files import FileError, read_text


def read_history(paths: Sequence[str], sources: Iterable[Source], zone: tzinfo) -> dict[Place, History]:
    """The history of each source that has a `column`, by its place, with its `scale` applied and NaN for gaps.

    Each has its own start, end and step. Times without an offset are read in `zone`. Raises `ScenarioError`.
    """
    try:
        tables = [list(csv.DictReader(read_text(path).splitlines())) for path in paths]
    except FileError as error:
        raise ScenarioError(str(error)) from None
    return {source.place: _read(source, tables, zone) for source in sources if "column" in source.options}


def _read(source: Source, tables: list[list[dict[str, str]]], zone: tzinfo) -> History:
    name = source.options["column"]
    rows = [row for table in tables for row in table if name in row and "time" in row]
    if len(rows) < 2:
        raise ScenarioError(f"no history file has a column {quote(name)}", field=str(source.place[1]))
    moments = [read_datetime(row["time"]) for row in rows]
    seconds = np.array([round((at if at.tzinfo else at.replace(tzinfo=zone)).timestamp()) for at in moments])
    step = int(np.gcd.reduce(np.diff(seconds), initial=DAY))
    values = np.full((seconds.max() - seconds.min()) // step + 1, np.nan)
    values[(seconds - seconds.min()) // step] = [float(row[name] or "nan") for row in rows]
    return History(float(seconds.min()), step, values * source.options.get("scale", 1.0))
