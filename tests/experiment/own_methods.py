"""Normalisers as a user might write them."""

import numpy as np

from vtlnkit import Adaptation, Estimate, Normalizer, Warp


class Fixed(Normalizer):
    """Answers in NumPy's types, as a user's method well may."""

    alpha: float

    def estimate(self, evidence):
        warp = Warp(np.float32(self.alpha))
        curve = np.array([self.alpha, 1], np.float32), np.array([0, -1], np.float32)
        return Estimate(Adaptation(warp), warp, *curve)


class CountsWords(Normalizer):
    """Shows in its alpha which transcripts it was given."""

    def estimate(self, evidence):
        warp = Warp(1 + sum(map(len, evidence.transcripts)) / 100)
        return Estimate(Adaptation(warp), warp)


class Idle(Normalizer):
    def estimate(self, evidence):
        return Estimate()
