"""Heating or cooling: a thermal load whose building is guessed from its size and kind."""
