"""A site's own history, simulated: planned, unplanned, and with perfect foresight. See docs/reference/backtest.md."""

from .loop import CancelledError
from .run import backtest

__all__ = ["CancelledError", "backtest"]
