"""The day record: what was planned, measured and written in the last week, and each day's cost and saving."""

from .quarters import PastDevice, Quarters, quarters
from .recorder import DayRecorder

__all__ = ["DayRecorder", "PastDevice", "Quarters", "quarters"]
