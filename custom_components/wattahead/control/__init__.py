"""The live layer between a site's plan and its devices."""

from .live import LiveControl, async_forget_commands

__all__ = ["LiveControl", "async_forget_commands"]
