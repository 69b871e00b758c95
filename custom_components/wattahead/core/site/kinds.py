"""Everything that a site can hold. A preset is one more entry here."""

from __future__ import annotations

from ..devices import DEVICE_TYPES
from .kind import Kind
from .runs import Run, with_clock_window

KINDS: dict[str, Kind] = {name: Kind(name, tuple(device.FIELDS)) for name, device in DEVICE_TYPES.items()}
KINDS["schedulable_load"] = Run("schedulable_load", with_clock_window(KINDS["schedulable_load"].fields))
