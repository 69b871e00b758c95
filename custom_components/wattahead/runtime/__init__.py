"""The parts of a running site, which the coordinator holds together."""
