"""Forms, generated from the tables of fields."""

from .context import async_context
from .form import Form, FormArguments, refusal
from .review import GO_BACK, Review, Settled, settled_by

__all__ = ["GO_BACK", "Form", "FormArguments", "Review", "Settled", "async_context", "refusal", "settled_by"]
