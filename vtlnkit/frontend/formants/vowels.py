"""The formants and the pitch of one speaker's vowels, whose edges are known.

Outliers are measured again against the speaker's other tokens of the vowel, as in FAVE (Evanini,
Isard and Liberman 2009), but with other ceilings in place of other orders of prediction.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.frontend.formants.lpc import power_spectra, resonances
from vtlnkit.frontend.formants.paths import smoothest_formants
from vtlnkit.frontend.formants.points import TRACKED, PointRule, f1_maximum, steady_frame
from vtlnkit.frontend.formants.settings import FormantSettings
from vtlnkit.frontend.formants.tracker import voicing_and_ceiling
from vtlnkit.frontend.yin import LOWEST_HZ, frame_offsets, yin

FRACTIONS = (0.2, 0.35, 0.5, 0.65, 0.8)
"""FAVE's fractions of a vowel's length, at which it is measured besides its steady state."""
MARGIN_SECONDS = 0.05
"""The audio needed on each side of a vowel."""

_STEP_SECONDS, _FEWEST_FRAMES, _MOST_FRAMES = 0.01, 9, 101
_VOWELS_AT_ONCE = 256
_OTHER_CEILINGS = (0.92, 1.08, 0.84, 1.17, 0.75, 1.3)
_FEWEST_TOKENS = 5
# In running speech a vowel varies this much with its neighbours, whatever a few tokens show.
_LEAST_SPREADS = np.array([0.1, 0.1, 0.06])
# Chi-squared with three degrees of freedom exceeds the square of this once in a thousand.
_OUTLIER_DISTANCE = 4.0


@dataclass(frozen=True)
class VowelClip:
    label: str
    samples: Floats
    """(samples,): the vowel, with up to `MARGIN_SECONDS` on each side."""
    start: float
    """Where the vowel starts, in seconds from the clip's first sample."""
    end: float

    def at(self, fractions: Floats | float) -> Floats:
        return np.asarray(self.start + (self.end - self.start) * fractions)


@dataclass(frozen=True)
class MeasuredVowel:
    fractions: Floats
    """(frames,): where the frames lie in the vowel, from 0 to 1."""
    track: Floats
    """(frames, 3): F1 to F3 in Hz, whether voiced or not. NaN only in digital silence."""
    voicing: Floats
    """(frames,) in [0, 1]."""
    ceiling: float
    steady: int
    """The frame of the steady state."""
    distance: float = np.nan
    """The distance from the speaker's other tokens of the vowel, in deviations. NaN if too few."""
    is_remeasured: bool = False
    point: float | None = None
    """The fraction at which the vowel is measured, if that is not its steady state."""

    @property
    def fraction(self) -> float:
        """Where the vowel is measured, from 0 to 1."""
        return float(self.fractions[self.steady]) if self.point is None else self.point

    @property
    def formants(self) -> Floats:
        """F1 to F3 (3,) in Hz. At the steady state each is the median of three frames."""
        if self.point is not None:
            return self.at([self.point])[0]
        return np.sort(self.track[self.steady - 1 : self.steady + 2], axis=0)[1]

    @property
    def is_outlier(self) -> bool:
        return self.distance > _OUTLIER_DISTANCE

    def at(self, fractions: Sequence[float]) -> Floats:
        """Return F1 to F3 (fractions, 3) in Hz, interpolated between the frames."""
        return np.column_stack([np.interp(fractions, self.fractions, f) for f in self.track.T])

    def measured_by(self, rule: PointRule) -> "MeasuredVowel":
        """Move the point of measurement. The track and the verdict on outliers stay as they are."""
        if not isinstance(rule, str):
            return replace(self, point=rule)
        if rule == "steady":
            return replace(self, point=None)
        peak = f1_maximum(self.fractions, self.track, self.voicing)
        return replace(self, point=peak if rule == "f1 maximum" else max(peak / 2, TRACKED[0]))


def measure_vowels(
    clips: Sequence[VowelClip], sample_rate: int, settings: FormantSettings
) -> list[MeasuredVowel]:
    """Measure one speaker's vowels at their steady states.

    They share a ceiling, except for the outliers that another ceiling mends.
    """
    fractions = [_frame_fractions(clip) for clip in clips]
    times = [clip.at(frames) for clip, frames in zip(clips, fractions, strict=True)]
    waveforms = [clip.samples for clip in clips]
    degrees, ceiling = voicing_and_ceiling(waveforms, sample_rate, times, settings)
    tracks = _tracks(clips, sample_rate, ceiling, settings)
    measured = [
        MeasuredVowel(frames, track, voicing, ceiling, steady_frame(frames, track, voicing))
        for frames, track, voicing in zip(fractions, tracks, degrees, strict=True)
    ]

    def again(index: int) -> list[MeasuredVowel]:
        first, found = measured[index], []
        for other in (round(ceiling * factor) for factor in _OTHER_CEILINGS):
            (track,) = _tracks([clips[index]], sample_rate, other, settings)
            steady = steady_frame(first.fractions, track, first.voicing)
            found.append(replace(first, track=track, ceiling=other, steady=steady))
        return [replace(vowel, is_remeasured=True) for vowel in found if _is_whole(vowel)]

    by_label = defaultdict(list)
    for index, clip in enumerate(clips):
        if not _is_whole(measured[index]):
            measured[index] = next(iter(again(index)), measured[index])
        if _is_whole(measured[index]):
            by_label[clip.label].append(index)
    for tokens in (tokens for tokens in by_label.values() if len(tokens) >= _FEWEST_TOKENS):
        cloud = _Cloud.of([measured[index] for index in tokens])
        for index in tokens:
            measured[index] = first = cloud.placed(measured[index])
            if first.is_outlier:
                # The ceiling nearest to the speaker's that mends the token. An odd vowel stays odd.
                others = map(cloud.placed, again(index))
                mended = (v for v in others if v.distance < _OUTLIER_DISTANCE * 0.75)
                measured[index] = next(mended, first)
    return measured


def vowel_pitches(
    clips: Sequence[VowelClip], vowels: Sequence[MeasuredVowel], sample_rate: int, threshold: float
) -> Floats:
    """Return F0 (vowels,) in Hz at each point of measurement, by YIN.

    It is NaN where the voicing is under `threshold`.
    A second pass keeps to the speaker's own range, against octave errors (De Looze and Hirst 2008).
    """
    pitches = np.full(len(clips), np.nan)
    degrees = (np.interp(vowel.fraction, vowel.fractions, vowel.voicing) for vowel in vowels)
    voiced = [index for index, degree in enumerate(degrees) if degree >= threshold]
    if not voiced:
        return pitches
    around = frame_offsets(sample_rate)
    centres = (clips[i].at(vowels[i].fraction) * sample_rate for i in voiced)
    frames = np.array(
        [
            clips[i].samples.take(int(c) + around, mode="clip")
            for i, c in zip(voiced, centres, strict=True)
        ]
    )
    low, high = np.percentile(yin(frames, sample_rate), [25, 75], method="nearest")
    pitches[voiced] = yin(frames, sample_rate, max(0.65 * low, LOWEST_HZ), 1.9 * high)
    return pitches


@dataclass(frozen=True)
class _Cloud:
    """A speaker's tokens of one vowel, in log Hz. Medians keep the outliers from widening it."""

    centre: Floats
    spreads: Floats

    @classmethod
    def of(cls, tokens: Sequence[MeasuredVowel]) -> "_Cloud":
        logs = np.log([token.formants for token in tokens])
        centre = np.median(logs, axis=0)
        deviations = 1.4826 * np.median(np.abs(logs - centre), axis=0)
        return cls(centre, np.maximum(deviations, _LEAST_SPREADS))

    def placed(self, token: MeasuredVowel) -> MeasuredVowel:
        distance = np.linalg.norm((np.log(token.formants) - self.centre) / self.spreads)
        return replace(token, distance=float(distance))


def _is_whole(vowel: MeasuredVowel) -> bool:
    return bool(np.isfinite(vowel.track[0, 0]))


def _frame_fractions(clip: VowelClip) -> Floats:
    steps = (clip.end - clip.start) * (TRACKED[1] - TRACKED[0]) / _STEP_SECONDS
    return np.linspace(*TRACKED, min(max(round(steps) + 1, _FEWEST_FRAMES), _MOST_FRAMES))


def _tracks(
    clips: Sequence[VowelClip], sample_rate: int, ceiling: float, settings: FormantSettings
) -> list[Floats]:
    """(frames, 3) for each clip. Frames with too few resonances take their neighbours' values."""
    tracks = []
    for first in range(0, len(clips), _VOWELS_AT_ONCE):
        spectra = [
            power_spectra(
                clip.samples, sample_rate, clip.at(_frame_fractions(clip)), settings.window_ms
            )
            for clip in clips[first : first + _VOWELS_AT_ONCE]
        ]
        offsets = np.cumsum([0, *map(len, spectra)])
        frequencies, bandwidths = resonances(np.concatenate(spectra), sample_rate, ceiling)
        # An hour between vowels unties each one's path from the next.
        times = _STEP_SECONDS * np.arange(offsets[-1])
        times += 3600 * np.arange(len(spectra)).repeat(np.diff(offsets))
        formants = smoothest_formants(frequencies, bandwidths, ceiling, times)
        tracks += [_filled(formants[start:stop]) for start, stop in pairwise(offsets)]
    return tracks


def _filled(track: Floats) -> Floats:
    known = np.flatnonzero(np.isfinite(track[:, 0]))
    if len(known) in (0, len(track)):
        return track
    return np.column_stack([np.interp(range(len(track)), known, f[known]) for f in track.T])
