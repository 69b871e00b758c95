"""The kind `battery`: a home battery, and the commands for its inverter."""
