"""The real saving: the metered bill against the same home with no planner. See docs/reference/savings.md."""

from .accounts import Savings, Sums, settle, turned
from .interval import PlanSnapshot

__all__ = ["PlanSnapshot", "Savings", "Sums", "settle", "turned"]
