"""Settings with their values spelt out, so that no numerical test depends on a default."""

from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.hmm.settings import HmmSettings

_FRONTEND = {
    "sample_rate": 16000,
    "window_ms": 25,
    "shift_ms": 10,
    "window": "hamming",
    "preemphasis": 0.97,
    "fft_size": 512,
    "dither": 0,
    "seed": 0,
    "kind": "mfcc",
    "filters": 26,
    "low_hz": 100,
    "high_hz": 6000,
    "cepstra": 13,
    "lifter": 0,
    "energy": "c0",
    "deltas": 2,
    "delta_window": 2,
    "mean": "speaker",
    "variance": False,
}

_HMM = {
    "units": "word",
    "states": 3,
    "mixtures": 1,
    "silence_states": 0,
    "silence_mixtures": None,
    "short_pause": True,
    "iterations": 8,
    "split_iterations": 4,
    "variance_floor": 1e-3,
    "variance_prior": 0,
    "frames_per_gaussian": 20,
    "beam": 1e9,
    "backend": "native",
}


def frontend(**changes):
    return FrontendSettings(**_FRONTEND | changes)


def hmm(**changes):
    return HmmSettings(**_HMM | changes)
