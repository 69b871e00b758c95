"""The `grid`: its prices and limits, its peak charges, and the bill."""
