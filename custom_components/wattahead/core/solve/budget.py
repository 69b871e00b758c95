"""How long a solve may take and how large it may be, and the ways in which it ends without a plan."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf
from threading import Event
from time import monotonic


class NoSolutionError(Exception):
    """The solver gives no plan; the message says why."""


class TooLargeError(NoSolutionError):
    """Solving would take too much memory, or could not be stopped in time."""


@dataclass(frozen=True)
class Budget:
    """A solve's deadline, the event that cancels it, and its greatest size."""

    began: float  # on the monotonic clock, as is the deadline
    deadline: float
    cancelled: Event
    max_bytes: float = inf
    max_held_bytes: float = inf  # the steps that cannot be cut short take time in proportion to these

    def admit(self, held_bytes: float, borrowed_bytes: float = 0.0) -> None:
        """Raise `TooLargeError` for work of this estimated size, or `NoSolutionError` if no time is left."""
        self.seconds_left()
        if held_bytes > self.max_held_bytes or held_bytes + borrowed_bytes > self.max_bytes:
            raise TooLargeError("the scenario is too large to solve in its memory and time limits")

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
