"""The one-core workloads of `peers.py`. Each side runs in a process of its own.

    python benchmarks/workloads.py NAME SCRATCH_FOLDER

Prints the best time of a few runs. Reading the data and loading the code are not timed.
"""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np
from measure import data_folder

from vtlnkit.arrays import Floats
from vtlnkit.corpus.audio import read_audio
from vtlnkit.corpus.load import load_corpus
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.experiment.model_files import read_model
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.spectra import compute_spectra
from vtlnkit.frontend.speech import Speech
from vtlnkit.hmm.alignment import Batch, soft_align_all
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.hmm.settings import HmmSettings
from vtlnkit.hmm.statistics import statistics_of
from vtlnkit.hmm.training import Step, update
from vtlnkit.normalize.adaptation import UNADAPTED
from vtlnkit.normalize.interface import Evidence, Normalizer
from vtlnkit.normalize.vtln.emss import EmSufficientStatistics
from vtlnkit.normalize.vtln.grid import GridSearch
from vtlnkit.recipe.load import load_recipe

Work = Callable[[], object]

_SECONDS_OF_REPEATS = 4
_BEAM = HmmSettings().beam
_STATIC = FrontendSettings(dither=0, deltas=0, mean="none", variance=False, high_hz=8000)
_WARPS = {"min_alpha": 0.8, "max_alpha": 1.2, "step": 0.02}


def utterances(corpus: str, split: str) -> tuple[Utterance, ...]:
    layout = {"an4": "sphinx", "fsdd": "fsdd"}[corpus]
    spec = CorpusSpec(corpus=layout, path=data_folder(corpus) / corpus, split=split)
    return load_corpus(spec, cache=Path(tempfile.gettempdir())).utterances


def speakers(
    corpus: str, split: str, recipe: str
) -> Iterator[tuple[Speech, list[tuple[str, ...]]]]:
    frontend = next(iter(load_recipe(recipe).systems.values())).frontend
    for _, group in groupby(utterances(corpus, split), lambda utterance: utterance.speaker):
        said = list(group)
        samples = [read_audio(utterance, frontend.sample_rate) for utterance in said]
        speech = Speech(compute_spectra(samples, frontend.spectrum), frontend)
        yield speech, [utterance.words or () for utterance in said]


def trained(experiment: Path) -> AcousticModel:
    (folder,) = experiment.glob("stages/model-*")
    return read_model(folder)


def digits() -> list[Batch]:
    return [
        Batch(speech.features(), speech.spectra.offsets, words)
        for speech, words in speakers("fsdd", "train", "fsdd_noise")
    ]


def baum_welch(scratch: Path) -> Work:
    """A whole search, not one that follows an earlier alignment."""
    model, batches = trained(scratch / "words"), digits()

    def iterate() -> AcousticModel:
        first, *rest = (
            statistics_of(model, batch, soft_align_all(model, batch, beam=_BEAM))
            for batch in batches
        )
        return update(model, sum(rest, first), HmmSettings(), Step())

    return iterate


def baum_welch_hmmlearn(scratch: Path) -> Work:
    from vtlnkit.hmm.hmmlearn_bridge import PresetGmmHmm, to_hmmlearn, word_model

    model = trained(scratch / "words")
    examples: dict[str, list[np.ndarray]] = {}
    for features, offsets, transcripts in digits():
        for rows, words in zip(np.split(features, offsets[1:-1]), transcripts, strict=True):
            (word,) = words or ()
            examples.setdefault(word, []).append(rows)
    joined = {word: (np.concatenate(rows), list(map(len, rows))) for word, rows in examples.items()}

    def iterate() -> None:
        for word, (features, lengths) in joined.items():
            peer = to_hmmlearn(word_model(model, word), PresetGmmHmm)
            peer.set_params(n_iter=1).fit(features, lengths)

    return iterate


def for_each_file(compute: Callable[[Floats], object]) -> Work:
    waveforms = [read_audio(utterance, 16000) for utterance in utterances("an4", "train")]
    return lambda: [compute(samples) for samples in waveforms]


def mfcc(scratch: Path) -> Work:
    spectrum = _STATIC.spectrum
    return for_each_file(lambda x: Speech(compute_spectra([x], spectrum), _STATIC).features())


def mfcc_librosa(scratch: Path) -> Work:
    import librosa
    from librosa.filters import mel

    # `mfcc(y=...)` would build the filters again for every file.
    filters = mel(sr=16000, n_fft=512, n_mels=26)

    def compute(samples: Floats) -> Floats:
        spectra = librosa.stft(samples, n_fft=512, win_length=400, hop_length=160, center=False)
        return librosa.feature.mfcc(
            S=librosa.power_to_db(filters @ np.abs(spectra) ** 2), n_mfcc=13
        )

    return for_each_file(compute)


def mfcc_kaldi(scratch: Path) -> Work:
    import kaldi_native_fbank

    options = kaldi_native_fbank.MfccOptions()
    options.frame_opts.dither, options.mel_opts.num_bins = 0, 26

    def compute(samples: Floats) -> Floats:
        extractor = kaldi_native_fbank.OnlineMfcc(options)
        extractor.accept_waveform(16000, samples.tolist())
        return np.array([extractor.get_frame(t) for t in range(extractor.num_frames_ready)])

    return for_each_file(compute)


def one_round(normalizer: Normalizer, scratch: Path) -> Work:
    """From spectra and transcripts to alpha, for AN4's training speakers. The matrices exist."""
    model = trained(scratch / "an4")
    known = [
        (speech, words, [UNADAPTED] * len(words), model, _BEAM)
        for speech, words in speakers("an4", "train", "an4")
    ]
    gathered = (normalizer.gather(Evidence(*speaker)) for speaker in known[::4])
    reference = normalizer.prepare(gathered, known[0][0].settings) if normalizer.learns else {}
    return lambda: [normalizer.estimate(Evidence(*speaker, reference)) for speaker in known]


def test_frames() -> Floats:
    return np.concatenate([speech.features() for speech, _ in speakers("an4", "test", "an4")])


def scoring(scratch: Path) -> Work:
    return partial(trained(scratch / "an4").mixtures.scores, test_frames())


def scoring_product(scratch: Path) -> Work:
    """In blocks, into one buffer, which is faster than writing the whole result to memory."""
    coefficients, features = trained(scratch / "an4").mixtures.coefficients, test_frames()
    table = coefficients.reshape(-1, coefficients.shape[2]).T.copy()
    terms = np.column_stack([features, features**2, np.ones(len(features), np.float32)])
    blocks = np.split(terms, range(512, len(terms), 512))
    buffer = np.empty((512, table.shape[1]), np.float32)
    return lambda: [np.matmul(block, table, out=buffer[: len(block)]) for block in blocks]


WORKLOADS: dict[str, Callable[[Path], Work]] = {
    "baum-welch": baum_welch,
    "hmmlearn": baum_welch_hmmlearn,
    "mfcc": mfcc,
    "librosa": mfcc_librosa,
    "kaldi-native-fbank": mfcc_kaldi,
    "emss": partial(
        one_round, EmSufficientStatistics(method="emss", rounds=1, silence_weight=1, **_WARPS)
    ),
    "grid": partial(one_round, GridSearch(method="grid", **_WARPS)),
    "emss-default": partial(one_round, EmSufficientStatistics(method="emss")),
    "grid-default": partial(one_round, GridSearch(method="grid")),
    "scoring": scoring,
    "product": scoring_product,
}


def best_time(work: Work) -> float:
    times: list[float] = []
    while len(times) < 2 or sum(times[1:]) < _SECONDS_OF_REPEATS:
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


if __name__ == "__main__":
    print(best_time(WORKLOADS[sys.argv[1]](Path(sys.argv[2]))))
