"""What Home Assistant knows, as values that a scenario takes."""

from .entities import EntityReader, InputLostError, entity_ids, snapshot
from .states import States
from .watcher import InputWatcher
from .weather import WeatherForecasts

__all__ = ["EntityReader", "InputLostError", "InputWatcher", "States", "WeatherForecasts", "entity_ids", "snapshot"]
