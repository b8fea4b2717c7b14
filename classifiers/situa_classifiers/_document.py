"""The base of everything that is stored as JSON and validated on load."""

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import InitErrorDetails

Place = tuple[str | int, ...]
# For a field that earlier releases lack. Unless it is used, the document is the text that they wrote and can read.
ONLY_IF_USED = Field(exclude_if=lambda value: not value)


class Document(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def problem_at(place: Place, message: str) -> ValidationError:
    """A finding about several fields, pinned to the one that should change."""
    details = InitErrorDetails(type="value_error", loc=place, input=None, ctx={"error": ValueError(message)})
    return ValidationError.from_exception_data("Scenario", [details])
