"""A commented recipe for a user's corpus."""

import json
import os
from collections import Counter
from pathlib import Path

from vtlnkit.corpus.audio import probe_audio
from vtlnkit.corpus.load import guess_corpus, load_corpus
from vtlnkit.corpus.spec import CorpusSpec, Holdout
from vtlnkit.errors import UserError

_PROBED_FILES = 20
_FOLDS = 4

_TEMPLATE = """\
# Run this with `vtlnkit run {name}`. Paths are relative to this file, and may use ${{VARIABLE}}.
# The training set has {utterances} utterances by {speakers} speakers, and {words} different words.
# `vtlnkit schema --help` says how to have your editor complete and check the keys.

train:
{train}
  # where: {{group: man}}          # train on some speakers only{groups}

tests:
  test:
{test}
    # What may be said. By default, any word that the model knows.
    # grammar: {{loop: [ONE, TWO, THREE]}}     # or {{isolated: all}}, or {{arpa: my.lm}}

frontend:
  sample_rate: {rate}
  # mean: utterance               # subtract the mean of each utterance, not of each speaker

model:
{units}
  mixtures: 4                     # Gaussians in a state; more speech can take more

# Tune these on speakers held out of the training set, never on a test.
# decode: {{language_weight: 10, insertion_penalty: 0}}

systems:
  baseline: {{}}
  grid: {{normalize: [grid]}}       # try every warp on the spectra
  emss: {{normalize: [emss]}}       # align once, and score the warps on statistics
"""

_WORD_UNITS = """\
  units: word                     # or `phone`, with `lexicon: my.dic`
  states: 8                       # in each word"""

_PHONE_UNITS = """\
  units: phone
  lexicon: {lexicon}
  states: 3                       # in each phone"""


def recipe_text(
    train: Path, test: Path | None, lexicon: Path | None, out: Path, cache: Path
) -> str:
    """Without a `test`, the corpus's own test split is used, or else a quarter of its speakers.

    `cache` takes the audio of a wav.scp's commands.
    """
    layout = guess_corpus(train)
    train_keys = {"corpus": layout, "path": _relative(train, out)}
    whole = CorpusSpec.model_validate({"corpus": layout, "path": train})
    spec = whole
    if test:
        test_keys = {"corpus": guess_corpus(test), "path": _relative(test, out)}
    elif _has_splits(whole, cache):
        test_keys = train_keys | {"split": "test"}
        train_keys["split"] = "train"
        spec = whole.model_copy(update={"split": "train"})
    else:
        folds = _fold_count(whole, cache)
        fold = f"fold: 1, of: {folds}"
        test_keys = train_keys | {"holdout": f"{{{fold}, part: held}}    # one speaker in {folds}"}
        train_keys["holdout"] = f"{{{fold}, part: rest}}      # all but the test's speakers"
        spec = whole.model_copy(update={"holdout": Holdout(of=folds, part="rest")})
    utterances = load_corpus(spec, cache=cache).utterances
    probed = utterances[:: max(1, len(utterances) // _PROBED_FILES)]
    groups = Counter(
        group for _, group in {(utterance.speaker, utterance.group) for utterance in utterances}
    )
    listed = ", ".join(
        f"{count} {group!r}" for group, count in sorted(groups.items(), key=str) if group
    )
    if lexicon is None and layout == "sphinx":
        lexicon = next(iter(sorted(train.glob("etc/*.dic"))), None)
    return _TEMPLATE.format(
        name=json.dumps(out.name, ensure_ascii=False).strip('"'),
        utterances=len(utterances),
        speakers=groups.total(),
        words=len({word.casefold() for utterance in utterances for word in utterance.words or ()}),
        groups=f"; there are {listed}" if listed else "",
        train="\n".join(f"  {key}: {value}" for key, value in train_keys.items()),
        test="\n".join(f"    {key}: {value}" for key, value in test_keys.items()),
        rate=min(16000, *(probe_audio(utterance.path).sample_rate for utterance in probed)),
        units=_PHONE_UNITS.format(lexicon=_relative(lexicon, out)) if lexicon else _WORD_UNITS,
    )


def _fold_count(spec: CorpusSpec, cache: Path) -> int:
    speakers = {utterance.speaker for utterance in load_corpus(spec, cache=cache).utterances}
    if len(speakers) < 2:
        raise UserError(
            f"{spec.path}: has one speaker, so none can be held out. "
            "Name a corpus to test on with --test."
        )
    return min(_FOLDS, len(speakers))


def _has_splits(spec: CorpusSpec, cache: Path) -> bool:
    if spec.corpus not in ("sphinx", "fsdd", "tidigits"):
        return False
    try:
        for split in ("train", "test"):
            load_corpus(spec.model_copy(update={"split": split}), cache=cache)
    except UserError:
        return False
    return True


def _relative(path: Path, recipe: Path) -> str:
    """Quoted for YAML. A path that is far from the recipe stays absolute."""
    relative = os.path.relpath(path.resolve(), recipe.resolve().parent)
    is_far = Path(relative).parts[:2] == ("..", "..")
    return json.dumps(str(path.resolve()) if is_far else relative, ensure_ascii=False)
