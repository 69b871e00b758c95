"""A site's sources and meters, each with what was last read from it and how far that reaches."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any
from zoneinfo import ZoneInfo

from homeassistant.core import HomeAssistant, callback

from ..card.payload import Json
from ..core.schema.fields import Field
from ..core.schema.quantities import Unit
from ..core.schema.spans import Item
from ..core.site.base.away import AWAY_CALENDAR
from ..core.site.base.clock import read_instant
from ..core.site.base.fields import PluggedInField, SiteField
from ..core.site.base.kind import Settings
from ..core.site.base.problems import Problem
from ..core.site.cycle.fallback import LastGood, LastGoodReading, subject_of
from ..core.site.cycle.scenario import sources_of
from ..core.site.inputs.source_history import is_forecast, known_until
from ..core.site.inputs.sources import SOURCE_KEYS, Source
from ..helpers.texts import Wording
from ..sources.flow_meters import flow_reader
from .command import PageRequest


@callback
def provider_titles(hass: HomeAssistant) -> dict[str, str]:
    """The title of each config entry, by its id."""
    return {entry.entry_id: entry.title for entry in hass.config_entries.async_entries()}


def source_rows(
    settings: Settings,
    last_good: LastGood | None,
    problems: Sequence[Problem],
    titles: Mapping[str, str],
    wording: Wording,
    now: float,
) -> list[Json]:
    """A row for each source, as of the last try to plan, which has no readings if it failed early. For the executor."""
    rows, troubled = [], {problem.subject.removesuffix("/learning") for problem in problems}
    for source in sources_of(settings):
        device, subject, field = settings.with_id(source.place[0]), subject_of(source.place), str(source.place[1])
        good = (last_good or {}).get(subject)
        if good is None:
            state = "lost" if subject in troubled else "unread" if last_good is None else "unneeded"
        else:
            state = "lost" if good.lost_at is not None else "doubtful" if subject in troubled else "read"
        row: Json = {
            "name": device.name,
            "label": wording.labels(device.kind.name).get(field, field),
            "origins": [titles.get(each, each) for each in _origins(source.options)],
            "state": state,
        }
        rows.append(row | (_reading(source, good, settings.zone, now) if good else {}))
    return rows


@callback
def meter_rows(request: PageRequest) -> Iterator[Json]:
    """A row for each meter, as it reads now."""
    for meter in request.site.days.meters:
        reader = flow_reader(meter)
        sample = reader.read(request.hass, 0)
        row: Json = {
            "name": meter.device.name,
            "origins": reader.entity_ids,
            "state": "lost" if reader.error else "read",
        }
        if not reader.error:
            value, unit = (sample.total_kwh, "kWh") if sample.power_kw is None else (sample.power_kw, "kW")
            states = filter(None, map(request.hass.states.get, reader.entity_ids))
            row |= {"value": value, "unit": unit, "reported_at": min(each.last_reported_timestamp for each in states)}
        yield row


@callback
def away_rows(request: PageRequest) -> Iterator[Json]:
    """A row for the site's calendar of absences, if it has one."""
    site = request.site
    if isinstance(named := site.config_entry.data.get(AWAY_CALENDAR.name), Mapping):
        is_lost = any(problem.subject == AWAY_CALENDAR.name for problem in site.health.problems)
        row: Json = {"name": site.config_entry.title, "is_away": True, "origins": _origins(named)}
        yield row | {"state": "lost" if is_lost else "read" if site.data.last_good is not None else "unread"}


def _origins(options: Item) -> list[str]:
    named = (options[key] for key in sorted(SOURCE_KEYS & options.keys()))
    return [str(each) for value in named for each in (value if isinstance(value, list) else [value])]


def _reading(source: Source, good: LastGoodReading, zone: ZoneInfo, now: float) -> Json:
    """A reading's present value or its range, and the instant at which it ends."""
    reading, told = good.reading, dict[str, object](read_at=good.at)
    if good.boundaries:
        values = reading
        told |= {"until": good.boundaries[-1], "is_learned": True}
    elif isinstance(reading, Mapping | list):
        rows = reading["values"] if isinstance(reading, Mapping) else reading
        ahead = [row for row in rows if read_instant(row.get("end") or row["datetime"], zone) > now]
        values = [row["value"] for row in ahead if "value" in row]
        if is_forecast(reading):
            until = known_until(reading, now, zone)
            told |= {"until": until} if until > now else {"has_run_out": True}
            if source.field.unit is Unit.PRICE and good.firm_until and now < good.firm_until < until:
                told["firm_until"] = good.firm_until
        else:
            return told | {"events": len(ahead)}
    else:
        values = [reading]
        told["has_no_forecast"] = source.field.unit is Unit.PRICE
    return told | _amounts(values, source.field)


def _amounts(values: Sequence[Any], field: Field) -> Json:
    """The lowest and the highest of some values, in one unit."""
    if not values:
        return {}
    if isinstance(field, PluggedInField):
        return {"is_on": bool(values[0])}
    is_share = isinstance(values[0], str) and values[0].endswith("%")
    numbers = [float(each.removesuffix("%")) if isinstance(each, str) else each for each in values]
    scale = 100 if field.unit is Unit.RATIO and not is_share else 1
    unit = (
        "%"
        if is_share or field.unit is Unit.RATIO
        else (isinstance(field, SiteField) and field.symbol) or field.unit.symbol
    )
    return {"value": scale * min(numbers), "high": scale * max(numbers), "unit": unit}
