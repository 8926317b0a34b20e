"""Vowel tokens as arrays."""

from dataclasses import dataclass

import numpy as np

from vtlnkit.arrays import Floats, Ints


@dataclass(frozen=True)
class Tokens:
    formants: Floats
    """(tokens, formants) in Hz, NaN where missing."""
    speaker: Ints
    """(tokens,), counted from 0 with no gaps."""
    vowel: Ints
    """(tokens,), counted from 0."""
    person: Ints
    """(speakers,). Speakers who are repetitions by one person share a number."""

    def vectors(self) -> Floats:
        """(speakers, vowels * formants): each speaker's mean of each vowel, or NaN."""
        shape = (len(self.person), self.vowel.max() + 1, self.formants.shape[1])
        sums, counts = np.zeros(shape), np.zeros(shape)
        np.add.at(sums, (self.speaker, self.vowel), np.nan_to_num(self.formants))
        np.add.at(counts, (self.speaker, self.vowel), np.isfinite(self.formants))
        return (sums / np.where(counts > 0, counts, np.nan)).reshape(shape[0], -1)

    def speaker_means(self, values: Floats) -> Floats:
        """(speakers, formants): the mean of each speaker's finite `values` (tokens, formants)."""
        counts = self.speaker_sums(np.isfinite(values).astype(float))
        return self.speaker_sums(values) / np.where(counts > 0, counts, np.nan)

    def speaker_sums(self, values: Floats) -> Floats:
        return np.stack(
            [np.bincount(self.speaker, column) for column in np.nan_to_num(values).T], 1
        )
