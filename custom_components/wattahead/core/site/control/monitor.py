"""When a command is sent again, because the device does not do as it was told."""

from __future__ import annotations

from bisect import bisect_right
from math import inf
from typing import Literal

from .context import ControlContext

RESEND_SECONDS = (120, 240, 600, 900)  # from the first mismatch; the last interval repeats
ANSWER_SECONDS = 120  # a device and its meter get this long after every write
OBEYS_SECONDS = 60  # a shorter agreement may be chance

Obedience = Literal["uncontrolled", "unchecked", "obeys", "differs", "disobeys"]
"""A device "differs" while it departs from its command, until that has had to be sent again."""


class CommandMonitor:
    """Decides when to resend a command. Its count runs on through new commands, until one is obeyed."""

    def __init__(self) -> None:
        self.since = inf
        self.problem_text: str | None = None
        """The mismatch, once the command has had to be sent again."""
        self._resent_at = -inf
        self._obeys_since = inf

    def obedience(self, can_be_checked: bool) -> Obedience:
        """What is known of a device that has a command."""
        if self.problem_text:
            return "disobeys"
        if self.since < inf and self._obeys_since == inf:
            return "differs"
        return "obeys" if can_be_checked else "unchecked"

    def forget(self) -> None:
        """Reset the count, because the device obeys or has no command."""
        self.since, self.problem_text, self._resent_at = inf, None, -inf

    def must_resend(self, mismatch: str | None, issued_at: float, context: ControlContext) -> bool:
        """Record the device's present mismatch, and say whether its command is due to be sent again."""
        if mismatch is None:
            self._obeys_since = min(self._obeys_since, context.now)
            if self._resent_at == -inf or context.has_reached(self._obeys_since + OBEYS_SECONDS):
                self.forget()
            elif self._resent_at < self.since + RESEND_SECONDS[-1]:  # it is not reported yet, and must not be now
                self.problem_text = None
            return False
        self.since, self._obeys_since = min(self.since, context.now), inf
        self.problem_text = self.problem_text or (mismatch if self._resent_at > -inf else None)
        done = bisect_right(RESEND_SECONDS, self._resent_at - self.since)
        due = self.since + RESEND_SECONDS[done] if done < len(RESEND_SECONDS) else self._resent_at + RESEND_SECONDS[-1]
        if not context.has_reached(max(due, issued_at + ANSWER_SECONDS)):
            return False
        self.problem_text, self._resent_at = mismatch, context.now
        context.has_reached(context.now + ANSWER_SECONDS)
        return True
