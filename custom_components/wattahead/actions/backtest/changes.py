"""The settings that a backtest runs on: the site's own, and what is to be tried instead."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...core.backtest.published import KNOWN_AHEAD, PUBLISHED_AT
from ...core.errors import ScenarioError, quote, suggest
from ...core.messages import Message
from ...core.planning.scenario import MAX_DEVICES
from ...core.schema.reader import refuse_unknown
from ...core.schema.spans import Item
from ...core.site.base.kind import DeviceSettings, Settings, about
from ...core.site.inputs.sources import METER_OPTIONS, Place, find_sources, is_source
from ...core.site.kinds import device_settings
from ...forecasting.forecaster import Trained
from ...forecasting.learned import Results
from ...sources import OPTIONS

SCALE = "scale"
_SOURCE_OPTIONS = (*OPTIONS, *sorted(METER_OPTIONS), "statistic_id", "subtract", "submeter")
_SOURCE_OPTIONS += ("method", "peak_kw", "weather", SCALE, PUBLISHED_AT, KNOWN_AHEAD)


def with_fitted(settings: Settings, results: Results) -> Settings:
    """The settings with the constants that were fitted to each device."""
    for place, result in results.items():
        for name, value in result.values.items() if isinstance(result, Trained) else ():
            settings = with_value(settings, (place[0], name), value)
    return settings


def with_changes(settings: Settings, changes: Mapping[str, Item | None]) -> Settings:
    """The settings with changes, by device name. None removes a device or a value, and a `type` adds a device."""
    devices = {device.id: device for device in settings.devices}
    for name, values in changes.items():
        device = settings.find(name)
        if device is None and "type" not in (values or ()):
            known = suggest(name, [each.name for each in settings.devices])
            raise ScenarioError(
                Message(
                    "no_device_named",
                    "no device is named {name}, and a new one needs a 'type'; {suggestion}",
                    name=quote(name),
                    suggestion=known,
                ),
                None,
                "changes",
            )
        if values is None:
            devices.pop(device.id if device else name, None)
        else:
            device = _changed(device or device_settings(name, str(values["type"]), name, {}), values)
            devices[device.id] = device
    if len(devices) > MAX_DEVICES:
        raise ScenarioError(
            Message(
                "makes_too_many_devices",
                "makes {count} devices; the limit is {limit}",
                count=len(devices),
                limit=MAX_DEVICES,
            ),
            field="changes",
        )
    return replace(settings, devices=tuple(devices.values()))


def with_value(settings: Settings, place: Place, value: object) -> Settings:
    """The settings with the value at one place replaced."""
    devices = (
        replace(device, values=_put(device.values, place[1:], value)) if device.id == place[0] else device
        for device in settings.devices
    )
    return replace(settings, devices=tuple(devices))


def scaled(value: Any, factor: float) -> Any:
    """A power's setting with its history multiplied. None if some of it is typed as a table, which has no history."""
    if isinstance(value, int | float):
        return value * factor
    if not isinstance(value, Mapping):
        return None
    if is_source(value) or value.get("actual") or value.get("live"):
        return {**value, SCALE: factor}
    terms = [scaled(term, factor) for term in value.get("sum", [None])]
    return None if None in terms else {**value, "sum": terms}


def _changed(device: DeviceSettings, given: Item) -> DeviceSettings:
    fields, values = device.kind.fields, dict(given)
    with about(device):
        if values.pop("type", device.kind.name) != device.kind.name:
            raise ScenarioError(
                Message("type_is_fixed", "cannot be changed; add a device of another name"), field="type"
            )
        refuse_unknown(values, [field.name for field in fields])
        for source in find_sources(values, fields, (device.id,)):
            if unknown := next((key for key in source.options if key not in _SOURCE_OPTIONS), None):
                cause = Message(
                    "unknown_option",
                    "has the unknown option {option}; {suggestion}",
                    option=quote(unknown),
                    suggestion=suggest(unknown, _SOURCE_OPTIONS),
                )
                raise ScenarioError(cause, field=str(source.place[1]))
    return replace(device, values={key: v for key, v in {**device.values, **values}.items() if v is not None})


def _put(holder: Any, way: Place, value: object) -> Any:
    if not way:
        return value
    key, rest = way[0], way[1:]
    if isinstance(key, str):
        return {**holder, key: _put(holder.get(key), rest, value)}
    if isinstance(holder, Mapping):
        return {**holder, "sum": _put(holder["sum"], way, value)}
    return [_put(item, rest, value) if index == key else item for index, item in enumerate(holder)]
