"""Cepstra of linear prediction, from power spectra."""

from functools import lru_cache

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.compiled import kernel
from vtlnkit.frontend.filterbank import bin_interpolation
from vtlnkit.frontend.levinson import fill_predictor
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.spectra import POWER_FLOOR
from vtlnkit.frontend.warps import NO_WARP, Warp

_WHITE_SHARE = 1e-10  # of a frame's power, added so that a pure tone has a stable predictor
_BLOCK_FRAMES = 1024  # bounds the copy in double precision


def lpc_cepstra(power: Floats, settings: FrontendSettings, warp: Warp = NO_WARP) -> Floats:
    """(frames, cepstra): c in ln(G / A(z)) = sum_k c_k z^-k, where G^2 is the prediction error."""
    cosines = _autocorrelator(settings, warp)
    cepstra = np.empty((len(power), settings.cepstra), np.float32)
    for start in range(0, len(power), _BLOCK_FRAMES):
        rows = slice(start, start + _BLOCK_FRAMES)
        lags = power[rows].astype(float) @ cosines
        lags[:, 0] += _WHITE_SHARE * lags[:, 0] + POWER_FLOOR
        _fill_cepstra(lags, cepstra[rows])
    return cepstra


@lru_cache(maxsize=256)
def _autocorrelator(settings: FrontendSettings, warp: Warp) -> Floats:
    """(bins, poles + 1): the warp, then the inverse DFT at the lags that prediction needs."""
    size = settings.fft_length
    bins = np.arange(size // 2 + 1)
    cosines = np.cos(2 * np.pi / size * np.outer(bins, np.arange(settings.poles + 1))) / size
    cosines[1 : (size + 1) // 2] *= 2  # these bins stand for their mirror images too
    return cosines if warp == NO_WARP else bin_interpolation(settings, warp) @ cosines


@kernel
def _fill_cepstra(lags: Floats, cepstra: Floats) -> None:
    """Levinson-Durbin for A(z) = 1 + sum_i a_i z^-i, then the cepstral recursion

    c_k = -a_k - sum_{i < k} (k - i) / k a_i c_{k - i}
    """
    order, count = lags.shape[1] - 1, cepstra.shape[1]
    a, c = np.zeros(max(order + 1, count)), np.zeros(count)
    for t in range(len(lags)):
        error = fill_predictor(lags[t], a)
        cepstra[t, 0] = 0.5 * np.log(error)
        for k in range(1, count):
            total = k * a[k]
            for i in range(1, k):
                total += (k - i) * a[i] * c[k - i]
            cepstra[t, k] = c[k] = -total / k
