"""Expectation Correction for the AR-SLDS, with one Gaussian to a state, on compiled kernels.

It gives the plain algorithm's results. Inside a segment the switch stands still, so each state of
each word is a Kalman filter, with a lane of its own. States outside the band get no lane.
"""

from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.waveform.slds.edges import Gaussians, first_step, merge_pairs, pick, sandwich
from vtlnkit.waveform.slds.lanes import LANE_MULTIPLE, filter_lanes, invert_lanes, smooth_lanes
from vtlnkit.waveform.slds.problem import Posterior, Problem, Variances


class _Layout:
    """The word and the state in each lane. Lanes after `used` are padding, and repeat others."""

    def __init__(self, words: Ints, states: Ints, shape: tuple[int, ...]) -> None:
        self.used = len(words) * len(states)
        lanes = np.arange(self.used + -self.used % LANE_MULTIPLE) % self.used
        self.word, self.state = words[lanes // len(states)], states[lanes % len(states)]
        # The spare column answers for the state before the first and that after the last.
        self._lanes = np.full((shape[0], shape[1] + 1), -1)
        self._lanes[self.word[: self.used], self.state[: self.used]] = lanes[: self.used]

    def find(self, other: "_Layout", step: int = 0) -> Ints:
        """Find the lane here that is `step` states after each lane of `other`, or -1 if none is."""
        return self._lanes[other.word, other.state + step]


class _Checkpoint(NamedTuple):
    layout: _Layout
    first: Gaussians
    """Filtered, after the segment's first sample and the collapse: R + 1 samples."""
    log_weight: Floats
    """log p(state, samples so far) at the segment's end."""


def _at(values: Floats, lanes: Ints) -> Floats:
    """Log weights by lane, where a missing lane is impossible."""
    return np.where(lanes >= 0, values[lanes], -np.inf)


def _apply(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray(np.einsum("ijk,jk->ik", matrices, vectors, order="C"))


class FastFilter:
    """The compiled forward pass. To save memory it keeps only each segment's first Gaussians."""

    def __init__(self, problem: Problem, variances: Variances, words: Ints) -> None:
        self._problem, self._variances = problem, variances
        self._order = order = problem.coefficients.shape[2]
        self._band = [np.flatnonzero(row) for row in problem.band()]
        self._log_stay, self._log_leave = problem.log_moves()
        self._checkpoints: list[_Checkpoint] = []
        layout = self._layout(0, words)
        lanes = len(layout.word)
        history = np.tile(problem.history_variance * np.eye(order)[:, :, None], lanes)
        last = Gaussians(np.zeros(lanes), np.zeros((order, lanes)), history)
        for n in range(len(self._band)):
            before, layout = layout, self._layout(n, words)
            process, samples = self._process(n, layout), self._samples(n)
            if n == 0:
                first = first_step(last, samples[0], *process)
            else:
                stayed, moved = (self._sources(last, before, layout, step) for step in (0, -1))
                first = merge_pairs(
                    first_step(stayed, samples[0], *process),
                    first_step(moved, samples[0], *process),
                )
            last = pick(first, np.arange(len(layout.word)), first.log_weight.copy(), 0, order)
            _, errors, precisions = filter_lanes(samples[1:], *process, last.mean, last.covariance)
            fits = np.log(precisions / (2 * np.pi)) - errors**2 * precisions
            last.log_weight[:] += 0.5 * fits.sum(axis=0)
            self._checkpoints.append(_Checkpoint(layout, first, last.log_weight))
        self.log_likelihoods = np.full(len(problem.stay), -np.inf)
        endings = last.log_weight[: layout.used].reshape(len(words), -1)
        self.log_likelihoods[words] = np.logaddexp.reduce(endings, axis=1)

    def smooth(self, words: Ints) -> Posterior:
        posterior, order = Posterior.empty(self._problem), self._order
        later: tuple[_Layout, Gaussians] | None = None
        for n in reversed(range(len(self._band))):
            layout, saved = self._layout(n, words), self._checkpoints[n]
            lanes = saved.layout.find(layout)
            first = pick(saved.first, lanes, saved.log_weight[lanes], 0, order + 1)
            last = pick(saved.first, lanes, first.log_weight, 0, order)
            process = self._process(n, layout)
            trace = filter_lanes(self._samples(n)[1:], *process, last.mean, last.covariance)
            if later is None:
                log_weight = last.log_weight - self.log_likelihoods[layout.word]
                pull, shrink = np.zeros_like(last.mean), np.zeros_like(last.covariance)
            else:
                log_weight, pull, shrink = self._correct(layout, last, *later)
            noise_pulls, sums = smooth_lanes(process[0], *trace, pull, shrink)
            smoothed = Gaussians(
                log_weight,
                first.mean + _apply(first.covariance[:, :order], pull),
                first.covariance - sandwich(first.covariance, shrink),
            )
            self._record(posterior, n, layout, smoothed, noise_pulls, sums)
            later = layout, smoothed
        return posterior

    def _layout(self, n: int, words: Ints) -> _Layout:
        return _Layout(words, self._band[n], self._problem.stay.shape)

    def _samples(self, n: int) -> Floats:
        return self._problem.samples[n * self._problem.segment : (n + 1) * self._problem.segment]

    def _process(self, n: int, layout: _Layout) -> tuple[Floats, Floats, Floats]:
        """Each lane's coefficients, innovation variance and noise variance."""
        return (
            np.ascontiguousarray(self._problem.coefficients[layout.word, layout.state].T),
            self._variances.innovation[n, layout.word, layout.state],
            self._variances.noise[n, layout.word],
        )

    def _sources(self, last: Gaussians, before: _Layout, layout: _Layout, step: int) -> Gaussians:
        """Each lane's predecessor `step` states away, weighted by the chance of the switch."""
        lanes = before.find(layout, step)
        switch = (self._log_leave if step else self._log_stay)[layout.word, layout.state + step]
        return pick(last, lanes, _at(last.log_weight, lanes) + switch, 0, self._order)

    def _correct(
        self, layout: _Layout, last: Gaussians, after: _Layout, future: Gaussians
    ) -> tuple[Floats, Floats, Floats]:
        """The smoothed log weights, and the pull and shrink, at a segment's last sample.

        The next hidden vector contains this one, so conditioning on it is taking its marginal.
        Its newest sample is as likely from either predecessor, and drops out of their shares.
        """
        last = pick(last, np.arange(len(layout.word)), last.log_weight, 0, self._order)
        precision = last.covariance.copy()
        pivots = np.maximum(invert_lanes(precision), np.finfo(float).tiny)
        log_scale = last.log_weight - 0.5 * np.log(pivots).sum(axis=0)
        targets = []
        for step, switch in enumerate((self._log_stay, self._log_leave)):
            lanes = after.find(layout, step)
            target = pick(future, lanes, _at(future.log_weight, lanes), 1, self._order)
            apart = target.mean - last.mean
            fit = log_scale - 0.5 * (apart * _apply(precision, apart)).sum(axis=0)
            targets.append((target, fit + switch[layout.word, layout.state]))
        (stayed, stay_fit), (moved, move_fit) = targets
        # Staying competes with the state below moving up, and moving with the state above staying.
        below, above = _at(move_fit, layout.find(layout, -1)), _at(stay_fit, layout.find(layout, 1))
        stayed.log_weight[:] -= np.logaddexp(0.0, below - stay_fit)
        moved.log_weight[:] -= np.logaddexp(0.0, above - move_fit)
        smoothed = merge_pairs(stayed, moved)
        pull = _apply(precision, smoothed.mean - last.mean)
        return smoothed.log_weight, pull, sandwich(precision, last.covariance - smoothed.covariance)

    def _record(
        self,
        posterior: Posterior,
        n: int,
        layout: _Layout,
        first: Gaussians,
        noise_pulls: Floats,
        sums: Floats,
    ) -> None:
        """Add a segment to `posterior`. Its first sample is in `first`, and the rest in `sums`."""
        coefficients, gain, noise = self._process(n, layout)
        at, samples = (n, layout.word, layout.state), self._samples(n)
        whiten = np.vstack([np.ones(len(gain)), -coefficients])
        spread = (whiten * _apply(first.covariance, whiten)).sum(axis=0)
        posterior.innovation.energy[at] = gain**2 * sums[0] + (whiten * first.mean).sum(axis=0) ** 2
        posterior.innovation.freedom[at] = gain * sums[1] + 1 - spread / gain
        posterior.noise.energy[at] = noise**2 * sums[2] + (samples[0] - first.mean[0]) ** 2
        posterior.noise.freedom[at] = noise * sums[3] + 1 - first.covariance[0, 0] / noise
        posterior.states[at] = shares = np.exp(first.log_weight)
        means = np.vstack([first.mean[0], samples[1:, None] - noise * noise_pulls]) * shares
        states, start = len(self._band[n]), n * self._problem.segment
        by_word = means[:, : layout.used].reshape(len(samples), -1, states) @ np.ones(states)
        posterior.clean[layout.word[: layout.used : states], start : start + len(samples)] = (
            by_word.T
        )
