"""Keeps the core's books from Home Assistant's meters, and shows the cost and the saving."""

from .keeper import Bookkeeper

__all__ = ["Bookkeeper"]
