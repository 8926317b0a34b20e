"""The `report` section of a recipe."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, FiniteFloat, TypeAdapter, field_validator

from vtlnkit.settings import Settings


class ReportSpec(Settings):
    """What the report breaks the errors down by, and how it counts phones."""

    by: dict[str, tuple[float, ...] | Literal["auto", "each"]] = Field(default_factory=dict)
    """Columns of the tests' corpora, such as `[age, dialect]`. `{age: [8, 10]}` gives the numbers
    at which a new band starts, `each` keeps all the values apart, and `auto` chooses the bands. By
    default up to six columns that have numbers or a few categories."""
    lexicon: Path | None = None
    """Pronunciations for the phone error rate. By default the lexicon of the recipe's `model`."""

    @field_validator("by", mode="before")
    @classmethod
    def _may_be_names(cls, given: Any) -> Any:
        names = [given] if isinstance(given, str) else given or []
        if isinstance(names, list | tuple) and all(isinstance(name, str) for name in names):
            return dict.fromkeys(names, "auto")
        if not isinstance(given, dict):
            return given
        return {name: as_bands(bands) for name, bands in given.items()}


def as_bands(given: Any) -> Any:
    """`auto`, `each` or a list of numbers, from what a user may write for them."""
    if given in (None, "", [], ()):
        return "auto"
    if given in ("auto", "each"):
        return given
    try:
        return TypeAdapter(list[FiniteFloat]).validate_python(
            given if isinstance(given, list | tuple) else [given]
        )
    except ValueError:
        raise ValueError(
            "give the numbers at which a new band starts, such as [8, 10], or `each` or `auto`"
        ) from None
