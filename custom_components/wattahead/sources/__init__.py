"""What Home Assistant knows, as values that a scenario takes.

`async_gather` collects states and providers' answers on the event loop. `SourceReader` reads them in any thread.
"""

from .choices import async_choices, async_providers
from .companions import with_companions
from .forecast import Forecast, InputGoneError, InputLostError, Interval, needs_person
from .gather import Inputs, async_gather
from .options import OPTIONS, QUANTITY_UNITS, Quantity, entity_ids
from .providers import Choice
from .reader import SourceReader
from .watcher import InputWatcher
from .weather import async_weather_rows

__all__ = [
    "OPTIONS",
    "QUANTITY_UNITS",
    "Choice",
    "Forecast",
    "InputGoneError",
    "InputLostError",
    "InputWatcher",
    "Inputs",
    "Interval",
    "Quantity",
    "SourceReader",
    "async_choices",
    "async_gather",
    "async_providers",
    "async_weather_rows",
    "entity_ids",
    "needs_person",
    "with_companions",
]
