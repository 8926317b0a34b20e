"""An acoustic model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.frontend.splicing import Projection
from vtlnkit.hmm.mixtures import Mixtures
from vtlnkit.hmm.topology import Topology


@dataclass(frozen=True)
class AcousticModel:
    topology: Topology
    mixtures: Mixtures
    stay: Floats
    """(states,): the probability of each state's self-loop. The rest moves on."""
    projection: Projection | None = None
    """LDA and MLLT. Whatever scores or aligns takes features that it has been applied to."""

    @cached_property
    def transitions(self) -> Floats:
        """(states, 2): the log probabilities of staying and of leaving."""
        return np.log(np.column_stack([self.stay, 1 - self.stay]))
