"""How `vtlnkit init` divides a user's speech into a training set and a test."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from vtlnkit.corpus.load import guess_corpus, load_corpus
from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.spec import CorpusSpec, Holdout
from vtlnkit.errors import UserError

SENTENCE_LAYOUTS = ("librispeech", "speechocean")

_FOLDS = 4
_SPLIT_COLUMNS = ("split", "set", "subset", "partition")
# The best first. A development set serves as the test only where there is no other.
_TEST_NAMES = ("test|eval", "dev|val")


@dataclass(frozen=True)
class Sets:
    train: CorpusSpec
    test: CorpusSpec
    about: str
    """A sentence that tells the user how the speech was divided."""


def choose_sets(train: Path, test: Path | None, cache: Path) -> Sets:
    """Choose the training set and the test of a new recipe.

    Without a `test`, the test is the corpus's own test split, or else a quarter of its speakers. A
    corpus that has a training split is trained on that alone, whatever the test.
    """
    whole = CorpusSpec.model_validate({"corpus": guess_corpus(train), "path": train})
    training, own_test, unused = _own_splits(whole, cache)
    if test:
        other = CorpusSpec.model_validate({"corpus": guess_corpus(test), "path": test})
        tested = _own_splits(other, cache, is_trained_on=False)[1] or other
        about = f"It trains on {_described(training or whole)}, and tests on {_described(tested)}."
        return Sets(training or whole, tested, about + unused)
    if training and own_test:
        about = f"It trains on {_described(training)}, and tests on {_described(own_test)}."
        return Sets(training, own_test, about)
    divided = training or own_test or whole
    speakers = {utterance.speaker for utterance in load_corpus(divided, cache=cache).utterances}
    if len(speakers) < 2:
        raise UserError(
            f"{train}: has one speaker, so none can be held out. "
            "Name a corpus to test on with --test."
        )
    folds = min(_FOLDS, len(speakers))
    rest, held = (
        divided.model_copy(update={"holdout": Holdout(of=folds, part=part)})
        for part in ("rest", "held")
    )
    about = (
        f"It tests on one speaker in {folds} of {_described(divided)}, and trains on the others."
    )
    return Sets(rest, held, about + unused)


def _own_splits(
    spec: CorpusSpec, cache: Path, *, is_trained_on: bool = True
) -> tuple[CorpusSpec | None, CorpusSpec | None, str]:
    """The corpus's own training and test parts, and a sentence on a split that is of no use."""
    assert spec.path
    if spec.corpus in SENTENCE_LAYOUTS:
        names = sorted(folder.name for folder in spec.path.glob("*/") if any(folder.iterdir()))
        train, test = (_part(spec, "split", found[:1]) for found in _train_and_test(names))
        return train, test, ""
    if spec.corpus in ("sphinx", "fsdd", "tidigits", "csv") and spec.path.is_dir():
        train, test = (_part(spec, "split", [name]) for name in ("train", "test"))
        if train and test and _can_be_read(train, cache) and _can_be_read(test, cache):
            return train, test, ""
    if spec.corpus != "csv":
        return None, None, ""
    labels = [utterance.labels for utterance in load_corpus(spec, cache=cache).utterances]
    for column in _SPLIT_COLUMNS:
        values = {row.get(column, "") for row in labels}
        train_values, test_values = _train_and_test(sorted(values))
        if is_trained_on and test_values and not train_values and len(values) > 1:
            raise UserError(
                f"{spec.path}: the column `{column}` marks a test, but no rows to train on. Write "
                "`train` in those rows."
            )
        if train_values or test_values:
            return _part(spec, column, train_values), _part(spec, column, test_values), ""
    values = {row["split"] for row in labels if "split" in row}
    unused = f" The column `split` is not used, since none of {some_of(sorted(values))} is `train`."
    return None, None, unused * bool(values)


def _train_and_test(names: Collection[str]) -> tuple[list[str], list[str]]:
    def starting_with(pattern: str) -> list[str]:
        return [name for name in names if re.match(pattern, name, re.IGNORECASE)]

    return starting_with("train"), next(filter(None, map(starting_with, _TEST_NAMES)), [])


def _part(spec: CorpusSpec, column: str, values: list[str]) -> CorpusSpec | None:
    if not values:
        return None
    if column == "split" and len({value.lower() for value in values}) == 1:
        return spec.model_copy(update={"split": values[0]})
    return spec.model_copy(update={"where": {column: tuple(values)}})


def _can_be_read(spec: CorpusSpec, cache: Path) -> bool:
    try:
        load_corpus(spec, cache=cache)
    except UserError:
        return False
    return True


def _described(spec: CorpusSpec) -> str:
    parts = [spec.split] if spec.split else [name for v in spec.where.values() for name in v]
    return f"the split `{', '.join(parts)}` of {spec.path}" if parts else str(spec.path)
