"""A hot-water tank: a store whose level is its heat above 0 °C, and whose capacity is at 100 °C.

So its percentage full is its temperature, and retention with a steady gain is its loss to the room around it.
"""
