"""Device types that a program brings with it."""

from __future__ import annotations

from collections.abc import Mapping

from ...errors import quote
from .. import DEVICE_TYPES, Device

OwnType = type[Device]


def with_built_in(own: Mapping[str, OwnType]) -> dict[str, type[Device]]:
    """All the types that one planner knows."""
    for name in own:
        if name in DEVICE_TYPES:
            raise ValueError(f"the device type {quote(name)} is built in; choose another name")
    return {**DEVICE_TYPES, **own}
