"""An insertion penalty that follows how badly a speaker's words fit the model.

Where the right word fits badly, as a child's long vowel does a model of adults, the search gains by
cutting it in two and giving one part to a short word. What it can gain is bounded by the word's
*misfit*: the log likelihood of the best density at each of its frames, less that of its own states.
So each word is charged a share of the speaker's average misfit. That grows with the distance from
the training speakers and with the length of the words, and needs no transcript.

The misfit is the goodness of pronunciation of Witt and Young (2000), summed over a word and not
divided by its length. Kaldi has no counterpart: its scoring tries penalties on the test.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.frontend.speech import Speech
from vtlnkit.hmm.alignment import Words
from vtlnkit.hmm.grammars import transcript_graph
from vtlnkit.hmm.search import BestPath, viterbi
from vtlnkit.hmm.topology import Topology
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.scorer import Scorer
from vtlnkit.recognizer.decoders import Decoder, Lattices, words_of

_PROBE_FRAMES = 1000
_ALIGNMENT_BEAM = 250.0
# In nats. The probe is decoded as if this were the misfit, since inserted words would lower it.
_TYPICAL_MISFIT = 100.0


def misfit_per_word(
    topology: Topology, scored: Iterable[tuple[Floats, Floats]], transcripts: Sequence[Words]
) -> float | None:
    """The average misfit of the words, in nats. None if there is no word to align.

    `scored` holds each utterance's transitions and its (frames, all densities) log likelihoods.
    """
    density_of = np.array(topology.densities)
    misfit, count = 0.0, 0
    for (transitions, scores), words in zip(scored, transcripts, strict=True):
        if not words:
            continue
        graph = transcript_graph(topology, words)
        columns = scores.take(graph.densities, axis=1)
        if path := viterbi(graph, transitions, columns, beam=_ALIGNMENT_BEAM, states=True):
            densities = density_of[path.states]
            shortfall = scores.max(axis=1) - scores[np.arange(len(scores)), densities]
            misfit += float(shortfall[~topology.is_silent[densities]].sum(dtype=float))
            count += len(words)
    return misfit / count if count else None


@dataclass(frozen=True)
class MisfitDecoder(Decoder):
    """Decodes a speaker's first utterances to measure the misfit, then all with its penalty."""

    plain: Decoder
    share: float
    """The fraction of the speaker's average misfit that each word is charged as a penalty."""

    def decode(
        self,
        scorer: Scorer,
        speech: Speech,
        adaptations: Sequence[Adaptation],
        earlier: Lattices = None,
        *,
        between_rounds: bool = False,
    ) -> list[BestPath | None]:
        count = min(len(speech), int(np.searchsorted(speech.spectra.offsets, _PROBE_FRAMES)))
        probe, probed = speech.part(range(count)), adaptations[:count]
        prober = self.plain.penalized(self.share * _TYPICAL_MISFIT)
        limits = earlier[:count] if earlier and between_rounds else None
        paths = prober.decode(scorer, probe, probed, limits, between_rounds=True)
        scored = scorer.scores(probe, probed)
        misfit = misfit_per_word(scorer.topology, scored, [words_of(path) for path in paths])
        decoder = self.plain.penalized(self.share * (_TYPICAL_MISFIT if misfit is None else misfit))
        return decoder.decode(scorer, speech, adaptations, earlier, between_rounds=between_rounds)

    def penalized(self, nats: float) -> Self:
        return replace(self, plain=self.plain.penalized(nats))
