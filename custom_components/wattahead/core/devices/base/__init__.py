"""What the scenario's devices share."""
