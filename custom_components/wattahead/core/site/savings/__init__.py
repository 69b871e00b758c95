"""The real saving: the metered bill against the same home with no planner. See docs/reference/savings.md."""

from .accounts import Savings, Sums, settle, turned
from .comparison import comparison
from .interval import PlanSnapshot

__all__ = ["PlanSnapshot", "Savings", "Sums", "comparison", "settle", "turned"]
