"""A commented recipe for a user's corpus."""

import json
import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import median

from vtlnkit.corpus.audio import probe_audio
from vtlnkit.corpus.load import guess_corpus, load_corpus
from vtlnkit.corpus.spec import CorpusSpec, Holdout
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import UserError
from vtlnkit.language.lexicon import load_lexicon

_PROBED_FILES = 20
_FOLDS = 4
_SENTENCE_LAYOUTS = ("librispeech", "speechocean")
# Between these sizes, a vocabulary is one of sentences if its median word is rare.
_SMALL_VOCABULARY, _LARGE_VOCABULARY, _RARE = 30, 200, 5
# In or near the corpus's folder, best first: Sphinx's, speechocean762's, Kaldi's, and any other.
_LEXICONS = (
    *("etc/*.dic", "resource/lexicon.txt", "../local/dict*/lexicon.txt"),
    *("*lexicon.txt", "*.lexicon", "*.dict", "*.dic"),
)
_ARPA_FILES = tuple(
    f"{folder}*.{suffix}"
    for folder in ("", "etc/", "lm/", "../local/lm/")
    for suffix in ("arpa", "arpa.gz", "lm", "lm.gz")
)

_SETS = """\
# Run this with `vtlnkit run {name}`. Paths are relative to this file, and may use ${{VARIABLE}}.
# The training set has {utterances} utterances by {speakers} speakers, and {words} different words.
# `vtlnkit schema --help` says how to have your editor complete and check the keys.

train:
{train}
  # where: {{group: man}}          # train on some speakers only{groups}

tests:
  test:
{test}
"""

_SMALL_TASK = """\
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
  best:                           # what recognises women and children best
    frontend: {{envelope_hz: 200{band}}}
    decode: {{misfit_penalty: 0.35}}    # for word loops: remove it if you name a bigram or longer
{phones}    normalize:
      - emss
      - {{method: fmllr, prior_frames: 500}}
      - {{method: mllr, per: test, rounds: 2, variances: true, self_loops: true}}
      - {{method: map, per: test}}
    baseline: baseline
"""

_WORD_UNITS = """\
  units: word                     # or `phone`, with `lexicon: my.dic`
  states: 8                       # in each word"""

_PHONE_UNITS = """\
  units: phone
  lexicon: {lexicon}
  states: 3                       # in each phone"""

_BEST_PHONES = """\
    model: {context: word, lda: true}
    augment: {reverberation: [0.2, 0.8], snr: [10, 35]}
"""

_SENTENCES = """\

# `vtlnkit recipes child_sentences` prints its systems. For adults alone, `sentences` is faster.
include: [child_sentences]

frontend:
  sample_rate: {rate}

{model}

{grammar}

# Tune these on speakers held out of the training set, never on a test.
# decode: {{language_weight: 17, insertion_penalty: 20}}

# The config brings three systems. `baseline` adapts to no one, `best-alone` warps and transforms
# each speaker, and `best` then adapts to all of a test's speakers together. These add the warps:
systems:
  grid: {{normalize: [{{method: grid, rounds: 1, most_seconds: 40}}]}}
  emss: {{normalize: [{{method: emss, rounds: 1, refine: true}}]}}
"""

_LEXICON = """\
model:
  lexicon: {lexicon}
  # Pronunciations are guessed for the words that it lacks: {unknown} of the training set's."""

_LETTERS = """\
# Letters serve as phones. That suits a regular spelling; English needs a lexicon.
# model: {lexicon: my.dict}"""

_ARPA = """\
# The error rate is too low if this n-gram was trained on the test's transcripts.
grammar: {{arpa: {arpa}}}"""

_TRANSCRIPTS = """\
# A trigram of the training transcripts, which knows no other words. More text does better:
# {text: my.txt}, or {arpa: my.arpa}.
grammar: {transcripts: train}"""


def recipe_text(
    train: Path, test: Path | None, lexicon: Path | None, arpa: Path | None, out: Path, cache: Path
) -> str:
    """A recipe for sentences or for a small vocabulary, whichever the transcripts suit.

    Without a `test`, the corpus's own test split is used, or else a quarter of its speakers.
    `cache` takes the audio of a wav.scp's commands.
    """
    spec, train_keys, test_keys = _sets(train, test, out, cache)
    utterances = load_corpus(spec, cache=cache).utterances
    words = Counter(word.casefold() for utterance in utterances for word in utterance.words or ())
    groups = Counter(group for _, group in {(u.speaker, u.group) for u in utterances})
    listed = ", ".join(
        f"{count} {group!r}" for group, count in sorted(groups.items(), key=str) if group
    )
    sets = _SETS.format(
        name=json.dumps(out.name, ensure_ascii=False).strip('"'),
        utterances=len(utterances),
        speakers=groups.total(),
        words=len(words),
        groups=f"; there are {listed}" if listed else "",
        train="\n".join(f"  {key}: {value}" for key, value in train_keys.items()),
        test="\n".join(f"    {key}: {value}" for key, value in test_keys.items()),
    )
    probed = utterances[:: max(1, len(utterances) // _PROBED_FILES)]
    rate = min(16000, *(probe_audio(u.path, u.raw_rate).sample_rate for u in probed))
    if arpa or spec.corpus in _SENTENCE_LAYOUTS or _are_sentences(utterances, words):
        arpa = arpa or _find(train, _ARPA_FILES)
        return sets + _SENTENCES.format(
            rate=rate,
            model=_model(lexicon or _find_lexicon(train, spec.corpus), words, out),
            grammar=_ARPA.format(arpa=_relative(arpa, out)) if arpa else _TRANSCRIPTS,
        )
    if lexicon is None and spec.corpus == "sphinx":
        lexicon = _find(train, ["etc/*.dic"])
    units = _PHONE_UNITS.format(lexicon=_relative(lexicon, out)) if lexicon else _WORD_UNITS
    # At a telephone's rate the narrower band would end below the third formant.
    band = ", lowest_alpha: 0.7" if rate >= 16000 else ""
    phones = _BEST_PHONES if lexicon else ""
    return sets + _SMALL_TASK.format(rate=rate, units=units, band=band, phones=phones)


def _sets(
    train: Path, test: Path | None, out: Path, cache: Path
) -> tuple[CorpusSpec, dict[str, str], dict[str, str]]:
    """The training set, and the keys of `train` and of the test as YAML."""
    layout = guess_corpus(train)
    whole = {"corpus": layout, "path": _relative(train, out)}
    spec = CorpusSpec.model_validate({"corpus": layout, "path": train})
    train_split, test_split = _named_splits(train, layout)
    if not test and _has_splits(spec, cache):
        train_split, test_split = "train", "test"
    train_keys = whole | _split_key(train_split)
    spec = spec.model_copy(update={"split": train_split})
    if test:
        test_keys = {"corpus": guess_corpus(test), "path": _relative(test, out)}
        return spec, train_keys, test_keys | _split_key(_named_splits(test, test_keys["corpus"])[1])
    if train_split and test_split:
        return spec, train_keys, whole | _split_key(test_split)
    folds = _fold_count(spec, cache)
    fold = f"fold: 1, of: {folds}"
    return (
        spec.model_copy(update={"holdout": Holdout(of=folds, part="rest")}),
        train_keys | {"holdout": f"{{{fold}, part: rest}}      # all but the test's speakers"},
        train_keys | {"holdout": f"{{{fold}, part: held}}    # one speaker in {folds}"},
    )


def _split_key(split: str | None) -> dict[str, str]:
    if split is None:
        return {}
    return {"split": split if re.fullmatch(r"[a-z][a-z0-9-]*", split) else json.dumps(split)}


def _named_splits(path: Path, layout: str) -> tuple[str | None, str | None]:
    """The folders of LibriSpeech or speechocean762 to train and to test on, where they exist."""
    if layout not in _SENTENCE_LAYOUTS:
        return None, None
    names = sorted(folder.name for folder in path.glob("*/") if any(folder.iterdir()))
    train = next((name for name in names if name.startswith("train")), None)
    tests = (name for start in ("test", "dev") for name in names if name.startswith(start))
    return train, next(tests, None)


def _are_sentences(utterances: Sequence[Utterance], words: Counter[str]) -> bool:
    """Whether words follow one another, and are too many or too rare for a model of each."""
    if words.total() < 2 * len(utterances) or len(words) <= _SMALL_VOCABULARY:
        return False
    return len(words) > _LARGE_VOCABULARY or median(words.values()) < _RARE


def _find(corpus: Path, patterns: Sequence[str]) -> Path | None:
    folder = corpus if corpus.is_dir() else corpus.parent
    found = (path for pattern in patterns for path in sorted(folder.glob(pattern)))
    return next((path for path in found if path.is_file()), None)


def _find_lexicon(corpus: Path, layout: str) -> Path | None:
    # LibriSpeech has none of its own. The shipped recipe's lies beside it in the data folder.
    beside = ("../*lexicon.txt", "../sentences/books.lexicon", "../../sentences/books.lexicon")
    return _find(corpus, _LEXICONS + beside * (layout == "librispeech"))


def _model(lexicon: Path | None, words: Counter[str], out: Path) -> str:
    if lexicon is None:
        return _LETTERS
    known = load_lexicon(lexicon).pronunciations
    unknown = words.keys() - {word.casefold() for word in known}
    text = _LEXICON.format(lexicon=_relative(lexicon, out), unknown=len(unknown))
    phones = {phone for variants in known.values() for variant in variants for phone in variant}
    if phones & {"AH0", "IH0", "IY1"}:
        text += "\n  drop_stress: true               # AH0, AH1 and AH2 are one phone"
    return text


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
