"""Names that the whole integration shares."""

import logging
from typing import Any

import voluptuous as vol

DOMAIN = "wattahead"
LOGGER = logging.getLogger(__package__)

# Home Assistant makes voluptuous an alias of its own library, which a type checker takes for another.
Schema: Any = vol.Schema
