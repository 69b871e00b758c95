"""From a scenario to its plan: read, solve, replay and explain."""
