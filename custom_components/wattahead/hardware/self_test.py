"""Tries each mode for a short while, and judges it by the measured power."""

from collections.abc import Sequence
from math import inf

from homeassistant.util import dt as dt_util

from ..core.site.control.adapter import Instruction, Trial
from .record import SelfTestReport

WORKS, UNTOLD, FAILS = "works", "untold", "fails"
RIGHT, REVERSED = "right", "reversed"
OUTCOMES = PASSED, UNCLEAR, FAILED = "passed", "unclear", "failed"
LEAST_SECONDS = 60  # for a trial, from its last write
WRITING_SECONDS = 90  # for its writes, beyond the least time between commands


def outcome(report: SelfTestReport) -> str:
    """A report in one word."""
    if report.sign == REVERSED or FAILS in report.modes.values():
        return FAILED
    return PASSED if set(report.modes.values()) == {WORKS} else UNCLEAR


class SelfTest:
    """One run of a self-test. A mode works if it brings the power into a range that the power was not in before."""

    def __init__(self, trials: Sequence[Trial], read_back_seconds: float, min_seconds: float) -> None:
        self._trials = list(trials)
        self._trial_seconds = max(LEAST_SECONDS, 2 * read_back_seconds)
        self._writing_seconds = WRITING_SECONDS + min_seconds
        self._verdicts: dict[str, str] = {}
        self._sign, self._factor = UNTOLD, 1
        self._before_kw: float | None = None
        self._last_kw: float | None = None
        self._is_written = False
        self.due = inf
        """When the present trial is up."""

    @property
    def instruction(self) -> Instruction | None:
        """What the device is to do now, or None once the test is over."""
        return self._trials[0].instruction if self._trials else None

    def report(self) -> SelfTestReport:
        """The verdicts so far."""
        return SelfTestReport(dt_util.now().isoformat(timespec="seconds"), dict(self._verdicts), self._sign)

    def advance(self, written: Instruction | None, drawn_kw: float | None, now: float) -> bool:
        """Judge the present trial, and say whether it is over. `written` is what the device has been told."""
        trial = self._trials[0]
        self._last_kw = self._last_kw if drawn_kw is None else drawn_kw
        if self.due == inf:
            self._before_kw, self._is_written, self.due = self._last_kw, False, now + self._writing_seconds
        if written == trial.instruction and not self._is_written:
            self._is_written, self.due = True, now + self._trial_seconds
        verdict = self._verdict(trial, drawn_kw) if self._is_written else FAILS
        if verdict != WORKS and now < self.due:
            return False
        earlier = self._verdicts.get(trial.instruction.mode, UNTOLD)
        self._verdicts[trial.instruction.mode] = max(earlier, verdict, key=(UNTOLD, WORKS, FAILS).index)
        self._trials, self.due = self._trials[1:], inf
        return True

    def _verdict(self, trial: Trial, drawn_kw: float | None) -> str:
        before_kw, factor = self._before_kw, self._factor
        if drawn_kw is None or before_kw is None:
            return UNTOLD
        is_open = bool(trial.direction) and self._sign == UNTOLD
        if is_open and trial.fits(-drawn_kw) and not trial.fits(-before_kw) and trial.is_set(-drawn_kw):
            self._sign, self._factor = REVERSED, -1
            return WORKS
        if not trial.fits(factor * drawn_kw):
            return FAILS
        if trial.fits(factor * before_kw) and (trial.is_set(factor * before_kw) or not trial.is_set(factor * drawn_kw)):
            return UNTOLD
        self._sign = RIGHT if is_open else self._sign
        return WORKS
