"""What a command's entity tells of the plan ahead.

Any change of that entity makes an automation write to the device. So the outlook is renewed with each write, and
on its own only seldom, when it has become misleading.
"""

from __future__ import annotations

from dataclasses import dataclass

MIN_RENEWAL_SECONDS = 6 * 3600  # between two renewals that no write brought: at most four more writes a day


@dataclass(frozen=True)
class Outlook:
    """What lies ahead for a device. A kind adds its own fields; the plain one tells nothing."""

    def is_outdated_by(self, new: Outlook, now: float) -> bool:
        """Whether this one misleads enough to be worth a write."""
        return False
