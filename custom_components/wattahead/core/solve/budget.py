"""How long a solve may take, and the ways in which it ends without a plan."""

from __future__ import annotations

from dataclasses import dataclass, replace
from threading import Event
from time import monotonic


class NoSolutionError(Exception):
    """The solver gives no plan; the message says why."""


@dataclass(frozen=True)
class Budget:
    """A solve's deadline, and the event that cancels it."""

    began: float  # on the monotonic clock, as is the deadline
    deadline: float
    cancelled: Event

    def seconds_left(self) -> float:
        """The seconds until the deadline. Raises `NoSolutionError` if there are none, or after a cancel."""
        if self.cancelled.is_set():
            raise NoSolutionError("the solve was cancelled")
        if (left := self.deadline - monotonic()) <= 0:
            raise NoSolutionError("the time limit passed before the solver had a plan")
        return left

    def has_spent(self, share: float) -> bool:
        return monotonic() > self.began + share * (self.deadline - self.began)

    def share(self, share: float) -> Budget:
        """A budget for this share of the time that is left."""
        now = monotonic()
        return replace(self, deadline=now + share * (self.deadline - now))
