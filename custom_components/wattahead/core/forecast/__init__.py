"""Forecasts as pure functions of history. Times are epoch seconds, and NaN is a gap."""
