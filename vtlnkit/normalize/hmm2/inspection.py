"""One frame's segmentation, in the units that a person reads."""

from dataclasses import dataclass

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.frontend.filterbank import bin_frequencies, mel_to_hertz
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.spectra import POWER_FLOOR
from vtlnkit.frontend.warps import Warp
from vtlnkit.normalize.hmm2.frequency_hmms import FrequencyHmm, FrequencyHmmSettings
from vtlnkit.normalize.hmm2.spectrum import frequency_axis

_DECIBELS = 10 / np.log(10)


@dataclass(frozen=True)
class Segmentation:
    spectrum: Floats
    """(2, bins): Hz and dB."""
    smoothed: Floats
    """(2, points + 1): Hz and dB."""
    boundaries: Floats
    """The boundaries between the frequency HMM's states, in Hz before warping."""
    targets: Floats
    """The boundaries' means in training, in Hz."""
    log_likelihood: float


def segment_frame(
    power: Floats,
    hmm: FrequencyHmm,
    warp: Warp,
    frontend: FrontendSettings,
    settings: FrequencyHmmSettings,
) -> Segmentation:
    """Segment one frame's `power` spectrum (bins,) with `hmm`, under the speaker's `warp`."""
    axis = frequency_axis(frontend, settings, warp)
    boundaries, score = hmm.segment(axis.slopes(power[None]), settings.reach, settings.index_weight)
    hertz = axis.speaker_hertz(np.arange(settings.points + 1))
    return Segmentation(
        np.array([bin_frequencies(frontend), _DECIBELS * np.log(np.maximum(power, POWER_FLOOR))]),
        np.array([hertz, _DECIBELS * axis.smoothed(power[None])[:, 0]]),
        hertz[boundaries[0]],
        mel_to_hertz(axis.mels(hmm.boundaries)),
        float(score[0]),
    )
