"""The `battery`: any store of energy, with its fields, its inverter's modes and its reasons."""
