"""The input of scoring and of the report: hypotheses and warps, and their grouping by speaker."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeVar

NO_GROUP = "(no group)"

Bands = Sequence[float] | Literal["auto", "each"]
"""How a column is divided: by the numbers at which a new band starts, by bands that are chosen to
hold about equally many speakers, or into each of its values."""

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Phones:
    """One pronunciation for each word of the references and hypotheses, by casefolded word."""

    of_word: Mapping[str, tuple[str, ...]]
    guessed: frozenset[str] = frozenset()
    """The words that the lexicon lacks."""


@dataclass(frozen=True)
class Decoded:
    """One test utterance."""

    id: str
    speaker: str
    group: str | None
    reference: tuple[str, ...]
    hypothesis: tuple[str, ...]
    labels: Mapping[str, str] = field(default_factory=dict)
    """The corpus's other columns, such as age."""


@dataclass(frozen=True)
class EstimatedWarp:
    """The warp of one speaker, or of one utterance."""

    id: str
    speaker: str
    group: str | None
    alpha: float
    kappa: float
    true_alpha: float | None = None
    """Known for synthetic speech only."""
    alphas: tuple[float, ...] = ()
    """The values that were searched, if the method searches."""
    scores: tuple[float, ...] = ()
    """The method's objective at each of `alphas`, in nats per frame."""
    standard_error: float | None = None
    """The standard error of alpha, if the method can estimate it."""


@dataclass(frozen=True)
class Outcome:
    """One system on one test."""

    system: str
    test: str
    utterances: tuple[Decoded, ...]
    warps: tuple[EstimatedWarp, ...] = ()
    method: str = ""
    """The system's normalisers in a few words."""
    supervised: bool = False
    """Whether estimation saw the test's transcripts."""
    pooled: bool = False
    """Whether it made one adaptation from all of the test's speakers together."""
    synthetic: bool = False
    """Whether the test's speech is synthesised, or altered to imitate other speakers."""
    baseline: str | None = None
    """The system that this one is tested against."""
    warnings: tuple[str, ...] = ()
    snr: float | None = None
    """The ratio of the speech to the noise that the test adds, in dB. None if it adds none."""
    noise: str = ""
    """The kind of added noise: `white`, or the name of the recordings. Empty if there is none."""
    written: bool = False
    """Whether the hypotheses are free text, with punctuation and digits, as Whisper writes it."""
    missing: int = 0
    """How many utterances a file of hypotheses lacks. They count as having no words."""
    seen_speakers: int = 0
    """How many of the test's speakers are in the training set."""


@dataclass(frozen=True)
class Swept:
    """One setting, varied over some values."""

    name: str
    key: str
    varies: str
    """`system`, `test` or `train`."""
    values: tuple[str, ...]
    curves: Mapping[tuple[str, str], tuple[Outcome | None, ...]]
    """Maps an unswept (system, test) pair to the outcome at each value, or None if not run."""
    baselines: Mapping[str, str]
    """The plain system that each curve's system is held against."""
    repeats: bool = False
    """Whether the values are seeds or folds, so that the points are repeats of one measurement."""


@dataclass(frozen=True)
class StageTime:
    """How long a stage took when it was built."""

    stage: str
    label: str
    seconds: float


@dataclass(frozen=True)
class Experiment:
    """Every outcome of a recipe, in the recipe's order. Not every pair need have been run."""

    name: str
    description: str
    outcomes: tuple[Outcome, ...]
    times: tuple[StageTime, ...] = ()
    warnings: tuple[str, ...] = ()
    versions: Mapping[str, str] = field(default_factory=dict)
    recipe: str = ""
    """The resolved recipe, as YAML."""
    sweeps: tuple[Swept, ...] = ()
    """The recipe's sweeps. The outcomes of their points are not among `outcomes`."""
    by: Mapping[str, Bands] = field(default_factory=dict)
    """The columns to break the errors down by. By default all that divide a test usefully."""
    phones: Phones | None = None
    """The pronunciations from which the phone error rate is computed, if it is wanted."""

    @property
    def every_outcome(self) -> list[Outcome]:
        curves = (curve for sweep in self.sweeps for curve in sweep.curves.values())
        return [*self.outcomes, *(point for curve in curves for point in curve if point)]


def group_name(group: str | None) -> str:
    return group or NO_GROUP


def split_by(items: Iterable[_Item], key: Callable[[_Item], str]) -> dict[str, list[_Item]]:
    """The items under each key. Keys are sorted, so the order of the items does not show."""
    parts: dict[str, list[_Item]] = {}
    for item in items:
        parts.setdefault(key(item), []).append(item)
    return {name: parts[name] for name in sorted(parts)}
