"""Small adapters to Home Assistant: a config entry's settings, translations and repair issues."""
