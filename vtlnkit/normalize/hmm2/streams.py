"""A speaker's features as each density sees them, through its own frequency HMM."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.frontend.features import project_filterbank
from vtlnkit.frontend.kernels import with_deltas
from vtlnkit.frontend.speech import Speech
from vtlnkit.frontend.warps import NO_WARP
from vtlnkit.normalize.adaptation import Adaptation, transformed
from vtlnkit.normalize.hmm2.frequency_hmms import FrequencyHmm, FrequencyHmmSettings
from vtlnkit.normalize.hmm2.spectrum import frequency_axis

_BATCH_FRAMES = 1500


class Batch:
    """Consecutive utterances of a speaker that share an adaptation."""

    def __init__(
        self, whole: Speech, indices: range, adaptation: Adaptation, settings: FrequencyHmmSettings
    ) -> None:
        self.speech, self.adaptation = whole.part(indices), adaptation
        self.rows = slice(*whole.spectra.offsets[[indices.start, indices.stop]])
        self._whole, self._settings, self._warp = whole, settings, adaptation.warp or NO_WARP
        self.axis = frequency_axis(whole.settings, settings, self._warp)
        self.slopes = self.axis.slopes(self.speech.spectra.power)

    def segment(self, hmm: FrequencyHmm) -> tuple[Ints, Floats]:
        settings = self._settings
        return hmm.segment(self.slopes, settings.reach, settings.index_weight)

    @cached_property
    def unwarped(self) -> Floats:
        """(frames, size): the ordinary features, which densities with no frequency HMM score."""
        return self.adaptation.features(self.speech)

    def warped(self, boundaries: Floats | Ints, targets: Floats) -> Floats:
        """(frames, size): the features after each frame's `boundaries` move to the `targets`."""
        frontend, spectra = self.speech.settings, self.speech.spectra
        outputs = self.axis.filter_outputs(self._sums, self.axis.moved_corners(boundaries, targets))
        static = project_filterbank(outputs, spectra, frontend)
        if frontend.mean != "none":
            static -= self._moments[0]
            if frontend.variance:
                static /= self._moments[1]
        features = with_deltas(static, spectra.offsets, frontend.deltas, frontend.delta_window)
        return transformed(features, self.adaptation.transform)

    @cached_property
    def _sums(self) -> Floats:
        return self.axis.running_sums(self.speech.spectra.power)

    @cached_property
    def _moments(self) -> Floats:
        """The features' mean and deviation before HMM2's warps, which all densities share."""
        if self.speech.settings.mean == "speaker":
            return np.array(self._whole.moments(self._warp))
        moments = [self.speech.utterance(i).moments(self._warp) for i in range(len(self.speech))]
        return np.repeat(moments, np.diff(self.speech.spectra.offsets), axis=0).transpose(1, 0, 2)


def batches(
    speech: Speech, adaptations: Sequence[Adaptation], settings: FrequencyHmmSettings
) -> Iterator[Batch]:
    """Cut all of a speaker's speech, in order, into batches that bound the memory."""
    offsets, first = speech.spectra.offsets, 0
    for stop in range(1, len(speech) + 1):
        full = offsets[stop] - offsets[first] >= _BATCH_FRAMES
        if full or stop == len(speech) or adaptations[stop] is not adaptations[first]:
            yield Batch(speech, range(first, stop), adaptations[first], settings)
            first = stop
