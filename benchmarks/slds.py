"""Speed and memory of the AR-SLDS, on FSDD in white noise. Its test takes are never opened.

VTLNKIT_DATA=data OPENBLAS_NUM_THREADS=1 python benchmarks/slds.py
"""

import os
import resource
import time
from pathlib import Path

import numpy as np
import soundfile

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.waveform.slds.fast import FastFilter
from vtlnkit.waveform.slds.model import ArSlds
from vtlnkit.waveform.slds.plain import PlainFilter

_RATE = 8000
_TRAINING_TAKES = range(5, 15)
_HELD_OUT_TAKE = 45


def recordings(folder: Path, digit: int | str, take: int) -> list[Floats]:
    return [soundfile.read(path)[0] for path in sorted(folder.glob(f"{digit}_*_{take}.wav"))]


def noisy(clean: Floats, snr: float) -> Floats:
    noise = np.random.default_rng(len(clean)).normal(size=len(clean))
    return clean + noise * np.sqrt(np.mean(clean**2)) * 10 ** (-snr / 20)


def against_plain(words: list[Arrays], samples: Floats) -> None:
    """One forward and one backward pass. The plain algorithm's cost is the same for each word."""
    problem, variances = ArSlds().start(words, samples)
    seconds, results = [], []
    for infer, count, repeats in ((PlainFilter, 1, 1), (FastFilter, 1, 20), (FastFilter, 10, 20)):
        started = time.process_time()
        for _ in range(repeats):
            filtered = infer(problem, variances, np.arange(count))
            clean = filtered.smooth(np.arange(count)).clean[0]
        seconds.append((time.process_time() - started) / count / repeats)
        results.append(np.append(clean, filtered.log_likelihoods[0]))
    print(
        f"compiled against plain: {seconds[0] / seconds[1]:.0f} times as fast for one word, "
        f"{seconds[0] / seconds[2]:.0f} for each of ten; "
        f"results differ by {np.abs(results[0] - results[2]).max():.0e}"
    )


def recognition(words: list[Arrays], utterances: list[Floats]) -> None:
    started = time.process_time()
    for samples in utterances:
        ArSlds().scores(words, samples)
    speed = sum(map(len, utterances)) / _RATE / (time.process_time() - started)
    print(f"ten words at 10 dB, {len(utterances)} utterances: {speed:.1f} times real time")


def denoising(words: list[Arrays], utterances: list[Floats]) -> None:
    model, gains = ArSlds(), []
    for clean in utterances:
        heard = noisy(clean, 0)
        found = model.reconstruct(words[model.scores(words, heard).argmax()], heard).samples
        gains.append(10 * np.log10(np.sum((heard - clean) ** 2) / np.sum((found - clean) ** 2)))
    print(f"denoising at 0 dB, {len(gains)} utterances: the SNR rises by {np.mean(gains):.1f} dB")


def main() -> None:
    folder = Path(os.environ.get("VTLNKIT_DATA", "data")) / "fsdd" / "recordings"
    held_out = recordings(folder, "?", _HELD_OUT_TAKE)
    if not held_out:
        raise SystemExit(f"{folder} has no recordings. Set VTLNKIT_DATA to the folder above fsdd.")
    words = [
        ArSlds().train([y for take in _TRAINING_TAKES for y in recordings(folder, digit, take)])
        for digit in range(10)
    ]
    heard = [noisy(clean, 10) for clean in held_out]
    ArSlds().scores(words, heard[0])  # Compiles, or loads the kernels.
    against_plain(words, heard[0][:2800])
    recognition(words, heard)
    denoising(words, held_out)
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
