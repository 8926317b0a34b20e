"""A sweep as a recipe writes it."""

from pathlib import PurePath
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from vtlnkit.recipe.paths import PATH_KEYS
from vtlnkit.recipe.places import SHARED_SECTIONS
from vtlnkit.settings import Settings

_SECTIONS = (
    *SHARED_SECTIONS,
    *("normalize", "waveform", "denoise", "network", "pretrained", "joint", "tests", "train"),
)


class Sweep(Settings):
    """One setting, varied over a list of values."""

    key: str
    """A dotted key: of a system (`frontend.*`, `model.*`, `decode.*`, `normalize.N.*`,
    `waveform.*`, `denoise.*`), of a test (`tests.NAME.*`, where NAME may be `*`) or of the training
    set (`train.*`). A `seed` or a `fold` also gets the mean and the spread of its results, and
    `train.holdout.fold` cross-validates."""
    values: tuple[Any, ...] = Field(min_length=1, max_length=200)
    """Numbers, words, lists or mappings. `null` empties an optional setting."""
    labels: tuple[str, ...] = ()
    """What to call each value in names, tables and plots. By default the value itself."""
    systems: tuple[str, ...] = ()
    """The systems to run. By default all that have the key."""
    tests: tuple[str, ...] = ()
    """The tests to run. By default all."""

    @property
    def varies(self) -> Literal["system", "test", "train"]:
        section = self.key.partition(".")[0]
        return "test" if section == "tests" else "train" if section == "train" else "system"

    @property
    def repeats(self) -> bool:
        """Whether the values are seeds or folds, whose results the report averages."""
        return self.key.rpartition(".")[2] in ("seed", "fold")

    @property
    def shown_values(self) -> tuple[str, ...]:
        shown = self.labels or tuple(map(_shown, self.values))
        if not self.labels and self.key.rpartition(".")[2] in PATH_KEYS:
            names = tuple(PurePath(path).name for path in shown)
            return names if len(set(names)) == len(names) else shown
        return shown

    @field_validator("key")
    @classmethod
    def _is_a_setting(cls, key: str) -> str:
        parts = key.split(".")
        if parts[0] not in _SECTIONS or not all(parts):
            raise ValueError(
                f"should be a dotted key that begins with one of {', '.join(_SECTIONS)}, such as "
                "model.mixtures. To choose systems, list them under `systems`"
            )
        return key

    @model_validator(mode="after")
    def _labels_fit(self) -> Self:
        if self.labels and len(self.labels) != len(self.values):
            raise ValueError(f"needs one of `labels` for each of its {len(self.values)} values")
        return self


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key}={_shown(inner)}" for key, inner in value.items()) or "none"
    if isinstance(value, list | tuple):
        return "+".join(map(_shown, value)) or "none"
    return "null" if value is None else str(value)
