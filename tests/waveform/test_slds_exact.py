"""Plain and compiled Expectation Correction, against enumeration, the SAR-HMM and each other."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from scipy.signal import lfilter
from scipy.special import logsumexp, softmax
from scipy.stats import multivariate_normal

from vtlnkit.arrays import Floats
from vtlnkit.waveform.chain import chain_posteriors
from vtlnkit.waveform.sar.model import SarHmm
from vtlnkit.waveform.segments import cut_segments
from vtlnkit.waveform.slds.correction import (
    Belief,
    Gaussian,
    Linear,
    Step,
    backward,
    collapse,
    forward,
    log_states,
    merge,
)
from vtlnkit.waveform.slds.fast import FastFilter
from vtlnkit.waveform.slds.plain import PlainFilter, general_form
from vtlnkit.waveform.slds.problem import Inference, Problem, Variances

both = pytest.mark.parametrize("infer", [PlainFilter, FastFilter])
FIRST = np.arange(1)


class Exact(NamedTuple):
    log_likelihood: float
    states: Floats
    means: Floats
    covariances: Floats
    """Averaged over the paths, without the spread of their means."""


def given_path(
    start: tuple[Floats, Floats], steps: Sequence[Step], path: list[int], seen: Floats
) -> tuple[float, Floats, Floats]:
    """Condition the joint Gaussian of all times at once, with no filter."""
    size, times = len(start[0]), len(steps)
    moves = [step.dynamics[state] for step, state in zip(steps, path, strict=True)]
    emits = [step.emissions[state] for step, state in zip(steps, path, strict=True)]
    recursion = np.eye((times + 1) * size)
    recursion[size:, :-size] -= block_diag(*(move.matrix for move in moves))
    unroll = np.linalg.inv(recursion)[size:]
    mean = unroll @ np.concatenate([start[0], *(move.offset + np.zeros(size) for move in moves)])
    covariance = unroll @ block_diag(start[1], *(move.covariance for move in moves)) @ unroll.T
    emit = block_diag(*(each.matrix for each in emits))
    error = np.ravel([v - each.offset for v, each in zip(seen, emits, strict=True)]) - emit @ mean
    spread = emit @ covariance @ emit.T + block_diag(*(each.covariance for each in emits))
    gain = np.linalg.solve(spread, emit @ covariance).T
    blocks = (covariance - gain @ emit @ covariance).reshape(times, size, times, size)
    fit = multivariate_normal(cov=spread).logpdf(error)
    return fit, (mean + gain @ error).reshape(times, size), np.einsum("titj->tij", blocks)


def enumerate_paths(prior: Belief, steps: Sequence[Step], seen: Floats) -> Exact:
    paths = [([state], mixture[0].log_weight) for state, mixture in enumerate(prior) if mixture]
    for step in steps:
        paths = [
            ([*path, state], weight + switch)
            for path, weight in paths
            for state, switch in enumerate(step.log_switch[path[-1]])
            if switch > -np.inf
        ]
    starts = [(prior[path[0]][0].mean, prior[path[0]][0].covariance) for path, _ in paths]
    solved = [given_path(h, steps, p[1:], seen) for h, (p, _) in zip(starts, paths, strict=True)]
    fits, means, covariances = map(np.array, zip(*solved, strict=True))
    joint = fits + [weight for _, weight in paths]
    visits = np.eye(len(prior))[[path[1:] for path, _ in paths]]
    averages = (np.tensordot(softmax(joint), each, 1) for each in (visits, means, covariances))
    return Exact(float(logsumexp(joint)), *averages)


def random_problem(
    samples: int, states: int, order: int = 3, segment: int = 8, must_finish: bool = True
) -> tuple[Problem, Variances]:
    rng = np.random.default_rng(samples)
    heard = lfilter([1], [1, -0.7], rng.normal(size=samples))
    coefficients = rng.uniform(-0.9, 0.9, (3, states, order)) / order
    problem = Problem(heard, segment, coefficients, rng.uniform(0.3, 0.8, (3, states)), True, 0.2)
    gains = rng.uniform(0.5, 2, (len(problem.lengths), 3, states))
    noise = rng.uniform(0.2, 0.6, gains.shape[:2])
    return replace(problem, must_finish=must_finish), Variances(gains, noise)


@pytest.mark.parametrize("must_finish", [True, False])
@pytest.mark.parametrize(
    ("samples", "states", "order", "segment"),
    [(61, 4, 3, 8), (49, 3, 10, 12), (20, 5, 1, 8), (13, 3, 4, 2), (1, 2, 2, 8)],
)
def test_compiled_equals_plain(
    samples: int, states: int, order: int, segment: int, must_finish: bool
) -> None:
    problem, variances = random_problem(samples, states, order, segment, must_finish)
    words = np.array([0, 2])
    fast, plain = FastFilter(problem, variances, words), PlainFilter(problem, variances, words)
    assert_allclose(fast.log_likelihoods, plain.log_likelihoods, rtol=1e-10)
    for some in (words, words[1:]):
        for ours, theirs in zip(fast.smooth(some), plain.smooth(some), strict=True):
            assert_allclose(np.array(ours), np.array(theirs), atol=1e-8)


@both
def test_one_state_is_the_kalman_smoother(infer: Inference) -> None:
    problem, variances = random_problem(24, 1)
    exact = enumerate_paths(*general_form(problem, variances, 0), problem.samples[:, None])
    filtered = infer(problem, variances, FIRST)
    posterior = filtered.smooth(FIRST)
    assert filtered.log_likelihoods[0] == pytest.approx(exact.log_likelihood)
    assert_allclose(posterior.clean[0], exact.means[:, 0], atol=1e-9)
    whiten = np.append(1, -problem.coefficients[0, 0])
    energy = ((exact.means @ whiten) ** 2).reshape(3, 8).sum(axis=1)
    spread = (exact.covariances @ whiten @ whiten).reshape(3, 8).sum(axis=1)
    assert_allclose(posterior.innovation.energy[:, 0, 0], energy)
    assert_allclose(posterior.innovation.freedom[:, 0, 0], 8 - spread / variances[0][:, 0, 0])


@both
@pytest.mark.parametrize("must_finish", [True, False])
def test_close_to_enumeration(infer: Inference, must_finish: bool) -> None:
    problem, variances = random_problem(40, 3, must_finish=must_finish)
    exact = enumerate_paths(*general_form(problem, variances, 0), problem.samples[:, None])
    filtered = infer(problem, variances, FIRST)
    posterior = filtered.smooth(FIRST)
    assert filtered.log_likelihoods[0] == pytest.approx(exact.log_likelihood, abs=0.02)
    assert_allclose(posterior.states[:, 0], exact.states[::8], atol=0.05)
    assert_allclose(posterior.clean[0], exact.means[:, 0], atol=0.05)


def test_a_mixture_makes_the_likelihood_exact() -> None:
    problem, variances = random_problem(40, 3)
    exact = enumerate_paths(*general_form(problem, variances, 0), problem.samples[:, None])
    total = PlainFilter(problem, variances, FIRST, components=6).log_likelihoods[0]
    assert total == pytest.approx(exact.log_likelihood, abs=1e-9)


@both
@pytest.mark.parametrize(("samples", "must_finish"), [(70, True), (70, False), (20, True)])
def test_without_noise_it_is_the_sar_hmm(infer: Inference, samples: int, must_finish: bool) -> None:
    problem, (gains, noise) = random_problem(samples, 4, must_finish=must_finish)
    gains[:] = gains[0]
    word = {"coefficients": problem.coefficients[0], "variances": gains[0, 0]}
    model = SarHmm(type="sar-hmm", states=4, order=3, segment=8, gain_adaptation=False)
    emissions = model.log_emissions(word, cut_segments([problem.samples], 3, 8))
    expected = chain_posteriors(emissions, problem.stay[0], must_finish=must_finish)
    quiet = Variances(gains, np.full_like(noise, 1e-10))
    filtered = infer(replace(problem, history_variance=1e-10), quiet, FIRST)
    assert filtered.log_likelihoods[0] == pytest.approx(expected.log_likelihood, abs=1e-5)
    assert_allclose(filtered.smooth(FIRST).states[:, 0], expected.posteriors, atol=1e-5)


def random_system(seed: int, states: int, noise: float = 0.3) -> tuple[Belief, Step]:
    rng = np.random.default_rng(seed)

    def linear(rows: int, scale: float, variance: float) -> Linear:
        root = np.eye(rows) + 0.3 * rng.normal(size=(rows, rows))
        matrix = scale * rng.normal(size=(rows, 3))
        return Linear(matrix, variance * root @ root.T, 0.3 * rng.normal(size=rows))

    step = Step(
        np.log(rng.dirichlet(np.full(states, 5.0), states)),
        [linear(3, 0.6, 0.2) for _ in range(states)],
        [linear(2, 1.0, noise) for _ in range(states)],
    )
    return [[Gaussian(rng.normal(size=3), np.eye(3), -np.log(states))] for _ in range(states)], step


def observe(seed: int, prior: Belief, step: Step, times: int) -> Floats:
    rng = np.random.default_rng(seed)
    state, hidden, seen = 0, prior[0][0].mean, []
    for _ in range(times):
        state = rng.choice(len(prior), p=np.exp(step.log_switch[state]))
        move, emit = step.dynamics[state], step.emissions[state]
        hidden = rng.multivariate_normal(move.matrix @ hidden + move.offset, move.covariance)
        seen.append(rng.multivariate_normal(emit.matrix @ hidden + emit.offset, emit.covariance))
    return np.array(seen)


def test_a_general_system_of_one_state_is_the_kalman_smoother() -> None:
    prior, step = random_system(0, 1)
    seen, steps = observe(0, prior, step, 12), [step] * 12
    exact = enumerate_paths(prior, steps, seen)
    filtered, total = forward(prior, steps, seen)
    assert total == pytest.approx(exact.log_likelihood)
    smoothed = [belief[0][0] for belief in backward(filtered, steps)]
    assert_allclose([each.mean for each in smoothed], exact.means, atol=1e-9)
    assert_allclose([each.covariance for each in smoothed], exact.covariances, atol=1e-9)


def test_filter_is_exact_with_a_component_for_each_path() -> None:
    prior, step = random_system(1, 2)
    seen, steps = observe(1, prior, step, 5), [step] * 5
    exact = enumerate_paths(prior, steps, seen)
    filtered, total = forward(prior, steps, seen, components=32)
    assert total == pytest.approx(exact.log_likelihood, abs=1e-9)
    assert_allclose(np.exp(log_states(filtered[-1])), exact.states[-1], atol=1e-9)
    assert forward(prior, steps, seen)[1] != pytest.approx(exact.log_likelihood, abs=1e-6)


def test_mixtures_beat_one_gaussian_and_correction_beats_kim() -> None:
    errors = np.zeros(3)
    for seed in range(12):
        prior, step = random_system(seed, 2)
        seen, steps = observe(seed, prior, step, 5), [step] * 5
        exact = enumerate_paths(prior, steps, seen).states
        single, mixed = (forward(prior, steps, seen, count)[0] for count in (1, 4))
        passes = (
            backward(mixed, steps, 4),
            backward(single, steps),
            backward(single, steps, 1, "kim"),
        )
        for index, smoothed in enumerate(passes):
            errors[index] += np.abs(np.exp([log_states(b) for b in smoothed]) - exact).mean() / 12
    assert errors[0] < errors[1] < errors[2]
    assert errors[1] < 0.05


def test_collapse_keeps_the_heaviest_and_the_moments() -> None:
    parts = ((-1.0, 0.2), (4.0, 0.5), (2.0, 0.3))
    mixture = [Gaussian(np.array([mean]), np.eye(1), np.log(share)) for mean, share in parts]
    kept, rest = collapse(mixture, 2)
    assert kept is mixture[1]
    whole = merge([kept, rest])
    assert (whole.log_weight, whole.mean[0]) == pytest.approx((0.0, 2.4))
    assert whole.covariance[0, 0] == pytest.approx(1 + 9.4 - 2.4**2)
