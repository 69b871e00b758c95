"""Simulated devices on loopback, for Home Assistant's real integrations to talk to."""
