"""When a battery's mode ends, and its coming charge and export windows, for inverters that take time slots."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

from ...control.outlook import Outlook

OVERDUE_SECONDS = 900  # a command may be held for a while after its planned end
NEAR_SECONDS = 12 * 3600  # a later window will move again, and the command will change before it comes
MOVED_SECONDS = 1800
MOVED_PERCENT = 10
MOVED_POWER_SHARE = 0.25


@dataclass(frozen=True)
class Stretch:
    """A time with one command."""

    start: float
    end: float
    mode: str
    power_kw: float  # its mean
    target_percent: int | None  # None unless it forces a power


@dataclass(frozen=True)
class Window:
    """A time of forced charging or export. `power_kw` reaches the target at its end."""

    starts_at: float
    ends_at: float
    power_kw: float
    target_percent: int


@dataclass(frozen=True)
class BatteryOutlook(Outlook):
    """A battery's outlook. `ends_at` is None unless the plan has the mode now, and another later."""

    ends_at: float | None = None
    charge_windows: tuple[Window, ...] = ()
    export_windows: tuple[Window, ...] = ()

    @classmethod
    def of(cls, mode: str, stretches: Sequence[Stretch]) -> BatteryOutlook:
        """The outlook of a battery that is in `mode`, from the plan's stretches from now on."""
        changes = [next(same) for _, same in groupby(stretches, lambda each: each.mode)]
        charge, export = (
            tuple(
                Window(each.start, each.end, each.power_kw, each.target_percent)
                for each in stretches
                if each.mode == forced and each.target_percent is not None
            )
            for forced in ("charge", "export")
        )
        return cls(changes[1].start if len(changes) > 1 and changes[0].mode == mode else None, charge, export)

    def is_outdated_by(self, new: Outlook, now: float) -> bool:
        """Whether the mode has outlasted its end, or a near window has really moved."""
        if not isinstance(new, BatteryOutlook) or (self.ends_at is not None and now >= self.ends_at + OVERDUE_SECONDS):
            return True
        pairs = (self.charge_windows, new.charge_windows), (self.export_windows, new.export_windows)
        return sum(_differing_seconds(*pair, now) for pair in pairs) > MOVED_SECONDS


def _differing_seconds(old: Sequence[Window], new: Sequence[Window], now: float) -> float:
    """For how much of the near future two lists of windows would have an inverter do different things."""
    edges = {min(max(at, now), now + NEAR_SECONDS) for each in (*old, *new) for at in (each.starts_at, each.ends_at)}
    spans = pairwise(sorted(edges))
    return sum(end - start for start, end in spans if _differ(_window_at(old, start), _window_at(new, start), now))


def _window_at(windows: Sequence[Window], instant: float) -> Window | None:
    return next((each for each in windows if each.starts_at <= instant < each.ends_at), None)


def _differ(old: Window | None, new: Window | None, now: float) -> bool:
    if old is None or new is None:
        return old is not new
    if new.starts_at <= now:  # the command itself has its power and target
        return False
    is_power_off = abs(old.power_kw - new.power_kw) > MOVED_POWER_SHARE * max(old.power_kw, new.power_kw)
    return is_power_off or abs(old.target_percent - new.target_percent) > MOVED_PERCENT
