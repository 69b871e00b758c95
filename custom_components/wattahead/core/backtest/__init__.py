"""A site's own history, lived again: planned, unplanned, and with perfect foresight. See docs/reference/backtest.md."""

from .loop import CancelledError
from .run import backtest

__all__ = ["CancelledError", "backtest"]
