"""The benchmark, which `scripts/benchmark` runs. A section is a module in `sections` that yields tables."""
