"""How a recipe names a corpus and a part of it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from vtlnkit.corpus.synthetic.speakers import Voices
from vtlnkit.settings import Settings


class Holdout(Settings):
    """A split by speaker, balanced over groups, for tuning on held-out training speakers."""

    fold: int = Field(default=1, ge=1)
    """Which fold is held out, counted from 1."""
    of: int = Field(default=4, ge=2)
    """The number of folds."""
    part: Literal["held", "rest"]
    """`held` keeps the speakers of that fold, `rest` all the others."""

    @model_validator(mode="after")
    def _fold_exists(self) -> Self:
        if self.fold > self.of:
            raise ValueError(f"there is no fold {self.fold} of {self.of}; use 1 to {self.of}")
        return self


class CorpusSpec(Settings):
    """A set of utterances."""

    corpus: Literal["kaldi", "sphinx", "csv", "hillenbrand", "fsdd", "tidigits", "synthetic"]
    """The layout on disk. `synthetic` is generated, and needs no files."""
    path: Path | None = None
    """The corpus's folder, or the manifest for `csv`."""
    split: str | None = None
    """A part that the corpus itself defines, such as `train` or `test`. Omitted: all of it."""
    where: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    """Keeps the utterances that match on every field: `id`, `speaker`, `group` or a label. Give
    a value, a list of values or a numeric range such as `5..49`. The group `child` includes
    `boy` and `girl`, and `adult` includes `man` and `woman`."""
    holdout: Holdout | None = None
    """Keeps one fold of the speakers that `where` selects, or all the other folds."""
    speed: float = Field(default=1.0, ge=0.25, le=4.0)
    """Plays the audio this many times faster, which raises every frequency by the same factor."""
    voices: Voices | None = None
    """The speakers to generate, for `synthetic` only."""

    @field_validator("where", mode="before")
    @classmethod
    def _as_lists_of_text(cls, where: object) -> object:
        if not isinstance(where, Mapping):
            return where
        lists = {}
        for field, given in where.items():
            values = given if isinstance(given, list | tuple | range) else [given]
            if not values or not all(isinstance(v, str | int | float) and v != "" for v in values):
                raise ValueError(f"{field} needs a value, a list of values or a range like 5..49")
            lists[field] = tuple(str(value) for value in values)
        return lists

    @model_validator(mode="after")
    def _keys_suit_the_layout(self) -> Self:
        if self.corpus == "synthetic":
            if self.path is not None:
                raise ValueError("a synthetic corpus is generated; remove `path`")
            if self.voices is None:
                raise ValueError("a synthetic corpus needs `voices`, such as {men: 8}")
        elif self.path is None:
            raise ValueError(f"a {self.corpus} corpus needs `path`")
        elif self.voices is not None:
            raise ValueError("`voices` is only for `corpus: synthetic`; remove it")
        if self.split is not None and self.corpus in ("hillenbrand", "synthetic"):
            raise ValueError(f"a {self.corpus} corpus has no splits; select with `where`")
        return self
