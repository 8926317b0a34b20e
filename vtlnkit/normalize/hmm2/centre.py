"""The one linear warp under which a speaker's spectra fit the frequency HMMs best."""

from collections.abc import Mapping, Sequence

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.frontend.speech import Speech
from vtlnkit.frontend.warps import Warp
from vtlnkit.normalize.hmm2.frequency_hmms import FrequencyHmm
from vtlnkit.normalize.hmm2.settings import FrequencyHmmSettings
from vtlnkit.normalize.hmm2.spectrum import frequency_axis

_MOST_FRAMES = 3000  # plenty for one number, and a bound on the memory


def alpha_scores(
    speech: Speech,
    densities: Ints,
    hmms: Mapping[int, FrequencyHmm],
    alphas: Sequence[float],
    settings: FrequencyHmmSettings,
) -> Floats | None:
    """(alphas,): the log likelihood per frame under the HMMs of the frames' `densities`.

    None if no frame has an HMM.
    """
    spoken = np.flatnonzero(np.isin(densities, list(hmms)))
    if not len(spoken):
        return None
    spoken = spoken[:: -(-len(spoken) // _MOST_FRAMES)]
    power, densities = speech.spectra.power[spoken], densities[spoken]
    axes = (frequency_axis(speech.settings, settings, Warp(alpha)) for alpha in alphas)
    slopes = np.stack([axis.slopes(power) for axis in axes], axis=2)
    totals = np.zeros(len(alphas))
    for density in np.unique(densities).tolist():
        columns = slopes[:, densities == density].reshape(settings.points, -1)
        _, scores = hmms[density].segment(columns, settings.reach, settings.index_weight)
        totals += scores.reshape(-1, len(alphas)).sum(axis=0)
    return totals / len(spoken)
