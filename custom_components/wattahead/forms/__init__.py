"""Forms, generated from the tables of fields."""

from .context import async_context
from .form import Form, FormArguments, refusal
from .review import GO_BACK, Review

__all__ = ["GO_BACK", "Form", "FormArguments", "Review", "async_context", "refusal"]
