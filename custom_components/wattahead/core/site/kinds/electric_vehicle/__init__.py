"""The kind `electric_vehicle`: a car, and the commands for its charger."""
