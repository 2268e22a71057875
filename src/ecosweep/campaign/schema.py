"""The keys of a campaign file, and errors about them in the user's words.

Each mapping is checked on its own, where the loader reaches it, so that a slot with several
allowed forms gives one error about the form that was meant.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal, TypeVar

from pydantic import Field, ValidationError

from ecosweep.analyses.options import Count, Strict
from ecosweep.errors import InputError, suggestion


class CampaignEntry(Strict):
    name: str | None = Field(None, description="Names the results folder. By default the file's.")
    title: str | None = None
    studies: dict[str, Any] = Field(min_length=1)


class StudyEntry(Strict):
    analysis: str
    title: str | None = None
    model: dict[str, Any]
    options: dict[str, Any] | None = None
    parameters: dict[str, Any] | None = None


class IntegrodifferenceEntry(Strict):
    type: Literal["integrodifference"]
    growth: Any = Field(description="A formula in n, or labels mapped to formulas.")
    kernel: Any = Field(description="A formula in x, a data file, or labels mapped to those.")
    habitat: dict[str, Any] | None = None


class MapEntry(Strict):
    type: Literal["map"]
    growth: Any = Field(description="A formula in n, or labels mapped to formulas.")


class PhenologyEntry(Strict):
    type: Literal["phenology"]
    emergence: Any = Field(description="A density in t and P, or labels mapped to densities.")
    offspring: str | float = Field(description="Eggs for each adult that survive the winter.")
    mortality: str | float = Field(description="The death rate of adults. It may be negative.")
    competition: str | float = Field(description="The coefficient of quadratic competition.")
    diffusion: str | float = Field(0, description="Of adults, during the season.")
    kernel: Any = Field(None, description="Spreads the eggs after the season, in its place.")
    habitat: dict[str, Any] | None = None


class HabitatEntry(Strict):
    length: str | float | None = None
    velocity: str | float | None = None


class MeasuredEntry(Strict):
    file: str = Field(description="A table, relative to the campaign file.")
    column: str = Field(description="The header of the signed displacements.")


class RangeEntry(Strict):
    start: float = Field(alias="from")
    to: float
    points: Count | None = Field(None, ge=1)
    step: float | None = None
    scale: Literal["linear", "log"] = "linear"


Entry = TypeVar("Entry", bound=Strict)
_EXPECTED = {
    "float_type": "a number",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "string_type": "text",
    "dict_type": "a mapping of keys to values",
    "model_type": "a mapping of keys to values",
}


@contextmanager
def under(*key: str | int) -> Iterator[None]:
    """Errors raised inside are about this part of the document."""
    try:
        yield
    except InputError as error:
        raise error.under(*key) from None


def describe(value: object) -> str:
    if value is None:
        return "nothing"
    if isinstance(value, dict | list):
        return "a mapping" if isinstance(value, dict) else "a list"
    return f'"{value}"' if isinstance(value, str) else str(value).lower()


def checked(entry: type[Entry], data: object) -> Entry:
    try:
        return entry.model_validate(data)
    except ValidationError as failure:
        errors = failure.errors()
    # A misspelt key is also a missing one, and the spelling is the better message.
    error = min(errors, key=lambda error: error["type"] != "extra_forbidden")
    key, kind = error["loc"][:1], error["type"]
    if kind == "extra_forbidden":
        known = [field.alias or name for name, field in entry.model_fields.items()]
        raise InputError(f'unknown key "{key[0]}". {suggestion(str(key[0]), known)}', key)
    if kind == "missing":
        raise InputError(f'the key "{key[0]}" is missing. Add it here.')
    if kind == "too_short":
        raise InputError("this is empty. Add at least one entry.", key)
    if kind == "literal_error":
        choices = error["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        hint = suggestion(str(error["input"]), choices)
        raise InputError(f"unknown value {describe(error['input'])}. {hint}", key)
    if len(error["loc"]) > 1 and error["loc"][1] == "str":
        expected = "a number or a formula"
    else:
        expected = _EXPECTED.get(kind) or error["msg"].replace("Input should be", "a value")
    raise InputError(f"expected {expected}, but found {describe(error['input'])}", key)
