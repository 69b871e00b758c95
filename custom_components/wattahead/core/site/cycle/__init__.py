"""One turn of a site: build its scenario, share out the plan, remember, and steer."""
