"""An estimate of the memory that solving a model takes, which is kept up while the model is built."""

from __future__ import annotations

from collections.abc import Callable

# In bytes, with HiGHS's copies and the search's. They are fitted to the peaks of the benchmark's largest homes.
LINE_BYTES = 600  # a row or a column
ENTRY_BYTES = 120
EITHER_OR_BYTES = 200
ELASTIC_FACTOR = 1.7  # the firm problem is still held
MIP_FACTOR = 4.0
DEVICE_BYTES = 250  # in each period, as it is read and replayed
TYPICAL_DEVICE_BYTES = 2600  # held in each period, on average over a home that has every kind
SIDE_BYTES = 24  # of a mode's clause, in one period
START_BYTES = 120  # each start that a timetable may give a run
# While one stock's path is sought, for each period: each period of its least times; and its modes.
LOCK_BYTES, PRICED_LOCK_BYTES = 350, 850
MODES_BYTES, MAX_MODES_BYTES = 40_000, 50e6
OUTCOME_BYTES = 800  # while a battery is hedged, for each outcome and period

Admit = Callable[[float, float], None]
"""Is told the bytes that are held and those that are borrowed, and raises if the work must not go on."""


class Size:
    """The bytes that are held throughout a solve, and the most that any one of its steps borrows on top."""

    def __init__(self, admit: Admit | None = None, factor: float = 1.0) -> None:
        self.held_bytes = self.borrowed_bytes = 0.0
        self._admit, self._factor = admit or (lambda held, borrowed: None), factor

    def hold(self, more_bytes: float) -> None:
        self.held_bytes += self._factor * more_bytes
        self._admit(self.held_bytes, self.borrowed_bytes)

    def borrow(self, step_bytes: float) -> None:
        self.borrowed_bytes = max(self.borrowed_bytes, step_bytes)
        self._admit(self.held_bytes, self.borrowed_bytes)
