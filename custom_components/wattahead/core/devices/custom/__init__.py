"""Device types that a program brings with it. Each is a function that declares a device to a `Builder`."""

from __future__ import annotations

import re
from collections.abc import Mapping

from ...errors import quote
from .. import DEVICE_TYPES, Device
from .device import OwnDevice
from .protocol import Builder, OwnType

__all__ = ["Builder", "OwnType", "with_built_in"]


def with_built_in(own: object) -> dict[str, type[Device]]:
    """All the types that one planner knows."""
    if not isinstance(own, Mapping):
        raise TypeError(f"device_types must map names to functions, not be {quote(own)}")
    types = dict(DEVICE_TYPES)
    for name, declare in own.items():
        # A scenario's "type" is read in lower case, so no other name could ever be matched.
        if not isinstance(name, str) or not re.fullmatch("[a-z][a-z0-9_]*", name):
            raise ValueError(f"a device type's name must be like 'my_type', in lower case, not {quote(name)}")
        if name in types:
            raise ValueError(f"the device type {quote(name)} is built in; choose another name")
        if not callable(declare):
            raise TypeError(f"the device type {quote(name)} must be a function of a Builder, not {quote(declare)}")
        types[name] = type(name, (OwnDevice,), {"TYPE": name, "declare": staticmethod(declare)})
    return types
