"""From words to the tracks that control the synthesiser, in the reference speaker's Hz."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.corpus.synthetic.phones import DIGITS, FRICATION, NEUTRAL, Phone
from vtlnkit.corpus.synthetic.speakers import Speaker

FRAME_RATE = 125
"""Control frames per second."""

_PAUSE_CHANCE = 0.25
# Standard deviations of log F1 to F4 between tokens. They are independent and centred on zero,
# so they blur the phones without changing the speaker's alpha.
_FORMANT_SCATTER = np.array([0.06, 0.05, 0.03, 0.02])
_MOST_REDUCTION = 0.3
_SOURCE_RAMP_SECONDS = 0.012


@dataclass(frozen=True)
class Tracks:
    """The fields of `Phone` over time. Shapes are (frames,) unless stated."""

    formants: Floats
    """(frames, 4) in Hz, before the speaker's alpha is applied."""
    damping: Floats
    nasality: Floats
    voicing: Floats
    aspiration: Floats
    frication: Floats
    """(frames, places), in the order of `FRICATION`."""
    pitch: Floats
    """F0 in Hz, also where nothing is voiced."""


def articulate(words: Sequence[str], speaker: Speaker, rng: np.random.Generator) -> Tracks:
    """One way of saying the digits, with silence before and after."""
    phones = _plan(words, speaker.tempo * rng.lognormal(sigma=0.1), rng)
    durations = np.array([phone.seconds for phone in phones])
    times = np.arange(round(durations.sum() * FRAME_RATE)) / FRAME_RATE
    # Sources switch within milliseconds, but the tongue spends most of a phone travelling.
    quick = _blend(durations, np.minimum(0.3 * durations, _SOURCE_RAMP_SECONDS), times)
    slow = _blend(durations, np.minimum(0.3 * durations, 0.045), times)

    def held(values: Sequence[float] | Sequence[Sequence[float]]) -> Floats:
        return np.repeat(np.array(values), 2, axis=0)

    targets = [end for phone in phones for end in (phone.formants, phone.glide or phone.formants)]
    frication = [[phone.frication * (phone.place == key) for key in FRICATION] for phone in phones]
    return Tracks(
        formants=_smooth(slow @ np.array(targets)),
        damping=quick @ held([phone.damping for phone in phones]),
        nasality=slow @ held([phone.nasality for phone in phones]),
        voicing=quick @ held([phone.voicing for phone in phones]),
        aspiration=quick @ held([phone.aspiration for phone in phones]),
        frication=quick @ held(frication),
        pitch=_intonation(times, speaker.pitch, rng),
    )


def _plan(words: Sequence[str], tempo: float, rng: np.random.Generator) -> list[Phone]:
    phones: list[Phone] = []
    for position, word in enumerate(words):
        is_last = position == len(words) - 1
        token = _say(word, tempo / 1.2 if is_last else tempo, rng)
        # In silence the mouth keeps the shape of the sound next to it.
        if position == 0:
            phones.append(Phone(rng.uniform(0.12, 0.3), token[0].formants))
        phones += token
        if is_last or rng.random() < _PAUSE_CHANCE:
            seconds = rng.uniform(0.12, 0.3) if is_last else rng.uniform(0.04, 0.2)
            phones.append(Phone(seconds, token[-1].glide or token[-1].formants))
    return phones


def _say(word: str, tempo: float, rng: np.random.Generator) -> list[Phone]:
    """One token: the word's phones with their own timing, loudness and care."""
    stretch = rng.lognormal(sigma=0.12) / tempo
    loudness = rng.lognormal(sigma=0.25)
    reduction = rng.uniform(0.0, _MOST_REDUCTION)
    token = []
    for phone in DIGITS[word]:
        ends = np.array([phone.formants, phone.glide or phone.formants], dtype=float)
        ends += reduction * (np.array(NEUTRAL) - ends)
        ends *= rng.lognormal(sigma=_FORMANT_SCATTER)
        token.append(
            replace(
                phone,
                seconds=phone.seconds * stretch * rng.lognormal(sigma=0.15),
                formants=tuple(ends[0]),
                glide=tuple(ends[1]),
                voicing=phone.voicing * loudness * rng.lognormal(sigma=0.15),
                aspiration=phone.aspiration * loudness,
                frication=phone.frication * loudness * rng.lognormal(sigma=0.4),
            )
        )
    return token


def _blend(durations: Floats, margins: Floats, times: Floats) -> Floats:
    """Weights (frames, 2 * phones) that interpolate between two knots in each phone.

    The knots lie `margins` seconds inside the phone's two ends.
    """
    ends = np.cumsum(durations)
    knots = np.column_stack([ends - durations + margins, ends - margins]).ravel()
    indices = np.arange(len(knots))
    position = np.interp(times, knots, indices)
    return np.maximum(0.0, 1.0 - np.abs(position[:, None] - indices))


def _smooth(track: Floats) -> Floats:
    """Round the corners of (frames, n), so that short phones undershoot their targets."""
    weights = np.array([1, 2, 3, 2, 1]) / 9
    padded = np.pad(track, ((2, 2), (0, 0)), mode="edge")
    return np.lib.stride_tricks.sliding_window_view(padded, len(weights), axis=0) @ weights


def _intonation(times: Floats, pitch: float, rng: np.random.Generator) -> Floats:
    """F0 in Hz: a fall over the utterance, and a rise or dip about every syllable."""
    knots = np.linspace(0.0, times[-1], 2 + round(times[-1] / 0.2))
    accents = np.interp(times, knots, rng.normal(0.0, 0.09, len(knots)))
    declination = np.linspace(0.12, -0.12, len(times))
    return pitch * np.exp(rng.normal(0.0, 0.05) + declination + accents)
