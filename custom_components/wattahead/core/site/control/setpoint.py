"""Notices a battery that stays at a forced power after it has been told otherwise. Its own meter is enough for that."""

from __future__ import annotations

from math import inf

from .driver import NOTHING_KW, SMALL_SHARE
from .moment import Moment

DOUBT_SECONDS = 660  # three more tries; after those, a small difference is the meter's or the inverter's loss


class LastSetpoint:
    """Powers are positive while charging, and 0 stands for a mode that forces none."""

    def __init__(self) -> None:
        self._kw, self._left_at = 0.0, inf

    def unheeded_kw(self, told_kw: float, drawn_kw: float | None) -> float:
        """How much more than `told_kw` the earlier setpoint is, if the meter still shows that one. Otherwise 0."""
        if drawn_kw is None or not self._kw or abs(self._kw - told_kw) <= NOTHING_KW:
            return 0.0
        off_kw = abs(drawn_kw - self._kw)
        return self._kw - told_kw if off_kw <= SMALL_SHARE * abs(self._kw) and off_kw < abs(drawn_kw - told_kw) else 0.0

    def is_recent(self, moment: Moment) -> bool:
        """Whether it was taken back only a short while ago."""
        return not moment.has_reached(min(self._left_at, moment.now) + DOUBT_SECONDS)

    def note(self, told_kw: float, is_unheeded: bool, now: float) -> None:
        """A command takes the place of the last once that one no longer shows."""
        if is_unheeded:
            self._left_at = min(self._left_at, now)
        else:
            self._kw, self._left_at = told_kw, inf
