"""The generated home that `scripts/demo` runs in a real Home Assistant."""
