"""The core's backtest for a configured site, on what the recorder has kept."""

from .action import BACKTEST_SCHEMA, async_backtest

__all__ = ["BACKTEST_SCHEMA", "async_backtest"]
