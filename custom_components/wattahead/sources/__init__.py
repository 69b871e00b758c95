"""What Home Assistant knows, as values that a scenario takes."""

from .entities import EntityReader, InputLostError, entity_ids, snapshot
from .watcher import InputWatcher

__all__ = ["EntityReader", "InputLostError", "InputWatcher", "entity_ids", "snapshot"]
