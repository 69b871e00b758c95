"""A home through time, in two pure functions.

`build_scenario`: settings, readings, memory and the time give the scenario for now.
`remember`: memory and the plan that was followed give the next memory.
"""
