"""Values that a site reads from sources, and what stands in where they end."""
