"""The real saving: the metered bill against the same home unplanned, page by page. docs/savings.md has the method."""

from .accounts import Books, Sums, settle, turned
from .page import Opening

__all__ = ["Books", "Opening", "Sums", "settle", "turned"]
