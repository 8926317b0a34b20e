"""Algorithm 2, the Gibbs sampler, with moves that have the alphas integrated out.

Subjects share kappa. Subject j owns the columns `edges[j]:edges[j + 1]` of `moments`, and a row
of `state` and of `thetas`.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from vtlnkit.arrays import Floats, Ints
from vtlnkit.compiled import kernel, vector_kernel
from vtlnkit.normalize.affine.hyperparameters import BayesSettings, Priors
from vtlnkit.normalize.affine.likelihood import ALPHA, NORM, log_kernel, project, weighted_sums
from vtlnkit.normalize.affine.pairs import COUNT, GG, XG, XX, G, Pairs, X

_SIGMA, _C, _D, _MEAN_ALPHA, _SCALE = range(5)
_PLAIN_TRIES = 8
# The share of accepted proposals at which a random walk in one dimension is quickest.
_ACCEPTANCE = 0.44


@kernel
def truncated_gamma(rng: Generator, shape: float, rate: float, low: float, high: float) -> float:
    """An exact draw from the gamma density on (low, high), for a shape of 1 or more."""
    if rate > 0:
        for _ in range(_PLAIN_TRIES):
            value = rng.standard_gamma(shape) / rate
            if low < value < high:
                return value
    # The interval holds little mass. The log density is concave, so a tangent lies above it.
    touch = min(max((shape - 1) / rate, low), high) if rate > 0 else high
    slope = (shape - 1) / touch - rate
    fall = max(abs(slope), 1e-12 / (high - low))
    while True:
        depth = -math.log1p(rng.random() * math.expm1(-fall * (high - low))) / fall
        value = high - depth if slope > 0 else low + depth
        if math.log(rng.random()) <= (shape - 1) * (math.log(value / touch) - value / touch + 1):
            return value


@vector_kernel
def _size(projection: Floats) -> float:
    total = 0.0
    for i in range(projection.shape[1]):
        total += projection[NORM, i]
    return math.sqrt(total)


@kernel
def _move_kappa(
    rng: Generator,
    subjects: Floats,
    edges: Ints,
    state: Floats,
    projections: Floats,
    trials: Floats,
    kappa: float,
    log_odds: float,
    redraw: bool,
    least_d: float,
    largest_d: float,
) -> bool:
    """A Metropolis step to `kappa`, whose prior has `log_odds` against that of the present one.

    The data fix (alpha - 1) |x + kappa| far better than either factor, so c - 1 and d, if they
    are free, are rescaled to keep it. That has a Jacobian of scale^2.
    """
    for j in range(len(state)):
        now, trial = _block(projections, edges, j, 3), _block(trials, edges, j, 3)
        project(_block(subjects, edges, j, 6), kappa, trial)
        sigma, c, d = state[j, _SIGMA], state[j, _C], state[j, _D]
        scale = state[j, _SCALE] = _size(now) / _size(trial) if redraw else 1.0
        if redraw and not least_d <= d * scale <= largest_d:
            return False
        log_odds += log_kernel(trial, sigma, 1 + (c - 1) * scale, d * scale)
        log_odds += 2 * math.log(scale) - log_kernel(now, sigma, c, d)
    if not math.log(rng.random()) < log_odds:
        return False
    for j in range(len(state)):
        state[j, _C] = 1 + (state[j, _C] - 1) * state[j, _SCALE]
        state[j, _D] *= state[j, _SCALE]
    return True


@kernel
def _block(flat: Floats, edges: Ints, j: int, rows: int) -> Floats:
    """Subject j's (rows, n) array. Each is contiguous, so that loops over it vectorise."""
    return flat[rows * edges[j] : rows * edges[j + 1]].reshape(rows, edges[j + 1] - edges[j])


@kernel
def _draw_alpha_prior(
    rng: Generator, projection: Floats, subject: Floats, least_d: float, largest_d: float
) -> None:
    """Under flat priors: a Metropolis step in log d, then c from its Gaussian conditional."""
    sigma, c, d = subject[_SIGMA], subject[_C], subject[_D]
    # The error of log d is 1 / sqrt(2 n) at best, and far more if noise hides the alphas' spread.
    step = rng.standard_normal() * (
        1.0 if rng.random() < 0.3 else 2 / math.sqrt(projection.shape[1])
    )
    trial = d * math.exp(step)
    if least_d <= trial <= largest_d:
        log_odds = log_kernel(projection, sigma, c, trial) - log_kernel(projection, sigma, c, d)
        if math.log(rng.random()) < log_odds + step:
            d = trial
    weights, offs, _, _ = weighted_sums(projection, sigma, c, d)
    subject[_C], subject[_D] = c + offs / weights + rng.standard_normal() / math.sqrt(weights), d


@vector_kernel
def _draw_alphas(
    moments: Floats, projection: Floats, normals: Floats, subject: Floats, sums: Floats
) -> None:
    """Eq. 18. Given these alphas the squared error is s0 - 2 s1 kappa + s2 kappa^2: fill `sums`."""
    precision, prior, c = (
        1 / (subject[_SIGMA] * subject[_SIGMA]),
        1 / (subject[_D] * subject[_D]),
        subject[_C],
    )
    total = constant = linear = square = values = 0.0
    for i in range(moments.shape[1]):
        evidence = projection[NORM, i] * precision
        pulled = evidence * projection[ALPHA, i] + prior * c
        stretch = (pulled + normals[i] * math.sqrt(evidence + prior)) / (evidence + prior) - 1
        total += stretch
        constant += moments[GG, i] + stretch * (stretch * moments[XX, i] - 2 * moments[XG, i])
        linear += stretch * (moments[G, i] - stretch * moments[X, i])
        square += stretch * stretch * moments[COUNT, i]
        values += moments[COUNT, i]
    subject[_MEAN_ALPHA] = 1 + total / moments.shape[1]
    sums[0], sums[1], sums[2], sums[3] = constant, linear, square, values


@kernel
def _chain(
    rng: Generator,
    subjects: Floats,
    edges: Ints,
    state: Floats,
    thetas: Floats,
    kappa_prior: tuple[float, float],
    d_range: tuple[float, float],
    kappa: float,
    stride: float,
    redraw: bool,
    collapse: bool,
    burn_in: int,
    draws: Floats,
) -> None:
    """Fill `draws` (subjects, 3, draws) with the mean alpha, kappa and sigma."""
    (a, b), (least_d, largest_d) = kappa_prior, d_range
    projections, trials = np.empty(3 * edges[-1]), np.empty(3 * edges[-1])
    normals, sums = np.empty(edges[-1]), np.empty((len(state), 4))
    for sweep in range(-burn_in, draws.shape[2]):
        for j in range(len(state)):
            project(_block(subjects, edges, j, 6), kappa, _block(projections, edges, j, 3))
        if collapse and b > 0:
            trial = kappa + stride * rng.standard_normal()
            log_odds = (kappa - trial) * (kappa + trial - 2 * a) / (2 * b * b)
            moved = _move_kappa(
                rng, subjects, edges, state, projections, trials, trial, log_odds,
                redraw, least_d, largest_d,
            )  # fmt: skip
            if moved:
                kappa, projections, trials = trial, trials, projections
            if sweep < 0:
                stride *= math.exp((moved - _ACCEPTANCE) / 4)
        precision = pull = 0.0
        for j in range(len(state)):
            projection = _block(projections, edges, j, 3)
            if redraw:
                _draw_alpha_prior(rng, projection, state[j], least_d, largest_d)
            for i in range(projection.shape[1]):
                normals[i] = rng.standard_normal()
            _draw_alphas(_block(subjects, edges, j, 6), projection, normals, state[j], sums[j])
            pull += sums[j, 1] / (state[j, _SIGMA] * state[j, _SIGMA])
            precision += sums[j, 2] / (state[j, _SIGMA] * state[j, _SIGMA])
        if b > 0:  # Eq. 17
            precision += 1 / (b * b)
            kappa = (pull + a / (b * b)) / precision + rng.standard_normal() / math.sqrt(precision)
        for j in range(len(state)):  # Eq. 19, as a gamma density of 1 / sigma^2
            error = max(sums[j, 0] + kappa * (kappa * sums[j, 2] - 2 * sums[j, 1]), 0.0)
            low, high = 1 / (thetas[j, 1] * thetas[j, 1]), 1 / (thetas[j, 0] * thetas[j, 0])
            drawn = truncated_gamma(rng, (sums[j, 3] - 1) / 2, error / 2, low, high)
            state[j, _SIGMA] = 1 / math.sqrt(drawn)
            if sweep >= 0:
                draws[j, 0, sweep] = state[j, _MEAN_ALPHA]
                draws[j, 1, sweep] = kappa
                draws[j, 2, sweep] = state[j, _SIGMA]


def sample(subjects: Sequence[Pairs], priors: Priors, settings: BayesSettings) -> Floats:
    """(chains, subjects, 3, draws): the mean alpha, kappa and sigma."""
    rng = np.random.default_rng(settings.seed)
    fitted = priors.hyperparameters
    moments = np.concatenate([pairs.moments.ravel() for pairs in subjects])
    edges = np.cumsum([0] + [pairs.moments.shape[1] for pairs in subjects])
    thetas = np.array([(prior.theta1, prior.theta2) for prior in fitted], dtype=np.float64)
    d_range = settings.bounds.least_d, settings.bounds.largest_d
    draws = np.empty((settings.chains, len(subjects), 3, settings.draws))
    for chain in draws:
        # The starts are wider apart than the posterior, or R-hat could not show a stuck chain.
        state = np.array([(rng.uniform(p.theta1, p.theta2), p.c, p.d, 1.0, 1.0) for p in fitted])
        if settings.redraw_alpha_prior:  # Otherwise c and d are constants of the model.
            state[:, _C] += 2 * state[:, _D] * rng.standard_normal(len(fitted))
            state[:, _D] = np.clip(state[:, _D] * rng.lognormal(size=len(fitted)), *d_range)
        kappa = priors.kappa + 2 * priors.kappa_spread * rng.standard_normal()
        _chain(
            rng, moments, edges, state, thetas,
            (float(fitted[0].a), float(fitted[0].b)), d_range,
            kappa, 3.0 * priors.kappa_spread,
            settings.redraw_alpha_prior, settings.collapsed_moves, settings.burn_in, chain,
        )  # fmt: skip
    return draws
