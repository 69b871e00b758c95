"""One cycle of a site: build its scenario, share out the plan, remember, and steer."""
