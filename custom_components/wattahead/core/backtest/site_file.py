"""A site's settings as one JSON object: a scenario without its start."""

from __future__ import annotations

from collections.abc import Mapping
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from ..errors import ScenarioError, quote, with_suggestion
from ..forecast.sun import Location
from ..messages import Message
from ..planning.scenario import MAX_DEVICES
from ..schema.fields import Field, Shape
from ..schema.parser import FieldParser, each
from ..schema.quantities import Currency
from ..schema.reader import read_name, refuse_unknown
from ..schema.series import read_choice
from ..schema.spans import Item, check_keys, read_items
from ..site.base.away import Absence
from ..site.base.clock import read_instant
from ..site.base.kind import DeviceSettings, Settings
from ..site.base.options import SITE_FIELDS, SiteOptions
from ..site.kinds import KINDS, device_settings

_DEGREES = (Field("latitude", Shape.QUANTITY, low=-90, high=90), Field("longitude", Shape.QUANTITY, low=-180, high=180))
KEYS = ("time_zone", "currency", "devices", "away", *(field.name for field in (*SITE_FIELDS, *_DEGREES)))


def read_site(document: Item) -> tuple[Settings, Location | None]:
    """The settings and the location in a site file. A device's id is its name."""
    if "start" in document:
        raise ScenarioError(Message("not_in_site", "is no part of a site; a backtest has its own"), field="start")
    refuse_unknown(document, KEYS)
    _check_currency(document)
    items = document.get("devices")
    if not isinstance(items, list) or not 0 < len(items) <= MAX_DEVICES:
        raise ScenarioError(
            Message("not_device_list", "must be a list of 1 to {limit} devices", limit=MAX_DEVICES), field="devices"
        )
    devices: dict[str, DeviceSettings] = {}
    for number, item in enumerate(items, 1):
        device = _device(item, number)
        if devices.setdefault(device.id, device) is not device:
            raise ScenarioError(Message("name_taken", "is the name of another device too"), device.name, "name")
    for device in devices.values():
        _check_names(device, list(devices))
    zone = _zone(document)
    settings = Settings(zone, SiteOptions.read(document), tuple(devices.values()), _absences(document, zone))
    return settings, _location(document)


def _device(item: object, number: int) -> DeviceSettings:
    if not isinstance(item, Mapping):
        raise ScenarioError(
            Message(
                "item_not_object", "item {number} must be an object, not {value}", number=number, value=quote(item)
            ),
            field="devices",
        )
    name, field = f"#{number}", "name"
    try:
        name, field = read_name(item.get("name")), "type"
        kind = read_choice(item.get("type"), tuple(KINDS))
        field = ""
        refuse_unknown(item, ["type", "name", *(own.name for own in KINDS[kind].fields)])
    except ScenarioError as error:
        cause = Message("required", "is required") if field and field not in item else error.cause
        raise ScenarioError(cause, name, error.field or field) from None
    return device_settings(name, kind, name, {key: value for key, value in item.items() if key not in ("type", "name")})


def _check_names(device: DeviceSettings, names: list[str]) -> None:
    """Refuse a name that no device has. A live site drops it, since there it is that of a deleted device."""
    for field in (own for own in device.kind.fields if own.shape is Shape.NAMES and own.name in device.values):
        named = device.values[field.name]
        for name in named if isinstance(named, list) else [named]:
            if isinstance(name, str) and name not in names:
                cause = Message("not_of_type", "{name} is no {type}", name=quote(name), type="device")
                raise ScenarioError(with_suggestion(cause, name, names), device.name, field.name)


def _check_currency(document: Item) -> None:
    code = document.get("currency", "EUR")
    if not isinstance(code, str) or Currency().whole_units(code.strip().lower()) != 1:
        raise ScenarioError(
            Message("not_currency", "must be a currency's code, like EUR, not {value}", value=quote(code)),
            field="currency",
        )


def _zone(document: Item) -> ZoneInfo:
    try:
        return ZoneInfo(read_name(name := document.get("time_zone")).strip())
    except (ZoneInfoNotFoundError, ValueError, OSError):
        cause = Message("not_time_zone", "must be an IANA name like Europe/Amsterdam, not {value}", value=quote(name))
        raise ScenarioError(
            cause if "time_zone" in document else Message("required", "is required"), field="time_zone"
        ) from None


def _absences(document: Item, zone: ZoneInfo) -> tuple[Absence, ...]:
    def absence(item: Item) -> Absence:
        check_keys(item, ("start",), ("end",))
        found = Absence(read_instant(item["start"], zone), read_instant(item["end"], zone) if "end" in item else None)
        if found.until < found.start:
            raise ScenarioError(Message("ends_before_starts", "ends before it starts"))
        return found

    try:
        return tuple(each(read_items(document.get("away", [])), absence))
    except ScenarioError as error:
        raise ScenarioError(error.cause, field="away") from None


def _location(document: Item) -> Location | None:
    if not any(field.name in document for field in _DEGREES):
        return None
    degrees = []
    for field in _DEGREES:
        if field.name not in document:
            raise ScenarioError(
                Message("half_a_location", "is required, or else leave out both latitude and longitude"),
                field=field.name,
            )
        try:
            degrees.append(FieldParser(field, Currency()).number(document[field.name]))
        except ScenarioError as error:
            raise ScenarioError(error.cause, field=field.name) from None
    return Location(*degrees)
