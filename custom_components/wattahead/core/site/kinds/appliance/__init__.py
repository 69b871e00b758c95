"""The kind `schedulable_load`: an appliance runs once in each window, and is never moved once it has begun."""
