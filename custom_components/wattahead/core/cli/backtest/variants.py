"""The variants of a site that `--set` asks for."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any

from ...backtest.published import KNOWN_AHEAD, PUBLISHED_AT
from ...backtest.site_file import KEYS
from ...errors import ScenarioError, quote, suggest
from ...site.kinds import KINDS
from ..history.options import OPTIONS

KeyPath = list[str | int]

MAX_VARIANTS = 64
COLUMN_OPTIONS = (*OPTIONS, PUBLISHED_AT, KNOWN_AHEAD, "missing")


@dataclass(frozen=True)
class Variant:
    """A changed site, and its changes by the name that was typed before the `=`."""

    site: dict[str, object]
    changes: dict[str, object]

    @property
    def label(self) -> str:
        """The variant's changes as text; empty for the unchanged site."""
        return ", ".join(f"{name}={written(value)}" for name, value in self.changes.items())


def variants_of(site: dict[str, Any], changes: Sequence[str]) -> list[Variant]:
    """A variant for every combination of the `--set` values. The site must be valid."""
    paths: dict[str, KeyPath] = {}
    choices = []
    for change in changes:
        name, _, values = (part.strip() for part in change.partition("="))
        try:
            if name in paths:
                raise ScenarioError("is given twice; list its values together, as in 5,10,15")
            choices.append(_values(values))
            paths[name] = _key_path([device["name"] for device in site["devices"]], name)
        except ScenarioError as error:
            raise ScenarioError(f"--set {quote(name)} {error.cause}") from None
    if (count := prod(map(len, choices))) > MAX_VARIANTS:
        raise ScenarioError(f"--set makes {count:,} variants; the limit is {MAX_VARIANTS}")
    variants = [Variant(deepcopy(site), dict(zip(paths, values, strict=True))) for values in product(*choices)]
    for variant in variants:
        for name, value in variant.changes.items():
            _put(variant.site, paths[name], deepcopy(value), name)
    return variants


def written(value: object) -> str:
    """A value as it would be typed after `--set`."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


@contextmanager
def about(label: str) -> Iterator[None]:
    """Put the variant's label in front of any error raised inside."""
    try:
        yield
    except ScenarioError as error:
        raise ScenarioError(f"with {label}: {error}" if label else str(error)) from None


def _values(text: str) -> list[Any]:
    """The values of one `--set`: JSON, or else words between commas, since a shell strips quotation marks."""
    with suppress(ValueError, RecursionError):
        if values := _from_json(f"[{text}]"):
            return list({written(value): value for value in values}.values())
    if text.startswith(("[", "{")):
        raise ScenarioError("has values that are not valid JSON; put single quotation marks around it all")
    words = [word.strip() for word in text.split(",")]
    if not all(words):
        raise ScenarioError("lacks a value; write it like battery.capacity_kwh=5,10,15")
    return [_word(word) for word in dict.fromkeys(words)]


def _word(text: str) -> Any:
    try:
        return _from_json(text)
    except (ValueError, RecursionError):
        return text


def _from_json(text: str) -> Any:
    return json.loads(text, parse_constant=str)


def _key_path(devices: list[str], name: str) -> KeyPath:
    """The keys that lead to the named setting in the site. A device's name may itself hold a full stop."""
    if name in KEYS and name != "devices":
        return [name]
    if matches := [device for device in devices if name.startswith(f"{device}.")]:
        device = max(matches, key=len)
        return ["devices", devices.index(device), *name[len(device) + 1 :].split(".")]
    if "." not in name:
        raise ScenarioError("must name a device and its field, like battery.capacity_kwh, or a setting of the site")
    raise ScenarioError(f"names no device of the site; {suggest(name.partition('.')[0], devices)}")


def _known_keys(holder: dict[str, Any], path: KeyPath) -> Sequence[str]:
    """The keys that the site, a device or a column may have."""
    if len(path) != 3:
        return KEYS if len(path) == 1 else COLUMN_OPTIONS
    kind = KINDS.get(str(holder.get("type")).strip().lower())
    return [field.name for field in kind.fields] if kind else []


def _put(site: dict[str, object], path: KeyPath, value: object, name: str) -> None:
    """Set the value at a path in the site. None leaves the field out, but a misspelt one stays to be refused."""
    holder: Any = site
    for key in path[:-1]:
        holder = holder[key] if isinstance(key, int) else holder.get(key)
        if key != "devices" and not isinstance(holder, dict):
            raise ScenarioError(f"--set {quote(name)} reaches into {quote(key)}, which is not an object in the site")
    if value is None and (path[-1] in holder or path[-1] in _known_keys(holder, path)):
        holder.pop(path[-1], None)
    else:
        holder[path[-1]] = value
