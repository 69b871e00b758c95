"""The entity classes that the platforms add."""
