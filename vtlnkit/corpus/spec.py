"""How a recipe names a corpus and a part of it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from vtlnkit.corpus.synthetic.speakers import Voices
from vtlnkit.settings import Settings

_KEYS_OF_SOME_LAYOUTS = {
    "audio_root": ("kaldi", "sphinx", "csv", "speechocean"),
    "speaker_folder": ("sphinx", "folder"),
    "tiers": ("folder",),
}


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

    corpus: Literal[
        "kaldi",
        "sphinx",
        "csv",
        "folder",
        "librispeech",
        "speechocean",
        "hillenbrand",
        "fsdd",
        "tidigits",
        "synthetic",
    ]
    """The layout on disk. `folder` is audio with a transcript beside each file.
    `synthetic` is generated, and needs no files."""
    path: Path | None = None
    """The corpus's folder, or the manifest for `csv`."""
    split: str | None = None
    """A part that the corpus itself defines, such as `train` or `test`. Omitted: all of it."""
    where: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    """Keeps the utterances that match on every field: `id`, `speaker`, `group` or a label. Give
    a value, a list of values or a numeric range such as `5..49`. The group `child` includes
    `boy` and `girl`, and `adult` includes `man` and `woman`."""
    speakers_in: Path | None = None
    """Keeps the speakers that this file lists, one at the start of each line."""
    holdout: Holdout | None = None
    """Keeps one fold of the speakers that `where` selects, or all the other folds."""
    utterances_per_speaker: int | None = Field(default=None, ge=1)
    """Keeps this many utterances of each selected speaker: the first by id."""
    clean_transcripts: bool = True
    """Leaves punctuation and notes in brackets out of the transcripts. A token that the lexicon
    has as it is written stays."""
    audio_root: Path | None = None
    """Where the audio is now, if it has moved since the tables were written. Each path is looked
    for below this folder, with as few of its leading folders dropped as will find the file."""
    raw_sample_rate: int | None = Field(default=None, ge=1000, le=768_000)
    """The rate in Hz of `.raw` and `.pcm` files, which hold 16-bit mono samples and no header.
    A Sphinx corpus may state it in `etc/sphinx_train.cfg` or `etc/feat.params` instead."""
    speaker_folder: int | None = Field(default=None, ge=1)
    """For `sphinx` and `folder`: which folder above a file names its speaker. 1 is the file's
    own folder, and 2 suits `speaker/chapter/file`."""
    tiers: tuple[str, ...] = ()
    """For `folder`: the tiers, of Praat, ELAN or FAVE, whose labelled intervals are utterances.
    Omitted: all but phones, translations, notes and the like."""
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
        for key, layouts in _KEYS_OF_SOME_LAYOUTS.items():
            if getattr(self, key) and self.corpus not in layouts:
                raise ValueError(f"`{key}` is only for {', '.join(layouts)} corpora; remove it")
        return self
