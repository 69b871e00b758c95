"""A site's files in `.storage`."""
