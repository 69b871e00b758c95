"""The sites that `--set` makes of one."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any

from ...backtest.site_file import KEYS
from ...errors import ScenarioError, quote, suggest

Json = dict[str, Any]
Way = list[str | int]

MAX_VARIANTS = 64


@dataclass(frozen=True)
class Variant:
    """A site, and by what was typed before the `=` the values that it was given."""

    site: Json
    changes: Json

    @property
    def label(self) -> str:
        """Empty for the site as it is."""
        return ", ".join(f"{name}={written(value)}" for name, value in self.changes.items())


def variants_of(site: Json, changes: Sequence[str]) -> list[Variant]:
    """Every combination. The site must be one that can be read."""
    ways: dict[str, Way] = {}
    choices = []
    for change in changes:
        name, _, values = (part.strip() for part in change.partition("="))
        try:
            if name in ways:
                raise ScenarioError("is given twice; list its values together, as in 5,10,15")
            choices.append(_values(values))
            ways[name] = _way(site, name)
        except ScenarioError as error:
            raise ScenarioError(f"--set {quote(name)} {error.cause}") from None
    if (count := prod(map(len, choices))) > MAX_VARIANTS:
        raise ScenarioError(f"--set makes {count:,} variants; the limit is {MAX_VARIANTS}")
    variants = [Variant(deepcopy(site), dict(zip(ways, values, strict=True))) for values in product(*choices)]
    for variant in variants:
        for name, value in variant.changes.items():
            _put(variant.site, ways[name], deepcopy(value), name)
    return variants


def written(value: object) -> str:
    """As it could have been typed."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


@contextmanager
def about(label: str) -> Iterator[None]:
    """Errors name the variant."""
    try:
        yield
    except ScenarioError as error:
        raise ScenarioError(f"with {label}: {error}" if label else str(error)) from None


def _values(text: str) -> list[Any]:
    """JSON, or else words between commas: a shell takes the quotation marks off "10 kWh"."""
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


def _way(site: Json, name: str) -> Way:
    """A device's name may itself hold a full stop."""
    if name in KEYS and name != "devices":
        return [name]
    devices = [device["name"] for device in site["devices"]]
    if matches := [device for device in devices if name.startswith(f"{device}.")]:
        device = max(matches, key=len)
        return ["devices", devices.index(device), *name[len(device) + 1 :].split(".")]
    if "." not in name:
        raise ScenarioError("must name a device and its field, like battery.capacity_kwh, or a setting of the site")
    raise ScenarioError(f"names no device of the site; {suggest(name.partition('.')[0], devices)}")


def _put(site: Json, way: Way, value: object, name: str) -> None:
    """Null leaves the field out."""
    holder: Any = site
    for key in way[:-1]:
        holder = holder[key] if isinstance(key, int) else holder.get(key)
        if key != "devices" and not isinstance(holder, dict):
            raise ScenarioError(f"--set {quote(name)} reaches into {quote(key)}, which is not an object in the site")
    if value is None and way[-1] in holder:
        del holder[way[-1]]
    else:
        holder[way[-1]] = value
