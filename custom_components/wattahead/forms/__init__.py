"""Forms, generated from the tables of fields."""

from .checks import async_check_device
from .form import Form
from .inputs import Context

__all__ = ["Context", "Form", "async_check_device"]
