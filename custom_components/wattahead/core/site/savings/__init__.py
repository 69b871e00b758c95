"""The real saving: the metered bill against the same home unplanned, page by page. docs/reference/savings.md has the method."""

from .accounts import Savings, Sums, settle, turned
from .interval import PlanSnapshot

__all__ = ["PlanSnapshot", "Savings", "Sums", "settle", "turned"]
