"""From spectra and a warp to static features."""

from functools import lru_cache

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.frontend.filterbank import mel_filterbank
from vtlnkit.frontend.lpcc import lpc_cepstra
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.spectra import POWER_FLOOR, Spectra
from vtlnkit.frontend.warps import Warp

_ENERGY_RANGE = 5 * np.log(10)  # 50 dB


def dct_matrix(size: int) -> Floats:
    """The orthonormal DCT-II, one basis function to a row."""
    basis = np.cos(np.pi / size * np.outer(np.arange(size), np.arange(size) + 0.5))
    basis[0] /= np.sqrt(2)
    return basis * np.sqrt(2 / size)


@lru_cache
def projection(settings: FrontendSettings) -> Floats:
    """(static size, filters): from the log filterbank to the static features.

    Where the first feature is the frame's energy, the first row is c0 all the same.
    """
    cosines = dct_matrix(settings.filters)
    if settings.kind == "fbank":
        channels = np.eye(settings.filters)
        if settings.subtract_frame_mean:
            channels -= 1 / settings.filters
        rows = np.vstack([cosines[0], channels])
    else:
        rows = cosines[: settings.cepstra] * _lifter(settings)[:, None]
    return rows[1:] if settings.energy == "none" else rows


def _lifter(settings: FrontendSettings) -> Floats:
    if not settings.lifter:
        return np.ones(settings.cepstra)
    return 1 + settings.lifter / 2 * np.sin(np.pi * np.arange(settings.cepstra) / settings.lifter)


def static_features(spectra: Spectra, settings: FrontendSettings, warp: Warp) -> Floats:
    """(frames, static size), before mean and variance normalisation."""
    if settings.kind == "lpcc":
        cepstra = lpc_cepstra(spectra.power, settings, warp) * _lifter(settings)
        kept = cepstra[:, -settings.static_size :].astype(np.float32)
        return _with_energy(kept, spectra, settings)
    return project_filterbank(spectra.power @ mel_filterbank(settings, warp), spectra, settings)


def project_filterbank(outputs: Floats, spectra: Spectra, settings: FrontendSettings) -> Floats:
    """Static features from the filters' `outputs` (frames, filters), which are overwritten."""
    np.log(np.maximum(outputs, POWER_FLOOR, out=outputs), out=outputs)
    if settings.root:
        # (x^root - 1) / root: root cepstra (Alexandre and Lockwood, 1993), on the scale of the log.
        outputs *= settings.root
        np.expm1(outputs, out=outputs)
        outputs /= settings.root
    return _with_energy(outputs @ projection(settings).T.astype(np.float32), spectra, settings)


def root_scale(mean: Floats, reference: Floats, settings: FrontendSettings) -> float:
    """Return the factor by which a recording's gain has scaled its root cepstra.

    It shows in c0 of their `mean`, against that of the `reference`. Log cepstra give 1.
    """
    if not settings.root or settings.kind != "mfcc" or settings.energy != "c0":
        return 1.0
    silent = -projection(settings)[0].sum() / settings.root
    return float((mean[0] - silent) / (reference[0] - silent))


def _with_energy(static: Floats, spectra: Spectra, settings: FrontendSettings) -> Floats:
    if settings.energy == "log":
        static[:, 0] = spectra.log_energy
    elif settings.energy == "normalized":
        peaks = np.maximum.reduceat(spectra.log_energy, spectra.offsets[:-1])
        relative = spectra.log_energy - np.repeat(peaks, np.diff(spectra.offsets))
        static[:, 0] = np.maximum(relative, -_ENERGY_RANGE)
    return static
