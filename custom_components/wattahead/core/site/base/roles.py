"""The roles that devices have in a home."""

from __future__ import annotations

from enum import Enum, auto


class SiteRole(Enum):
    """A kind's role in a home, which is all that other kinds know of it."""

    GRID = auto()
    SOLAR = auto()
    LOAD = auto()  # it draws what its forecast says
    BATTERY = auto()  # it stores energy for the home
    CONSUMER = auto()  # the plan chooses when it draws
    WIRING = auto()
    EQUIPMENT = auto()  # it has no power of its own
