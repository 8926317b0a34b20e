"""Values for each frame that come from the waveform, such as formants. No warp changes them."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.frontend.settings import SpectrumSettings
from vtlnkit.settings import Settings


class Measurement(Settings):
    """Values for each frame, which are stored once and shared by all systems that ask for them."""

    name: ClassVar[str]
    version: ClassVar[int] = 1

    @abstractmethod
    def measure(self, waveforms: Sequence[Floats], settings: SpectrumSettings) -> Floats:
        """(frames, values) for one speaker's utterances, end to end."""


def frame_centres(samples: int, settings: SpectrumSettings) -> Floats:
    starts = np.arange(settings.frame_count(samples)) * settings.frame_shift
    return (starts + settings.frame_length / 2) / settings.sample_rate
