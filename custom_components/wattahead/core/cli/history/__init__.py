"""Reads history files as people have them: for each source that names a column, evenly spaced means."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import tzinfo
from fnmatch import fnmatch
from functools import cache
from pathlib import Path

import numpy as np

from ...errors import ScenarioError, quote, suggest
from ...forecast.history import History
from ...schema.quantities import Currency
from ...site.inputs.sources import Place, Source
from ..files import FileError, read_text
from .column import Column
from .joining import join
from .layouts import layout_of
from .options import ColumnOptions, Note
from .registers import NoRowsError

MAX_FILES = 400
LARGEST_TOTAL_MB = 128


def read_history(paths: Sequence[str], sources: Iterable[Source], zone: tzinfo, note: Note) -> dict[Place, History]:
    """The history of each source that has a `column`, by its place: in its field's unit, scaled, NaN for gaps.

    Each has its own start, end and step. Times without an offset are read in `zone`. What is taken for granted is
    told to `note`. Raises `ScenarioError`.
    """
    tell, wanted = cache(note), {}
    for source in sources:
        if "column" in source.options:
            with _about(source.place):
                wanted[source.place] = ColumnOptions.read(source, zone)
    if not wanted:
        return {}
    columns, names = _find_columns(list(dict.fromkeys(paths)), wanted, tell)
    histories, currency = {}, Currency()
    for place, asked in wanted.items():
        with _about(place):
            if not columns[place]:
                raise ScenarioError(_not_found(asked, names))
            histories[place] = join(columns[place], asked, currency, tell)
    _check_sums(histories, wanted)
    used = {column.path for found in columns.values() for column in found}
    for path in (path for path in names if path not in used):
        tell(f"{path} has none of the site's columns, and is not used")
    return histories


def _check_sums(histories: Mapping[Place, History], wanted: Mapping[Place, ColumnOptions]) -> None:
    """Refuse a sum of columns that takes away more than it adds."""
    sums: dict[Place, list[float]] = {}
    for place, asked in wanted.items():
        if asked.is_term and asked.field.low == 0:
            sums.setdefault(place[:2], []).append(float(np.nanmean(histories[place].values)))
    for place, means in sums.items():
        if len(means) > 1 and sum(means) < 0:
            with _about(place):
                raise ScenarioError(
                    "is a sum that takes away more than it adds; a home uses import + solar − export, so only the "
                    'export has "scale": -1'
                )


def _find_columns(
    paths: Sequence[str], wanted: Mapping[Place, ColumnOptions], note: Note
) -> tuple[dict[Place, list[Column]], dict[str, list[str]]]:
    """Each source's columns, and the names in each file. One file is in memory at a time."""
    _check_sizes(paths)
    columns: dict[Place, list[Column]] = {place: [] for place in wanted}
    names, sought = {}, [name for asked in wanted.values() for name in asked.names]
    unmatched: dict[Place, NoRowsError] = {}
    for path in paths:
        try:
            layout = layout_of(path, read_text(path), sought, note)
        except FileError as error:
            raise ScenarioError(str(error)) from None
        names[path] = layout.names
        for place, asked in wanted.items():
            with _about(place):
                try:
                    columns[place] += layout.find(asked) if _may_be_in(asked, path) else []
                except NoRowsError as error:
                    unmatched.setdefault(place, error)
    for place in (place for place in unmatched if not columns[place]):
        with _about(place):
            raise unmatched[place]
    return columns, names


def _check_sizes(paths: Sequence[str]) -> None:
    if len(paths) > MAX_FILES:
        raise ScenarioError(f"there are {len(paths):,} history files; the limit is {MAX_FILES}")
    try:
        total = sum(Path(path).stat().st_size for path in paths if Path(path).is_file())
    except OSError:
        return  # reading the file tells why
    if total > LARGEST_TOTAL_MB * 2**20:
        raise ScenarioError(f"the history files are together larger than the limit of {LARGEST_TOTAL_MB} MB")


def _may_be_in(wanted: ColumnOptions, path: str) -> bool:
    names = (path, Path(path).name)
    return not wanted.files or any(name == file or fnmatch(name, file) for name in names for file in wanted.files)


def _not_found(wanted: ColumnOptions, names: Mapping[str, list[str]]) -> str:
    paths = [path for path in names if _may_be_in(wanted, path)]
    if not paths:
        return f"no history file is named {quote(wanted.files[0])}" if names else "needs a history file"
    where = f"{paths[0]} has no" if len(paths) == 1 else "no history file has a"
    known = [name for path in paths for name in names[path][:200]]
    return f"{where} column {quote(wanted.names[0])}; {suggest(wanted.names[0], known)}"


@contextmanager
def _about(place: Place) -> Iterator[None]:
    try:
        yield
    except ScenarioError as error:
        raise ScenarioError(error.cause, str(place[0]), str(place[1])) from None
