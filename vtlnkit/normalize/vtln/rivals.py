"""Checking a speaker's alpha against distant ones, each with a transcript of its own.

A search over warps scores them all on one transcript, and that transcript was decoded under the
current warp. If both are wrong they can confirm each other, however many rounds follow. So once the
rounds have settled, some speech is decoded afresh under warps from all over the grid. If one of
them gives a likelier best path, the rounds are run again from there, and the better peak is kept.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from vtlnkit.frontend.warps import Warp
from vtlnkit.normalize.interface import Estimate, Evidence
from vtlnkit.normalize.uncertainty import SECONDS_PER_OBSERVATION, with_rivals
from vtlnkit.normalize.vtln.matrix_warps import MatrixWarps
from vtlnkit.normalize.vtln.refinement import growing_batches

_SPACING = 0.06  # between the alphas that are tried; a peak is about this wide
_SAME_PEAK = 0.05  # Alphas that are nearer to each other than this are not rivals.
_MARGIN = 6.0  # An alpha whose log posterior falls this far behind is not tried on more speech.
_MOST_SECONDS = 20.0


def better_peak(
    search: MatrixWarps,
    estimate: Estimate,
    evidence: Evidence,
    decoded_score: Callable[[Sequence[int], Warp], float],
    settled_from: Callable[[Warp], Estimate],
) -> Estimate:
    """`estimate` or a likelier one, with a standard error that allows for the alphas that lost.

    Args:
        search: The normaliser, which gives the grid and the prior.
        estimate: Where its rounds settled.
        evidence: The speaker's speech.
        decoded_score: Decodes the utterances with these indices under a warp, and gives the sum of
            their best paths' log likelihoods, in nats. It is minus infinity if the search failed.
        settled_from: Runs the rounds again, beginning with a decoding under a warp.
    """
    utterances, seconds = evidence.shuffled(_MOST_SECONDS)
    if estimate.warp is None or estimate.standard_error is None or not utterances:
        return estimate
    frames_per_observation = 1000 * SECONDS_PER_OBSERVATION / evidence.speech.settings.shift_ms

    def log_likelihood(batch: Sequence[int], alpha: float) -> float:
        return decoded_score(batch, search.warp(alpha)) / frames_per_observation

    def log_prior(alpha: float) -> float:
        return float(search.log_prior(np.array([alpha]))[0])

    own, stride = estimate.warp.alpha, max(1, round(_SPACING / search.step))
    distant = [alpha for alpha in search.alphas[::stride].tolist() if abs(alpha - own) > _SAME_PEAK]
    posterior = {alpha: log_prior(alpha) for alpha in (own, *distant)}
    batches = list(growing_batches(utterances, seconds))
    for batch in batches:
        for alpha in posterior:
            posterior[alpha] += log_likelihood(batch, alpha)
        lowest = posterior[own] - _MARGIN
        posterior = {alpha: value for alpha, value in posterior.items() if value >= lowest}
        if len(posterior) == 1 or not np.isfinite(lowest):
            return estimate

    leader = max(posterior, key=posterior.__getitem__)
    if leader != own:
        rival = settled_from(search.warp(leader))
        if rival.warp and rival.standard_error and abs(rival.warp.alpha - own) > _SAME_PEAK:
            alpha = rival.warp.alpha
            posterior[alpha] = log_prior(alpha) + sum(log_likelihood(b, alpha) for b in batches)
            if posterior[alpha] > posterior[own]:
                estimate, own = rival, alpha
    assert estimate.standard_error is not None
    rivals = {
        alpha - own: value - posterior[own]
        for alpha, value in posterior.items()
        if abs(alpha - own) > _SAME_PEAK
    }
    return replace(estimate, standard_error=with_rivals(estimate.standard_error, rivals))
