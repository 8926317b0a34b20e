"""Speed and memory of the AR-SLDS, on FSDD in white noise. Its test takes are never opened.

python benchmarks/slds.py
"""

import resource
import time
from pathlib import Path

import numpy as np
import soundfile
from measure import data_folder, print_row
from threadpoolctl import threadpool_limits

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
    plain, alone, together = seconds
    print_row("Compiled against plain, both passes, one word", f"{plain / alone:.0f} times as fast")
    print_row(
        "The same for each word, when ten run together", f"{plain / together:.0f} times as fast"
    )
    difference = np.abs(results[0] - results[2]).max()
    print_row("Their largest difference, in the log likelihood or a sample", f"{difference:.0e}")


def recognition(words: list[Arrays], utterances: list[Floats]) -> None:
    started = time.process_time()
    for samples in utterances:
        ArSlds().scores(words, samples)
    speed = sum(map(len, utterances)) / _RATE / (time.process_time() - started)
    print_row("Ten-word recognition at 10 dB", f"{speed:.1f} times faster than real time")


def denoising(words: list[Arrays], utterances: list[Floats]) -> None:
    model, gains = ArSlds(), []
    for clean in utterances:
        heard = noisy(clean, 0)
        found = model.reconstruct(words[model.scores(words, heard).argmax()], heard).samples
        gains.append(10 * np.log10(np.sum((heard - clean) ** 2) / np.sum((found - clean) ** 2)))
    print_row("Mean rise of the SNR by denoising at 0 dB", f"{np.mean(gains):.1f} dB")


def main() -> None:
    folder = data_folder("fsdd") / "fsdd" / "recordings"
    held_out = recordings(folder, "?", _HELD_OUT_TAKE)
    words = [
        ArSlds().train([y for take in _TRAINING_TAKES for y in recordings(folder, digit, take)])
        for digit in range(10)
    ]
    heard = [noisy(clean, 10) for clean in held_out]
    ArSlds().scores(words, heard[0])  # Compiles, or loads the kernels.
    print_row("Measure", "Result")
    print_row(":--", "--:")
    against_plain(words, heard[0][:2800])
    recognition(words, heard)
    denoising(words, held_out)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print_row("Peak memory of the process", f"{peak:.0f} MB")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
