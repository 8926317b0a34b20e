"""Whether a TextGrid belongs to its recording.

Lengths alone cannot tell: a recording that lost its last minute still fits, and one of the right
length may be another take. So the audio is asked too. A vowel is louder than a stop, a fricative or
a pause beside it, but where the times are wrong that holds only by chance. Each such edge is a
trial, and their log-likelihood ratio is the evidence for the TextGrid.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.commands.measure.recording import AlignedRecording
from vtlnkit.frontend.formants.vowels import VowelClip

# Aligners round to their frames, and coders such as MP3 add a little silence.
_SLACK_SECONDS = 0.1
_BAND_HZ = 300, 2500
_SHORTEST_SECONDS = 0.01
# Two levels within about half a decibel are a tie, which is evidence of nothing.
_TIE = 0.06
# The share of trials won is 0.98 in read speech and 0.88 in an old interview. It is a half with
# another recording, and less where the times are a tenth of a second off.
# Each table gives some such shares their prior probabilities.
_WHEN_FITTING, _WHEN_WRONG = {0.7: 0.02, 0.85: 0.18, 0.96: 0.8}, {0.35: 0.25, 0.5: 0.75}
_USUAL_SHARES = np.array([0.84, 0.45])
_STRONG_EVIDENCE, _CHANGE_COST = 4.5, 15.0


class Doubt(NamedTuple):
    """What the lengths say against a TextGrid, before the audio has been heard."""

    cause: str
    """Empty if the lengths agree."""
    evidence_needed: float
    """The log-likelihood ratio that the audio has to reach."""


def doubt_of_length(recording: AlignedRecording, seconds: float, has_consonants: bool) -> Doubt:
    """Compare a TextGrid with audio that lasts `seconds`.

    Without consonants, a vowel's interval may be only its middle, and its edges prove no misfit.
    """
    last = max(speech.phones[-1].end for speech in recording.speeches)
    end = seconds if recording.textgrid_end is None else recording.textgrid_end
    cause = f"it runs to {max(last, end):.2f} s, but {recording.name} lasts {seconds:.2f} s"
    if last > seconds + _SLACK_SECONDS:
        return Doubt(cause, _STRONG_EVIDENCE)
    if abs(end - seconds) > _SLACK_SECONDS:
        return Doubt(cause, 0.0 if has_consonants else -_STRONG_EVIDENCE)
    return Doubt("", -_STRONG_EVIDENCE if has_consonants else -math.inf)


def louder_than_edges(clip: VowelClip, rate: int, quiet_sides: tuple[bool, bool]) -> list[bool]:
    """Tell, for each side where a quiet sound is marked, whether the vowel is louder than it."""
    first, stop = round(clip.start * rate), round(clip.end * rate)
    vowel = _power(clip.samples[first:stop], rate)
    margins = clip.samples[:first], clip.samples[stop:]
    powers = (_power(part, rate) for part, quiet in zip(margins, quiet_sides, strict=True) if quiet)
    return [vowel > power for power in powers if abs(vowel - power) > _TIE * (vowel + power)]


def fitting_vowels(trials: Sequence[Sequence[bool]], evidence_needed: float) -> list[bool]:
    """Tell which vowels can be measured, from each one's trials in the order of time.

    None can if the recording as a whole lacks the `evidence_needed`. Otherwise a long run of
    failures is still found, such as all that follows a cut in the audio.
    """
    if evidence_needed == -math.inf:
        return [True] * len(trials)
    won, lost = np.array([(sum(its), len(its) - sum(its)) for its in trials]).reshape(-1, 2).T
    fitting, wrong = (
        np.logaddexp.reduce(
            _log_likelihoods(won.sum(), lost.sum(), np.array([*prior])) + np.log([*prior.values()])
        )
        for prior in (_WHEN_FITTING, _WHEN_WRONG)
    )
    fits = _likeliest_states(_log_likelihoods(won[:, None], lost[:, None], _USUAL_SHARES))
    # A part that fits has paid for its edge, and so has evidence enough by itself.
    is_mixed = any(fits) and not all(fits)
    return fits if is_mixed else [bool(fitting - wrong >= evidence_needed - 1e-9)] * len(trials)


def _log_likelihoods(won: Ints, lost: Ints, shares: Floats) -> Floats:
    return np.log(shares) * won + np.log(1 - shares) * lost


def _likeliest_states(scores: Floats) -> list[bool]:
    """Run Viterbi's algorithm over the scores (vowels, 2) of fitting and of not fitting.

    With two states it is enough to keep the lead of the one over the other.
    """
    leads, lead = [], 0.0
    for gain in (scores[:, 0] - scores[:, 1]).tolist():
        lead = min(max(lead, -_CHANGE_COST), _CHANGE_COST) + gain
        leads.append(lead)
    states, fits = [], lead >= 0
    for lead in reversed(leads):
        fits = lead > 0 if abs(lead) > _CHANGE_COST else fits
        states.append(fits)
    return states[::-1]


def _power(samples: Floats, rate: int) -> float:
    """The band of F1 and F2 leaves out hum, and most of a fricative. NaN if there is too little."""
    if len(samples) < _SHORTEST_SECONDS * rate:
        return math.nan
    spectrum = np.abs(np.fft.rfft(samples * np.hanning(len(samples)))) ** 2
    low, high = (round(hertz * len(samples) / rate) for hertz in _BAND_HZ)
    return float(spectrum[low:high].sum()) / len(samples) ** 2
