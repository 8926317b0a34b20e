"""Expectation Correction for any switching linear dynamical system: the reference implementation.

Algorithms 4 and 5 of Mesot's thesis, with a mixture of Gaussians for each switch state.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from vtlnkit.arrays import Floats

Smoother = Literal["ec", "kim"]
Belief = list[list["Gaussian"]]
"""p(h, s) at one time: a mixture for each switch state, empty if that state is impossible."""


@dataclass(frozen=True)
class Gaussian:
    mean: Floats
    covariance: Floats
    log_weight: float = 0.0

    def weighted(self, log_factor: float) -> "Gaussian":
        return Gaussian(self.mean, self.covariance, self.log_weight + log_factor)

    def log_density(self, point: Floats) -> float:
        """Return the log density at a point, leaving out the Gaussian's weight."""
        error = point - self.mean
        log_determinant = np.linalg.slogdet(2 * np.pi * self.covariance)[1]
        return -0.5 * float(log_determinant + error @ np.linalg.solve(self.covariance, error))


@dataclass(frozen=True)
class Linear:
    """y = matrix x + offset + noise, where the noise has this covariance."""

    matrix: Floats
    covariance: Floats
    offset: Floats | float = 0.0

    def predict(self, x: Gaussian) -> Gaussian:
        """The distribution of y, with x's weight."""
        covariance = self.matrix @ x.covariance @ self.matrix.T + self.covariance
        return Gaussian(self.matrix @ x.mean + self.offset, covariance, x.log_weight)

    def condition(self, x: Gaussian, y: Gaussian) -> Gaussian:
        """p(x | y) averaged over y, with x's weight. An observed y has no covariance.

        The covariance takes Joseph's form, which stays positive under rounding.
        """
        predicted = self.predict(x)
        gain = np.linalg.solve(predicted.covariance, self.matrix @ x.covariance).T
        rest = np.eye(len(x.mean)) - gain @ self.matrix
        covariance = rest @ x.covariance @ rest.T + gain @ (self.covariance + y.covariance) @ gain.T
        return Gaussian(x.mean + gain @ (y.mean - predicted.mean), covariance, x.log_weight)


def log_total(mixture: Sequence[Gaussian]) -> float:
    return float(
        np.logaddexp.reduce([gaussian.log_weight for gaussian in mixture], initial=-np.inf)
    )


def merge(mixture: Sequence[Gaussian]) -> Gaussian:
    """The Gaussian with the mixture's weight, mean and covariance."""
    total = log_total(mixture)
    shares = np.exp([gaussian.log_weight - total for gaussian in mixture])
    means = np.array([gaussian.mean for gaussian in mixture])
    mean = shares @ means
    within = np.einsum("k,kij->ij", shares, [gaussian.covariance for gaussian in mixture])
    return Gaussian(mean, within + (shares * (means - mean).T) @ (means - mean), total)


def collapse(mixture: Sequence[Gaussian], components: int) -> list[Gaussian]:
    """Keep the heaviest `components` - 1, and merge the rest."""
    ranked = sorted(mixture, key=lambda gaussian: -gaussian.log_weight)
    if len(ranked) <= components:
        return ranked
    return [*ranked[: components - 1], merge(ranked[components - 1 :])]


@dataclass(frozen=True)
class Step:
    """The model of one time step. A system that never changes repeats the same step."""

    log_switch: Floats
    """(states, states): log p(s[t] = column | s[t-1] = row)."""
    dynamics: Sequence[Linear]
    """h[t] from h[t-1], for each s[t]."""
    emissions: Sequence[Linear]
    """v[t] from h[t], for each s[t]."""


def log_states(belief: Belief) -> Floats:
    """(states,): log p(s)."""
    return np.array([log_total(mixture) for mixture in belief])


def _sources(belief: Belief, step: Step, state: int) -> list[tuple[int, Gaussian]]:
    """The components that can switch to `state`, weighted by the chance that they do."""
    return [
        (source, gaussian.weighted(log_switch))
        for source, log_switch in enumerate(step.log_switch[:, state])
        if log_switch > -np.inf
        for gaussian in belief[source]
    ]


def forward(
    prior: Belief, steps: Sequence[Step], observations: Floats, components: int = 1
) -> tuple[list[Belief], float]:
    """Filter: return p(h[t], s[t] | v[:t+1]) for each time t, and the log likelihood log p(v).

    h is the hidden vector, s the switch state, and v the `observations` (times, dimensions).
    `prior` is the belief one step before the first of them.
    """
    filtered, belief, log_likelihood = [], prior, 0.0
    for step, observation in zip(steps, observations, strict=True):
        seen = Gaussian(observation, np.zeros((len(observation), len(observation))))
        joint = []
        for state, emission in enumerate(step.emissions):
            mixture = []
            for _, previous in _sources(belief, step, state):
                hidden = step.dynamics[state].predict(previous)
                fit = emission.predict(hidden).log_density(observation)
                mixture.append(emission.condition(hidden, seen).weighted(fit))
            joint.append(collapse(mixture, components))
        evidence = float(np.logaddexp.reduce(log_states(joint)))
        belief = [[gaussian.weighted(-evidence) for gaussian in mixture] for mixture in joint]
        filtered.append(belief)
        log_likelihood += evidence
    return filtered, log_likelihood


def backward(
    filtered: Sequence[Belief],
    steps: Sequence[Step],
    components: int = 1,
    smoother: Smoother = "ec",
) -> list[Belief]:
    """Smooth: turn the beliefs that `forward` gave into p(h[t], s[t] | v) for each time t."""
    smoothed = [filtered[-1]]
    for belief, step in zip(filtered[-2::-1], steps[:0:-1], strict=True):
        joint: Belief = [[] for _ in belief]
        for state, dynamics in enumerate(step.dynamics):
            sources = _sources(belief, step, state)
            for future in smoothed[-1][state]:
                shares = np.array([gaussian.log_weight for _, gaussian in sources])
                if smoother == "ec":
                    # Kim's smoother leaves out what the future's mean says about the switch.
                    shares += [dynamics.predict(x).log_density(future.mean) for _, x in sources]
                shares += future.log_weight - np.logaddexp.reduce(shares)
                for (source, gaussian), share in zip(sources, shares, strict=True):
                    past = dynamics.condition(gaussian, future)
                    joint[source].append(Gaussian(past.mean, past.covariance, share))
        smoothed.append([collapse(mixture, components) for mixture in joint])
    return smoothed[::-1]
