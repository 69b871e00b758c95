"""The handlers of the actions that `services.py` registers."""
