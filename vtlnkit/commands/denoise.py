"""Audio files cleaned by a trained model of the waveform."""

import io
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
import soundfile

from vtlnkit.arrays import Floats
from vtlnkit.commands.audio_files import by_speaker, check_outputs
from vtlnkit.corpus.audio import read_audio_file
from vtlnkit.corpus.messages import some_of
from vtlnkit.errors import UserError
from vtlnkit.executors import Executor
from vtlnkit.language.lexicon import match_case
from vtlnkit.recognizer.system import TrainedSystem
from vtlnkit.report.denoise_plot import denoise_png
from vtlnkit.store.ownership import write_keeping_old
from vtlnkit.waveform.interface import NoiseModel, Reconstruction


def denoise_files(
    system: TrainedSystem,
    paths: Iterable[Path],
    out: Path,
    word: str | None,
    executor: Executor,
    warn: Callable[[str], None],
) -> Iterator[tuple[Path, str, float]]:
    """Yields each file written, the word that it was taken for, and the input's estimated SNR."""
    models, rate = system.denoiser or system.passes[0].word_models, system.frontend.sample_rate
    if models is None or not isinstance(models.method, NoiseModel):
        raise UserError(
            "That system has no model of noise. Choose one with `waveform: {type: ar-slds}`, such "
            "as ar-slds-ga of the recipe fsdd_noise."
        )
    known = match_case([word], models.words).get(word) if word else None
    if word and not known:
        raise UserError(f"--word {word}: the system only knows {some_of(models.words, most=20)}.")
    groups = by_speaker(paths, "file", warn, needed_hz=rate / 2, single_words=True)
    files = [path for group in groups for path in group]
    check_outputs(files, out)

    def clean(path: Path) -> tuple[Floats, str, Reconstruction]:
        samples = read_audio_file(path, rate)
        heard = known or models.best_word(samples).words[0]
        return samples, heard, models.reconstruct(samples, heard)

    for path, (noisy, heard, found) in zip(files, executor.map(clean, files), strict=True):
        audio, title = out / f"{path.stem}.denoised.wav", f"{path.name}, taken for {heard}"
        write_keeping_old(audio, _as_wav(found.samples, rate), warn)
        plot = denoise_png(noisy, found.samples, rate, found.states, models.method.segment, title)
        write_keeping_old(audio.with_suffix(".png"), plot, warn)
        speech = np.mean(np.square(noisy, dtype=float)) - found.noise_variance
        yield audio, heard, 10 * np.log10(max(speech, 1e-20) / max(found.noise_variance, 1e-20))


def _as_wav(samples: Floats, rate: int) -> bytes:
    # A float WAV would carry the time of writing, and so never equal the last run's.
    data = io.BytesIO()
    soundfile.write(data, np.clip(samples, -1, 1), rate, format="WAV", subtype="PCM_24")
    return data.getvalue()
