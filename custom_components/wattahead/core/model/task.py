"""An unbroken run as a record, for a problem in which runs are too many to be columns of one matrix."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..arrays import Floats
from .order import Gap
from .run import Profile


@dataclass(eq=False)
class Task:
    key: str
    node: str
    profile: Profile
    starts: Floats  # a row for each time that it takes place, and a column for each allowed candidate, in order
    costs: Floats  # of each candidate, beside its power, against leaving the run out
    is_required: bool
    is_running: bool
    uses: Mapping[str, int]
    gap: Gap
    follows: list[Task] = field(default_factory=list)
