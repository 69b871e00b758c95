"""Solving: a linear relaxation first, and discrete choices only where it violates them. Nothing here knows a device."""
