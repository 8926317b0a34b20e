"""A commented recipe for a user's corpus."""

import json
import os
import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

import yaml

from vtlnkit.corpus.audio import probe_audio
from vtlnkit.corpus.load import load_corpus
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.language.lexicon import load_lexicon
from vtlnkit.neural import hub
from vtlnkit.recipe.shipped import shipped
from vtlnkit.recipe.template_sets import SENTENCE_LAYOUTS, Sets, choose_sets

_PROBED_FILES = 20
_DIGITS = (
    ("ZERO", "OH", "ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE"),
    tuple("0123456789"),
)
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

_ANY_WORD = """\
    # What may be said. By default, any word that the model knows.
    # grammar: {loop: [ONE, TWO, THREE]}     # or {isolated: all}, or {arpa: my.lm}
"""

_DIGIT_GRAMMAR = """\
    # The test has only digits. Without this line, any word that the model knows may be heard.
    grammar: {grammar}
"""

_CROSS_VALIDATION = """\

# This tests every speaker once, with a model that has not heard them:
# sweeps: {{folds: {{key: train.holdout.fold, values: {folds}}}}}
"""

_SMALL_TASK = """\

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

_NEURAL = """\
  # The last two recognise children far better. They download whisper-small (1 GB), and train for
  # about a quarter of the speech's length. `vtlnkit recipes neural_systems` explains their keys.
{systems}"""

_NEURAL_HINT = """\
  # With `{install}`, `vtlnkit init` adds a neural system here,
  # which makes less than half the errors on children.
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
) -> tuple[str, list[str]]:
    """A recipe for sentences or for a small vocabulary, whichever the transcripts suit.

    The sentences that come with it tell the user what is trained on, tested on and listened for.
    `cache` takes the audio of a wav.scp's commands.
    """
    chosen = choose_sets(train, test, cache)
    layout = chosen.train.corpus
    utterances = load_corpus(chosen.train, cache=cache).utterances
    words = Counter(word.casefold() for utterance in utterances for word in utterance.words or ())
    has_sentences = bool(arpa) or layout in SENTENCE_LAYOUTS or _are_sentences(utterances, words)
    tested = load_corpus(chosen.test, cache=cache).utterances
    digits = None if arpa else _digit_grammar(utterances, tested, guesses_words=has_sentences)
    probed = utterances[:: max(1, len(utterances) // _PROBED_FILES)]
    rate = min(16000, *(probe_audio(u.path, u.raw_rate).sample_rate for u in probed))
    if has_sentences:
        arpa = arpa or _find(train, _ARPA_FILES)
        heard = f"the n-gram {arpa}" if arpa else "a trigram of the training transcripts"
        body = _SENTENCES.format(
            rate=rate,
            model=_model(lexicon or _find_lexicon(train, layout), words, out),
            grammar=_ARPA.format(arpa=_relative(arpa, out)) if arpa else _TRANSCRIPTS,
        )
    else:
        if lexicon is None and layout == "sphinx":
            lexicon = _find(train, ["etc/*.dic"])
        heard = "every word of the lexicon" if lexicon else f"all {len(words)} training words"
        units = _PHONE_UNITS.format(lexicon=_relative(lexicon, out)) if lexicon else _WORD_UNITS
        # At a telephone's rate the narrower band would end below the third formant.
        band = ", lowest_alpha: 0.7" if rate >= 16000 else ""
        phones = _BEST_PHONES if lexicon else ""
        body = _SMALL_TASK.format(rate=rate, units=units, band=band, phones=phones)
    body += _neural_systems() if has_sentences or lexicon else ""
    if digits:
        grammar = _DIGIT_GRAMMAR.format(grammar=digits)
        about = f"The test has only digits, so it is decoded with the digits, and not with {heard}."
    else:
        grammar = "" if has_sentences else _ANY_WORD
        about = f"The test is decoded with {heard}. If it is a narrower task, give it a `grammar`."
    sets = _sets_text(chosen, utterances, len(words), out) + grammar
    if holdout := chosen.train.holdout:
        sets += _CROSS_VALIDATION.format(folds=list(range(1, holdout.of + 1)))
    return sets + body, [chosen.about, about]


def _neural_systems() -> str:
    """The winning system, as the shipped config has it, with the two that it rests on."""
    if not hub.is_installed():
        return _NEURAL_HINT.format(install=hub.INSTALL)
    offered = yaml.safe_load(shipped("configs")["neural_systems"].read_bytes())["systems"]
    chosen = {name: offered[name] for name in ("quick-warp", "hybrid", "combined")}
    chosen["combined"]["baseline"] = "hybrid"
    # JSON has no anchors, which YAML would write for the settings that the systems share.
    plain = json.loads(json.dumps(chosen))
    text = yaml.safe_dump(plain, default_flow_style=None, sort_keys=False, width=96)
    return _NEURAL.format(systems=textwrap.indent(text, "  "))


def _sets_text(chosen: Sets, training: Sequence[Utterance], words: int, out: Path) -> str:
    groups = Counter(group for _, group in {(u.speaker, u.group) for u in training})
    listed = ", ".join(
        f"{count} {group!r}" for group, count in sorted(groups.items(), key=str) if group
    )
    return _SETS.format(
        name=json.dumps(out.name, ensure_ascii=False).strip('"'),
        utterances=len(training),
        speakers=groups.total(),
        words=words,
        groups=f"; there are {listed}" if listed else "",
        train="\n".join(f"  {line}" for line in _keys(chosen.train, out)),
        test="\n".join(f"    {line}" for line in _keys(chosen.test, out)),
    )


def _keys(spec: CorpusSpec, out: Path) -> Iterator[str]:
    """The lines of YAML that name a set."""
    assert spec.path
    yield from (f"corpus: {spec.corpus}", f"path: {_relative(spec.path, out)}")
    if spec.split:
        yield f"split: {_word(spec.split)}"
    for column, values in spec.where.items():
        yield f"where: {{{column}: [{', '.join(map(_word, values))}]}}"
    if holdout := spec.holdout:
        whose = "the test's speakers" if holdout.part == "held" else "all the other speakers"
        yield f"holdout: {{fold: 1, of: {holdout.of}, part: {holdout.part}}}    # {whose}"


def _word(text: str) -> str:
    """Quoted for YAML, unless that is plainly needless."""
    is_plain = re.fullmatch(r"[A-Za-z][A-Za-z0-9-]*", text) and text.lower() != "null"
    return text if is_plain else json.dumps(text, ensure_ascii=False)


def _digit_grammar(
    training: Sequence[Utterance], test: Sequence[Utterance], *, guesses_words: bool
) -> str | None:
    """A grammar for a test of digits alone, if the training set has other words too.

    It lists every digit that the model can say, and not only those that the test holds. So it
    tells the recogniser what the task is, and nothing of the answers.
    """
    tested = {word.upper() for utterance in test for word in utterance.words or ()}
    trained = {word.upper() for utterance in training for word in utterance.words or ()}
    digits = next((kind for kind in _DIGITS if tested and tested <= {*kind}), None)
    if digits is None or trained <= {*digits}:
        return None
    known = [word for word in digits if word in trained or (guesses_words and word.isalpha())]
    kind = "isolated" if all(len(utterance.words or ()) == 1 for utterance in test) else "loop"
    return f"{{{kind}: [{', '.join(map(_word, known))}]}}" if known else None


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


def _relative(path: Path, recipe: Path) -> str:
    """Quoted for YAML. A path that is far from the recipe stays absolute."""
    relative = os.path.relpath(path.resolve(), recipe.resolve().parent)
    is_far = Path(relative).parts[:2] == ("..", "..")
    return json.dumps(str(path.resolve()) if is_far else relative, ensure_ascii=False)
