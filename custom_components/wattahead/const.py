"""Names that the whole integration shares."""

import logging

DOMAIN = "wattahead"
LOGGER = logging.getLogger(__package__)
