"""What a recipe of `kind: vowels` holds."""

from pathlib import Path
from typing import Literal

from pydantic import Field, field_validator

from vtlnkit.normalize.vowels.methods import METHODS, VowelSettings
from vtlnkit.recipe.places import Located
from vtlnkit.recipe.schema import Name
from vtlnkit.settings import Settings


class VowelTest(Settings):
    """A table of formants."""

    path: Path
    """Hillenbrand's `vowdata.dat`, or a table with the columns speaker, vowel, F1, F2 and F3."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The table's headings for `speaker`, `vowel`, `f1`, `f2`, `f3`, `group`, `gender` and `age`,
    where they are not the usual ones, as in {speaker: informant, f1: F1_50}."""
    repeats: Literal["tokens", "speakers"] = "tokens"
    """`speakers` counts each repetition of a speaker's vowels as a speaker of its own."""
    keep_missing: bool = False
    """Keep the speakers with missing formants, on the values that they have."""
    groups: tuple[str, ...] | None = None
    """The groups to pair as subject and reference. By default those of man, woman and child that
    the table has."""


class VowelSystem(VowelSettings):
    """A normaliser and its settings."""

    method: str = "none"
    """`none`, `linear`, `mse`, `mse-clamped`, `mae`, `mae-clamped`, `bayes`, `lobanov` or
    `nearey`."""
    paper: dict[str, float] = Field(default_factory=dict)
    """Published accuracies in percent, by test, to show beside the measured ones."""

    @field_validator("method")
    @classmethod
    def _is_known(cls, name: str) -> str:
        if name not in METHODS:
            raise ValueError(f"`{name}` is not a method; choose from {', '.join(METHODS)}")
        return name


class VowelRecipe(Located):
    """A recipe that says `kind: vowels` normalises tables of formants and recognises their vowels,
    as [vowels.md](vowels.md) describes. Any other is of `kind: speech`."""

    format: Literal["1"] = "1"
    """The version of the recipe format."""
    name: str = "vowels"
    """The title of the report. By default the name of the file."""
    description: str | None = None
    """What the report says under its title."""
    include: tuple[str, ...] = ()
    """Other vowel recipes to start from."""
    tests: dict[Name, VowelTest] = Field(min_length=1)
    """The tables, by name."""
    systems: dict[Name, VowelSystem] = Field(min_length=1)
    """The normalisers, by name."""
    versions: dict[str, str] = Field(default_factory=dict)
    """Written into a resolved recipe, and not read."""
