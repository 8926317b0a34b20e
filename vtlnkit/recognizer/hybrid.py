"""The scorer of a hybrid: a network that has learnt the tied states of a system of mixtures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Self

import numpy as np

from vtlnkit.arrays import Arrays, Floats, Ints
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.speech import Encoding, Speech
from vtlnkit.frontend.warps import NO_WARP, Warp
from vtlnkit.frontend.whisper import SAMPLE_RATE
from vtlnkit.hmm.topology import Topology
from vtlnkit.neural.hub import Pretrained
from vtlnkit.neural.settings import NetworkSettings
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.scorer import Scored, ScoredRecording, Scorer
from vtlnkit.recognizer.pretrained import may_hold_speech, resampled

if TYPE_CHECKING:
    from vtlnkit.neural.encoders import Encoder
    from vtlnkit.neural.network import Network


# An aligner's thresholds were set for mixtures, whose scores spread this many times wider: it is
# the ratio of the language weights that suit the two.
_SCALE_OF_MIXTURES = 2.5
# In nats for each frame. Standardising would lift steady noise to the level of speech.
_COST_OF_SPEECH_IN_NOISE = 50.0


@dataclass(frozen=True, eq=False)
class NetworkInput:
    """How a speaker's waveforms become the rows that a network reads."""

    encoder: Pretrained | None
    settings: NetworkSettings
    prior: Floats | None = None
    """Typical moments for `Encoder` to use on short speech. None for the training speakers."""

    @property
    def layers(self) -> tuple[int, ...]:
        return self.settings.layers_of(self.encoder.layers) if self.encoder else ()

    def load(self) -> "Encoder":
        from vtlnkit.neural.encoders import Encoder

        return Encoder(self.encoder, self.layers, self.settings.precision, self.prior)

    def encode(
        self,
        waveforms: Sequence[Floats],
        frontend: FrontendSettings,
        warps: Sequence[Warp],
        factors: Sequence[float],
    ) -> list[Encoding]:
        """A row covers two of the front end's frames. Each of the `factors` multiplies alpha."""
        # The front end's first frame is centred half a window into the audio, and an encoder's at
        # the start.
        half = round(frontend.frame_length / 2 / frontend.sample_rate * SAMPLE_RATE)
        heard = [samples[half:] for samples in resampled(waveforms, frontend.sample_rate)]
        encoder = self.load()
        versions = [
            encoder.encode(heard, [replace(warp, alpha=warp.alpha * factor) for warp in warps])
            for factor in factors
        ]
        return [Encoding(warp, rows) for warp, *rows in zip(warps, *versions, strict=True)]


@dataclass(frozen=True, eq=False)
class NetworkScorer(Scorer):
    """Scores the front end's frames by a network, adapted by `warp` and `network_shifts`."""

    hmms: Topology
    transitions: Floats
    input: NetworkInput
    weights: Arrays

    @property
    def topology(self) -> Topology:
        return self.hmms

    def with_topology(self, topology: Topology) -> Self:
        return replace(self, hmms=topology)

    def scores(
        self, speech: Speech, adaptations: Sequence[Adaptation], densities: Ints | None = None
    ) -> Iterator[Scored]:
        lengths = np.diff(speech.spectra.offsets).tolist()
        encodings = self.encoded(speech, adaptations)
        waveforms = resampled(speech.waveforms, speech.settings.sample_rate)
        for index, (_, rows) in enumerate(encodings):
            scores = _network(self, adaptations[index]).scores(rows, slice(0, lengths[index]))
            if not may_hold_speech(waveforms[index]):
                scores[:, ~self.hmms.is_silent] -= _COST_OF_SPEECH_IN_NOISE
            yield Scored(
                self.transitions, scores if densities is None else scores.take(densities, axis=1)
            )

    def recording(self, utterance: Speech, adaptation: Adaptation) -> ScoredRecording:
        ((_, rows),), network = self.encoded(utterance, [adaptation]), _network(self, adaptation)

        def scores(frames: slice) -> Floats:
            return _SCALE_OF_MIXTURES * network.scores(
                rows, slice(*frames.indices(utterance.frames))
            )

        return ScoredRecording(utterance.frames, self.hmms, self.transitions, scores)

    def encoded(self, speech: Speech, adaptations: Sequence[Adaptation]) -> Sequence[Encoding]:
        """The speech keeps them, so that another pass under the same warps costs no encoding."""
        warps = [adaptation.warp or NO_WARP for adaptation in adaptations]
        if [encoding.warp for encoding in speech.encoded] != warps:
            factors = self.input.settings.average_warps
            speech.encoded = self.input.encode(speech.waveforms, speech.settings, warps, factors)
        return speech.encoded


@lru_cache(maxsize=4)
def _network(scorer: NetworkScorer, adaptation: Adaptation) -> "Network":
    from vtlnkit.neural.network import Network

    return Network.from_arrays(scorer.input.settings, scorer.weights, adaptation.network_shifts)
