"""Adapting a network to new speakers by training it a little on its own first pass."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np
from pydantic import Field

from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.interface import Estimate, Evidence, Normalizer
from vtlnkit.recognizer.hybrid import NetworkScorer

if TYPE_CHECKING:
    from vtlnkit.neural.training import Example

_FEWEST_FRAMES = 2000


class SelfTraining(Normalizer):
    """Trains a hybrid's network on the alignments of its own hypotheses.

    The encoder stays as it is, and so does the network if there is less than 20 s of speech.
    """

    adapts_model: ClassVar[bool] = True

    per: Literal["speaker", "test"] = "speaker"  # type: ignore[assignment]
    """`test` trains one network on all of a test's speakers together."""
    rounds: int = Field(1, ge=1, le=1)
    """List the method twice for a second round."""
    training_rounds: int = Field(0, ge=0, le=0)
    """The training speakers need no adaptation."""
    epochs: int = Field(2, ge=1, le=100)
    """Passes over the speech."""
    learning_rate: float = Field(5e-4, gt=0, le=1)
    """The learning rate at the peak of its schedule."""

    @property
    def needs_mixtures(self) -> bool:
        return False

    @property
    def needs_network(self) -> bool:
        return True

    def estimate(self, evidence: Evidence) -> Estimate:
        return self.trained(evidence, list(self.examples(evidence)))

    def examples(self, evidence: Evidence) -> Iterator["Example"]:
        """Each utterance that has words, with the density of each of its frames."""
        from vtlnkit.neural.training import Example

        scorer, speech, earlier = _scorer(evidence), evidence.speech, evidence.earlier
        paths = scorer.align(speech, earlier, evidence.transcripts, beam=evidence.beam)
        densities = np.array(scorer.topology.densities)
        for path, encoding in zip(paths, scorer.encoded(speech, earlier), strict=True):
            if path:
                yield Example(encoding.versions[0], densities[path.states])

    def trained(self, evidence: Evidence, examples: Sequence["Example"]) -> Estimate:
        """`evidence` is that of any speaker among the examples."""
        from vtlnkit.neural.training import adapted_weights

        if sum(len(example.densities) for example in examples) < _FEWEST_FRAMES:
            return Estimate()
        scorer = _scorer(evidence)
        changes = {"epochs": self.epochs, "learning_rate": self.learning_rate}
        settings = scorer.input.settings.model_copy(update=changes | {"sequence_epochs": 0})
        before = evidence.earlier[0].network_shifts
        shifts = adapted_weights(settings, scorer.weights, before, examples)
        return Estimate(Adaptation(network_shifts=shifts))


def _scorer(evidence: Evidence) -> NetworkScorer:
    assert isinstance(evidence.scorer, NetworkScorer), "the recipe's checks see to that"
    return evidence.scorer
