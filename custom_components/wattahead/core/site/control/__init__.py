"""From a plan and the live meters to one steady command for each device."""
