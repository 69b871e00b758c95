"""Solving: a linear program first, and whole choices only where it cheats. Nothing here knows a device."""
