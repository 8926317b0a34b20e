"""The AR-SLDS written out as a general SLDS, for the plain Expectation Correction."""

import numpy as np

from vtlnkit.arrays import Ints
from vtlnkit.waveform.slds.correction import (
    Belief,
    Gaussian,
    Linear,
    Smoother,
    Step,
    backward,
    forward,
    log_states,
    merge,
)
from vtlnkit.waveform.slds.problem import Posterior, Problem, Variances


def general_form(problem: Problem, variances: Variances, word: int) -> tuple[Belief, list[Step]]:
    """Write one word as a general SLDS: the prior belief, and a `Step` for each sample.

    The hidden vector is (y[t], ..., y[t-order]). That is one sample more than prediction needs,
    so that it holds the innovation too.
    """
    _, states, order = problem.coefficients.shape
    shifts = np.tile(np.eye(order + 1, k=-1), (states, 1, 1))
    shifts[:, 0, :order] = problem.coefficients[word]
    newest = np.eye(1, order + 1)
    log_stay, log_leave = problem.log_moves()[:, word]
    hold = np.where(np.eye(states), 0.0, -np.inf)
    switch = hold + log_stay
    switch[np.arange(states - 1), np.arange(1, states)] = log_leave[:-1]
    steps = []
    for n, (length, allowed) in enumerate(zip(problem.lengths, problem.band(), strict=True)):
        gains = variances.innovation[n, word]
        dynamics = [Linear(shifts[s], gains[s] * newest.T @ newest) for s in range(states)]
        emissions = [Linear(newest, np.array([[variances.noise[n, word]]]))] * states
        steps.append(Step(np.where(allowed, switch if n else hold, -np.inf), dynamics, emissions))
        steps += [Step(hold, dynamics, emissions)] * (length - 1)
    history = Gaussian(np.zeros(order + 1), problem.history_variance * np.eye(order + 1))
    return [[history] if state == 0 else [] for state in range(states)], steps


class PlainFilter:
    """The forward pass by the general algorithm, which allows mixtures and Kim's smoother."""

    def __init__(
        self,
        problem: Problem,
        variances: Variances,
        words: Ints,
        components: int = 1,
        smoother: Smoother = "ec",
    ) -> None:
        self._problem, self._variances = problem, variances
        self._components, self._smoother = components, smoother
        self._passes = {}
        self.log_likelihoods = np.full(len(problem.stay), -np.inf)
        for word in words:
            prior, steps = general_form(problem, variances, word)
            filtered, total = forward(prior, steps, problem.samples[:, None], components)
            self._passes[word] = filtered, steps
            self.log_likelihoods[word] = total

    def smooth(self, words: Ints) -> Posterior:
        posterior = Posterior.empty(self._problem)
        for word in words:
            smoothed = backward(*self._passes[word], self._components, self._smoother)
            for t, belief in enumerate(smoothed):
                self._add_sample(posterior, word, t, belief)
        return posterior

    def _add_sample(self, posterior: Posterior, word: int, t: int, belief: Belief) -> None:
        n = t // self._problem.segment
        posterior.states[n, word] = np.exp(log_states(belief))
        for state, mixture in enumerate(belief):
            if not mixture:
                continue
            at, hidden = (n, word, state), merge(mixture)
            whiten = np.append(1.0, -self._problem.coefficients[word, state])
            spread = whiten @ hidden.covariance @ whiten
            posterior.innovation.energy[at] += (whiten @ hidden.mean) ** 2
            posterior.innovation.freedom[at] += 1 - spread / self._variances.innovation[at]
            spread = hidden.covariance[0, 0]
            posterior.noise.energy[at] += (self._problem.samples[t] - hidden.mean[0]) ** 2
            posterior.noise.freedom[at] += 1 - spread / self._variances.noise[n, word]
            posterior.clean[word, t] += posterior.states[at] * hidden.mean[0]
