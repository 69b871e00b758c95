"""Forms, generated from the tables of fields."""

from .context import async_context
from .form import Form
from .refusal import refusal
from .review import GO_BACK, Review

__all__ = ["GO_BACK", "Form", "Review", "async_context", "refusal"]
