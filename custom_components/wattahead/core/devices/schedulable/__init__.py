"""The `schedulable_load`: runs that are placed in time."""
