"""What Home Assistant knows, as values that a scenario takes.

`async_gather` collects states and providers' answers on the event loop. `SourceReader` reads them in any thread.
"""

from .choices import async_choices, async_providers
from .companions import with_companions
from .forecast import Forecast, InputGoneError, InputLostError, Interval, needs_person
from .gather import Inputs, async_gather
from .options import KIND_UNITS, OPTIONS, Kind, entity_ids
from .providers import Choice
from .reader import SourceReader
from .watcher import InputWatcher
from .weather import async_weather_rows

__all__ = [
    "KIND_UNITS",
    "OPTIONS",
    "Choice",
    "Forecast",
    "InputGoneError",
    "InputLostError",
    "InputWatcher",
    "Inputs",
    "Interval",
    "Kind",
    "SourceReader",
    "async_choices",
    "async_gather",
    "async_providers",
    "async_weather_rows",
    "entity_ids",
    "needs_person",
    "with_companions",
]
