"""Sentences beside Kaldi and PocketSphinx, in processor time: `make bench`.

    python benchmarks/sentences.py [CASE]...

Kaldi takes part where KALDI_ROOT names a built one, as `kaldi.py` describes.
"""

import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path

import soundfile
from kaldi import Kaldi
from measure import VTLNKIT, data_folder, measure, print_row, word_error, word_error_of
from threadpoolctl import threadpool_limits

from vtlnkit.corpus.audio import read_audio
from vtlnkit.corpus.load import load_corpus
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.experiment.system_files import load_system
from vtlnkit.language.lexicon import read_lexicon
from vtlnkit.recipe.load import load_recipe
from vtlnkit.recognizer.grammar import Search

_RATE = 16000
_BEAMS = (140, 170, 200)
_KALDI_BEAMS = (9, 11, 13)
_PICTURE = Path(__file__).parents[1] / "docs/images/beams.png"

Point = tuple[str, float, float]
"""A setting, its processor time in seconds, and its word error."""


@cache
def _trained_kaldi(recipe: str) -> Kaldi:
    """Kaldi's models, which the cases of one run share. Nothing is kept from an earlier run."""
    kaldi = Kaldi(recipe)
    kaldi.train()
    return kaldi


def whole_job(recipe: str, test: str) -> None:
    """Into a fresh folder. Kernels are compiled once for each install, so run this twice."""
    out = Path("exp", f"timed-{recipe}")
    shutil.rmtree(out, ignore_errors=True)
    ours = measure([*VTLNKIT, "score", recipe, "--out", out, "--system", "best", "--test", test])
    size = sum(path.stat().st_size for path in out.glob("stages/**/*") if path.is_file())
    errors = word_error(out, "best", test)
    work = f"`{recipe}` {test}"
    _report(work, ("vtlnkit, `best`", ours.cpu_seconds, errors), f"{size / 1e9:.2f} GB of stages")
    if "KALDI_ROOT" in os.environ:
        kaldi = _trained_kaldi(recipe)
        errors, seconds = kaldi.test("tri3", test).word_error, kaldi.seconds
        ratio = f"{seconds / ours.cpu_seconds:.1f} times our time"
        _report(work, ("Kaldi", seconds, errors), ratio)


def speechocean() -> None:
    whole_job("speechocean", "children")


def librispeech() -> None:
    whole_job("librispeech", "quick")


def first_pass() -> None:
    """One utterance of each reader of test-clean, with no adaptation and no time for loading."""
    recipe = load_recipe("librispeech")
    spec = recipe.tests["quick"].model_copy(update={"utterances_per_speaker": 1})
    utterances = load_corpus(spec, cache=Path()).utterances
    speech = sum(soundfile.info(utterance.path).duration for utterance in utterances)
    # The peers have one thread. A second would count its waiting as processor time.
    with threadpool_limits(1):
        curves = {"vtlnkit": [*_ours(utterances)], "PocketSphinx": [_pocketsphinx(utterances)]}
    if "KALDI_ROOT" in os.environ:
        curves["Kaldi"] = [*_kaldi(spec)]
    for name, points in curves.items():
        for setting, seconds, errors in points:
            speed = f"{speech / seconds:.0f} times faster than real time"
            _report("a first pass", (f"{name}, {setting}", seconds, errors), speed)
    if "Kaldi" in curves:
        _plot(curves, speech)


def _report(work: str, point: Point, note: str) -> None:
    name, seconds, errors = point
    print_row(work, name, f"{seconds:.{int(seconds < 100)}f} s", f"{errors:.1f}", note)


def _ours(utterances: Sequence[Utterance]) -> Iterator[Point]:
    measure([*VTLNKIT, "train", "librispeech", "--system", "baseline", "--test", "quick"])
    system = load_system("exp/librispeech", "baseline")
    language, waveforms = system.language(), [read_audio(u, _RATE) for u in utterances]
    for beam in _BEAMS:
        ready = system.with_search(
            Search(language, system.decode.model_copy(update={"beam": beam}))
        )
        ready.transcribe(waveforms[:1])
        started = time.process_time()
        heard = [ready.transcribe([samples])[0].text for samples in waveforms]
        yield f"beam {beam}", time.process_time() - started, _errors(utterances, heard)


def _pocketsphinx(utterances: Sequence[Utterance]) -> Point:
    """Its own English model, which has heard far more speech, with our lexicon and trigram."""
    from pocketsphinx import Decoder

    sentences = data_folder("sentences") / "sentences"
    with tempfile.NamedTemporaryFile("w") as numbered:
        for word, variants in read_lexicon(sentences / "books.lexicon", drop_stress=True).items():
            for number, phones in enumerate(variants, 1):
                print(word + f"({number})" * (number > 1), *phones, file=numbered)
        numbered.flush()
        decoder = Decoder(dict=numbered.name, lm=str(sentences / "books.arpa.gz"), loglevel="FATAL")
    recordings = [soundfile.read(u.path, dtype="int16")[0].tobytes() for u in utterances]
    started, heard = time.process_time(), []
    for samples in recordings:
        decoder.start_utt()
        decoder.process_raw(samples, full_utt=True)
        decoder.end_utt()
        heard.append(decoder.hyp().hypstr if decoder.hyp() else "")
    return "its defaults", time.process_time() - started, _errors(utterances, heard)


def _kaldi(spec: CorpusSpec) -> Iterator[Point]:
    """Its time includes reading the graph."""
    kaldi = _trained_kaldi("librispeech")
    assert kaldi.recipe.grammar
    for beam in _KALDI_BEAMS:
        found = kaldi.decode("tri3", "sample", spec, kaldi.recipe.grammar, f"--beam {beam}")
        yield f"beam {beam}", found.seconds, found.word_error


def _errors(utterances: Sequence[Utterance], heard: Sequence[str]) -> float:
    hypotheses = {u.id: text.split() for u, text in zip(utterances, heard, strict=True)}
    return word_error_of({u.id: u.words or () for u in utterances}, hypotheses)


def _plot(curves: dict[str, list[Point]], speech: float) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5.5, 3.4), dpi=100, layout="constrained")
    axes = figure.subplots()
    for name, points in curves.items():
        _, seconds, errors = zip(*points, strict=True)
        axes.semilogx([value / speech for value in seconds], errors, "o-", label=name)
    axes.set(xlabel="processor seconds for a second of speech", ylabel="word error, %")
    axes.legend(frameon=False)
    figure.savefig(_PICTURE)


CASES: dict[str, Callable[[], None]] = {
    case.__name__: case for case in (speechocean, librispeech, first_pass)
}


def main(names: Sequence[str]) -> None:
    if unknown := set(names) - CASES.keys():
        raise SystemExit(f"No case {', '.join(unknown)}. Choose from: {', '.join(CASES)}.")
    data_folder("LibriSpeech", "speechocean762", "sentences")
    if "KALDI_ROOT" not in os.environ:
        print("Kaldi and the picture are left out: set KALDI_ROOT.", file=sys.stderr)
    print_row("work", "by", "processor time", "word error", "")
    print_row(":--", ":--", "--:", "--:", ":--")
    # In the order of CASES, so that a whole job's time holds none of `first_pass`'s decoding.
    for name, case in CASES.items():
        if name in names or not names:
            case()


if __name__ == "__main__":
    main(sys.argv[1:])
