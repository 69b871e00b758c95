"""Feeds the core's forecasts from the recorder, and keeps what the recorder does not."""

from .learned import LearnedState
from .learner import Learner
from .preview import async_check_meters

__all__ = ["LearnedState", "Learner", "async_check_meters"]
