"""One speaker's formant tracks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.frontend.formants.lpc import power_spectra, resonances
from vtlnkit.frontend.formants.paths import choice_costs, smoothest_formants
from vtlnkit.frontend.formants.settings import FormantSettings
from vtlnkit.frontend.voicing import voicing_and_pitch

_CEILINGS = np.geomspace(4000, 8000, 9).round()
_CEILING_OF_SILENCE = 5500.0
_MOST_SAMPLED_FRAMES = 300
_LEAST_STRIDE = 5
_WORST_FRAME_COST = 20.0
_PITCH_WEIGHT = 15.0
_SOFTNESS = 0.2
_FRAMES_AT_ONCE = 512


@dataclass(frozen=True)
class FormantTrack:
    times: Floats
    """(n,) centres of the frames, in seconds."""
    frequencies: Floats
    """(n, 3) F1 to F3 in Hz. A row is NaN where it is unvoiced or has under three resonances."""
    voicing: Floats
    """(n,) degree of voicing in [0, 1]."""
    ceiling: float
    """The frequency in Hz below which five formants were looked for."""


def track_formants(
    waveforms: Sequence[Floats],
    sample_rate: int,
    settings: FormantSettings,
    times: Sequence[Floats] | None = None,
) -> list[FormantTrack]:
    """A track for each of one speaker's waveforms (samples,) in [-1, 1]. They share a ceiling.

    `times` are each waveform's frame centres in seconds: by default every step from 0 to its end.
    """
    if times is None:
        step = settings.step_ms / 1000
        times = [step * np.arange(np.ceil(len(w) / sample_rate / step - 1e-9)) for w in waveforms]
    times = [np.asarray(centres, dtype=np.float64) for centres in times]
    degrees, ceiling = voicing_and_ceiling(waveforms, sample_rate, times, settings)
    tracks = []
    for waveform, centres, degree in zip(waveforms, times, degrees, strict=True):
        is_voiced = degree >= settings.voicing_threshold
        frequencies = np.full((len(centres), 3), np.nan)
        if is_voiced.any():
            frequencies[is_voiced] = _formants(
                waveform, sample_rate, centres[is_voiced], ceiling, settings
            )
        tracks.append(FormantTrack(centres, frequencies, degree, ceiling))
    return tracks


def _formants(
    waveform: Floats, sample_rate: int, times: Floats, ceiling: float, settings: FormantSettings
) -> Floats:
    blocks = (times[i : i + _FRAMES_AT_ONCE] for i in range(0, len(times), _FRAMES_AT_ONCE))
    spectra = (power_spectra(waveform, sample_rate, block, settings.window_ms) for block in blocks)
    found = np.concatenate([resonances(block, sample_rate, ceiling) for block in spectra], axis=1)
    return smoothest_formants(found[0], found[1], ceiling, times)


def voicing_and_ceiling(
    waveforms: Sequence[Floats],
    sample_rate: int,
    times: Sequence[Floats],
    settings: FormantSettings,
) -> tuple[list[Floats], float]:
    """Each waveform's degree of voicing at its `times`, and the ceiling that they all share."""
    sources = [voicing_and_pitch(w, sample_rate, t) for w, t in zip(waveforms, times, strict=True)]
    voiced = [degree >= settings.voicing_threshold for degree, _ in sources]
    ceiling = settings.ceiling or _choose_ceiling(
        waveforms,
        sample_rate,
        [centres[is_voiced] for centres, is_voiced in zip(times, voiced, strict=True)],
        [pitch[is_voiced] for (_, pitch), is_voiced in zip(sources, voiced, strict=True)],
        settings,
    )
    return [degree for degree, _ in sources], ceiling


def _choose_ceiling(
    waveforms: Sequence[Floats],
    sample_rate: int,
    voiced_times: Sequence[Floats],
    pitches: Sequence[Floats],
    settings: FormantSettings,
) -> float:
    """The ceiling under which an even sample of the voiced frames has the cheapest formants."""
    total = sum(map(len, voiced_times))
    if total == 0:
        return _CEILING_OF_SILENCE
    stride = max(_LEAST_STRIDE, -(-total // _MOST_SAMPLED_FRAMES))
    sampled, seen = [], 0
    for waveform, times in zip(waveforms, voiced_times, strict=True):
        if len(picked := times[-seen % stride :: stride]):
            sampled.append(power_spectra(waveform, sample_rate, picked, settings.window_ms))
        seen += len(times)
    spectra = np.concatenate(sampled)
    found = np.concatenate([resonances(spectra, sample_rate, c) for c in _CEILINGS], axis=1)
    costs = choice_costs(found[0], found[1], _CEILINGS.repeat(len(spectra))[:, None]).min(axis=1)
    means = np.minimum(costs, _WORST_FRAME_COST).reshape(len(_CEILINGS), -1).mean(axis=1)
    # In noise a low ceiling wins by fitting poles to single harmonics. The pitch guards against it.
    usual_for_pitch = 5100 * (np.median(np.concatenate(pitches)) / 125) ** 0.3
    means += _PITCH_WEIGHT * np.log(_CEILINGS / usual_for_pitch) ** 2
    # A soft minimum falls between the candidates, and does not jump when two of them tie.
    weights = np.exp((means.min() - means) / _SOFTNESS)
    return float(np.exp(np.average(np.log(_CEILINGS), weights=weights)).round())
