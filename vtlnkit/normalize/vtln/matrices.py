"""Matrices that imitate a frequency warp on the features, in row form.

A derivative is linear in the static features, so each order takes the static block again, without
its offset. The frame energy does not depend on the warp: it is neither changed nor used.
"""

import numpy as np

from vtlnkit.arrays import Bools, Floats
from vtlnkit.frontend.features import dct_matrix, projection
from vtlnkit.frontend.filterbank import filter_corners, hertz_to_mel, mel_to_hertz, triangles
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.warps import Warp
from vtlnkit.normalize.transform_statistics import TransformStatistics, identity_rows

_RIDGE = 1e-6


def dfw_rows(frontend: FrontendSettings, warp: Warp, scatter: Floats | None = None) -> Floats:
    """Dynamic frequency warping: W = D T D^-1 (Eq. 19).

    The inverse DCT gives the smooth log spectrum at as many points as the FFT has. T is the matrix
    of zeros and ones that picks, for each point, the one that the warp sends there.

    Variance normalisation needs the `scatter` matrix of typical static features: the map then
    undoes their scaling, warps them, and scales them again.
    """
    points, filters = frontend.fft_length, frontend.filters
    corners = filter_corners(frontend)
    # Each filter stands for a cell of the mel axis around its peak.
    low, span = corners[:2].mean(), filters * (corners[1] - corners[0])
    targets = mel_to_hertz(low + span * (np.arange(points) + 0.5) / points)
    sources = (hertz_to_mel(warp.to_speaker(targets, frontend.nyquist)) - low) / span * points
    picked = np.clip(sources.astype(int), 0, points - 1)
    cosines = dct_matrix(points)[:filters]
    on_cepstra = cosines @ cosines[:, picked].T
    to_static = projection(frontend) @ dct_matrix(filters).T
    warped = _warped_features(frontend)
    static = np.eye(frontend.static_size, frontend.static_size + 1)
    # Only the change is projected: c0 beside the log filterbank would make D T D^-1 singular.
    change = to_static[warped] @ (on_cepstra - np.eye(filters)) @ np.linalg.pinv(to_static[warped])
    static[np.ix_(warped, warped)] += change
    if frontend.mean == "none":
        # The filters' areas tilt the features, and stay in place when the spectrum is warped.
        tilt = projection(frontend)[warped] @ np.log(triangles(frontend).sum(axis=0))
        static[warped, -1] = -change @ tilt
    elif frontend.variance and scatter is not None:
        matrix, spread = static[:, :-1], scatter + _RIDGE * np.eye(len(scatter))
        matrix *= np.sqrt(np.diag(spread) / np.diag(matrix @ spread @ matrix.T)[:, None])
    return _with_deltas(static, frontend)


def regression_rows(frontend: FrontendSettings, plain: Floats, cross: Floats) -> Floats:
    """The least-squares map from unwarped static features x to warped ones y.

    `plain` is the sum of [x 1]' [x 1], and `cross` that of y' [x 1].
    """
    warped = _warped_features(frontend)
    inputs = [*warped, frontend.static_size]
    static = np.eye(frontend.static_size, frontend.static_size + 1)
    # The ridge pulls towards the identity, where constant features leave the fit undetermined.
    ridge = _RIDGE * max(plain[-1, -1], 1.0)
    gram = plain[np.ix_(inputs, inputs)] + ridge * np.eye(len(inputs))
    wanted = (cross + ridge * static)[np.ix_(warped, inputs)]
    static[np.ix_(warped, inputs)] = np.linalg.solve(gram, wanted.T).T
    return _with_deltas(static, frontend)


def unshrunk(frontend: FrontendSettings, rows: Floats, plain: Floats) -> Floats:
    """Scale each of `regression_rows` so that it keeps its feature's mean square, as variance
    normalisation does. Least squares shrinks a feature by as much as it fails to predict it."""
    static = rows[: frontend.static_size]
    before, after = np.diag(plain)[:-1], np.diag(static @ plain @ static.T)
    return _with_deltas(static * np.sqrt((before + _RIDGE) / (after + _RIDGE))[:, None], frontend)


def cmllr_rows(
    frontend: FrontendSettings, plain: TransformStatistics, warped: TransformStatistics
) -> Floats:
    """Linear VTLN by constrained MLLR (Eq. 20), from statistics of unwarped and warped speech.

    CMLLR finds the transform that takes warped features back to the model, and the warp is its
    inverse. The transform of the unwarped features is applied first, so that alpha = 1 is exactly
    the identity.
    """
    block, free = frontend.static_size, _free_entries(frontend)
    forth, back = (
        np.pad(statistics.maximize(free).reshape(-1, block, block + 1), ((0, 0), (0, 1), (0, 0)))
        for statistics in (plain, warped)
    )
    forth[:, -1, -1] = back[:, -1, -1] = 1
    return np.linalg.solve(back, forth)[:, :-1].reshape(-1, block + 1)


def _warped_features(frontend: FrontendSettings) -> list[int]:
    return list(range(frontend.has_frame_energy, frontend.static_size))


def _free_entries(frontend: FrontendSettings) -> Bools:
    block, warped = frontend.static_size, _warped_features(frontend)
    free = np.zeros((frontend.deltas + 1, block, block + 1), bool)
    free[:, warped[0] :, warped[0] : block] = True
    free[0, warped[0] :, block] = True
    return free.reshape(-1, block + 1)


def _with_deltas(static: Floats, frontend: FrontendSettings) -> Floats:
    rows = identity_rows(frontend.size, frontend.static_size)
    rows[:, :-1] = np.tile(static[:, :-1], (frontend.deltas + 1, 1))
    rows[: len(static), -1] = static[:, -1]
    return rows
