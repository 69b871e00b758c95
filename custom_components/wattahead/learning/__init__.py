"""Feeds the core's forecasts from the recorder, and keeps what the recorder does not."""

from .journal import async_forget
from .learned import Learned
from .learner import Learner
from .preview import async_check_meters

__all__ = ["Learned", "Learner", "async_check_meters", "async_forget"]
