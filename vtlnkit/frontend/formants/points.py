"""Where in a vowel it is measured.

FAVE's rules are those of Labov, Rosenfelder and Fruehwald (2013). They look for the nucleus of an
English diphthong, and measure any other vowel a third of the way through.
"""

from typing import Literal

import numpy as np

from vtlnkit.arrays import Floats

PointRule = float | Literal["steady", "f1 maximum", "halfway to f1 maximum"]
"""A fraction of the vowel's length, or a way to find one on its formant track."""

TRACKED = 0.1, 0.9
"""The part of a vowel that is tracked. Outside it a frame holds too much of the neighbours."""

# These were tuned on Hillenbrand's men. The steady state is early, so that a diphthong's is its
# nucleus.
_STEADY_RANGE, _USUAL_STEADY, _STEADY_PULL = (0.2, 0.6), 0.3, 0.3
_VOICED = 0.3


def fave_rule(vowel: str, follows_coronal: bool) -> PointRule:
    """Return FAVE's rule for a vowel in ARPAbet, without its stress."""
    if vowel in ("AY", "EY"):
        return "f1 maximum"
    if vowel in ("AW", "OW"):
        return "halfway to f1 maximum"
    return TRACKED[0] if vowel == "UW" and follows_coronal else 1 / 3


def f1_maximum(fractions: Floats, track: Floats, voicing: Floats) -> float:
    """Return the fraction at which F1 is highest in the voiced part of the vowel's first half.

    `fractions` and `voicing` are (frames,), and `track` is (frames, 3). A running median keeps a
    single wrong frame from being the maximum.
    """
    padded = np.pad(track[:, 0], 1, mode="reflect")
    f1 = np.median([padded[:-2], padded[1:-1], padded[2:]], axis=0)
    is_early = fractions <= 0.5 + 1e-9
    is_voiced = is_early & (voicing >= _VOICED)
    return float(fractions[np.where(is_voiced if is_voiced.any() else is_early, f1, 0).argmax()])


def steady_frame(fractions: Floats, track: Floats, voicing: Floats) -> int:
    """Return the voiced frame around which F1 and F2 move least (Lennig 1978).

    Frames far from the usual place of a steady state pay a penalty. The shapes are as above.
    """
    logs, frames = np.log(np.nan_to_num(track[:, :2], nan=1.0)), np.arange(len(track))
    reach = max(1, len(track) // 8)
    moved = np.concatenate([[0], np.abs(np.diff(logs, axis=0)).sum(axis=1).cumsum()])
    before, after = np.maximum(frames - reach, 0), np.minimum(frames + reach, len(track) - 1)
    costs = (moved[after] - moved[before]) * 2 * reach / (after - before)
    costs += _STEADY_PULL * np.abs(fractions - _USUAL_STEADY) + 0.2 * (1 - voicing)
    costs[np.abs(fractions - np.clip(fractions, *_STEADY_RANGE)) > 1e-9] = np.inf
    return int(costs.argmin())
