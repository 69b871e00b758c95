"""Ways to look at what a source gives."""

from datetime import datetime
from zoneinfo import ZoneInfo

from homeassistant.util import dt as dt_util

from custom_components.wattahead.core.schema.fields import Field, Shape
from custom_components.wattahead.core.site.inputs.sources import Source
from custom_components.wattahead.sources import QUANTITY_UNITS, SourceReader, async_gather


def field(kind):
    return Field(kind, Shape.SERIES, QUANTITY_UNITS[kind])


def source(kind="import_price", **options):
    return Source(("device", kind), field(kind), options)


async def read(home, kind="import_price", **data):
    """The answer of `read_forecast`, with times as the local clock shows them, and the offset's hours."""
    intervals = (await home.action("read_forecast", kind=kind, **data))["intervals"]
    return [(row["start"][8:16] + row["start"][19:22], minutes(row), round(row["value"], 6)) for row in intervals]


def minutes(row):
    return (datetime.fromisoformat(row["end"]) - datetime.fromisoformat(row["start"])).total_seconds() / 60


async def reader(home, *sources):
    inputs = await async_gather(home.hass, sources)
    return SourceReader(inputs, ZoneInfo(home.hass.config.time_zone), dt_util.utcnow().timestamp())


async def summary(home, kind="import_price", **options):
    wanted = source(kind, **options)
    return (await reader(home, wanted)).summary(wanted).replace("\N{EN DASH}", "-")


async def firmness(home, kind="import_price", **options):
    wanted = source(kind, **options)
    return [interval.firm for interval in (await reader(home, wanted)).forecast(wanted).intervals]
