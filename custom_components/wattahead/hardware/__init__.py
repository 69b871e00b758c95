"""Steers inverters, chargers and picked entities through the integrations that the owner already has."""
