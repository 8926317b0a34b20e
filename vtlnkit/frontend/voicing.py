"""How voiced each frame of a waveform is."""

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.compiled import vector_kernel

# The low harmonics carry the periodicity, so the work is done at 4 kHz. Lengths are in its samples.
_RATE = 4000
_WINDOW = 100
_SHORTEST_PERIOD, _LONGEST_PERIOD = 8, 67  # 500 and 60 Hz
_NOISE_CORRELATION, _VOWEL_CORRELATION = 0.35, 0.75
_SILENT_DB, _AUDIBLE_DB = -35.0, -25.0
_SILENT_POWER = 1e-10
# Twice the period correlates as well as the period, so a longer lag has to be clearly better.
_OCTAVE_MARGIN = 1.06


def voicing(waveform: Floats, sample_rate: int, times: Floats) -> Floats:
    """The degree of voicing (n,) in [0, 1] around each of `times` (n,), in seconds.

    It is the peak of the normalised cross-correlation over pitches of 60 to 500 Hz, rescaled so
    that noise gives 0 and a vowel 1. It fades to 0 between 25 and 35 dB below the waveform's loud
    frames, where hum would pass for voice. Times outside the waveform give 0.
    """
    return voicing_and_pitch(waveform, sample_rate, times)[0]


def voicing_and_pitch(waveform: Floats, sample_rate: int, times: Floats) -> tuple[Floats, Floats]:
    """`voicing`, and a rough pitch (n,) in Hz, which is good for a median over voiced frames."""
    times = np.asarray(times, dtype=np.float64)
    if len(waveform) * _RATE < _WINDOW * sample_rate:
        return np.zeros(len(times)), np.zeros(len(times))
    band = _low_band(waveform, sample_rate)
    margin = _WINDOW + _LONGEST_PERIOD
    padded = np.zeros(len(band) + 2 * margin, dtype=np.float32)
    padded[margin:-margin] = band
    centres = np.rint(times * _RATE).astype(np.int64)
    is_inside = (centres >= 0) & (centres <= len(band))
    correlation, pitch, power = np.zeros((3, len(times)))
    _correlate(padded, centres * is_inside + margin, correlation, pitch, power)

    level_db = 10 * np.log10(np.maximum(power, 1e-30) / _loud_power(band))
    periodic = np.interp(correlation, (_NOISE_CORRELATION, _VOWEL_CORRELATION), (0, 1))
    audible = np.interp(level_db, (_SILENT_DB, _AUDIBLE_DB), (0, 1))
    return periodic * audible * (is_inside & (power > _SILENT_POWER)), pitch


def _band_pass() -> Floats:
    """Taps that pass about 150 to 1100 Hz, which leaves out offsets and rumble."""
    smooth = np.hanning(33)
    high_pass = -smooth / smooth.sum()
    high_pass[len(smooth) // 2] += 1
    return np.convolve(high_pass, [0.2, 0.6, 0.2]).astype(np.float32)


_TAPS = _band_pass()


def _low_band(waveform: Floats, sample_rate: int) -> Floats:
    import soxr

    samples = np.asarray(waveform - waveform.mean(), dtype=np.float32)
    return np.convolve(soxr.resample(samples, sample_rate, _RATE, "LQ"), _TAPS, mode="same")


def _loud_power(band: Floats) -> float:
    """The 95th percentile of the frames' power, which a click does not move."""
    blocks = band[: len(band) // _WINDOW * _WINDOW].reshape(-1, _WINDOW)
    powers = np.sort(np.square(blocks).mean(axis=1))
    return max(float(powers[int(0.95 * len(powers))]), _SILENT_POWER)


@vector_kernel
def _correlate(
    samples: Floats, centres: Ints, peaks: Floats, pitches: Floats, powers: Floats
) -> None:
    """Fill `peaks` with the highest local maximum over the lags, `pitches` and `powers`: (n,)."""
    for frame in range(len(centres)):
        before = last = 0.0
        for lag in range(_SHORTEST_PERIOD - 1, _LONGEST_PERIOD + 2):
            start = centres[frame] - (_WINDOW + lag) // 2
            early, late = samples[start:], samples[start + lag :]
            cross = energy = np.float32(0)
            for i in range(_WINDOW):
                cross += early[i] * late[i]
                energy += early[i] * early[i] + late[i] * late[i]
            here = 2 * float(cross) / (float(energy) + 1e-20)
            if lag == _SHORTEST_PERIOD:
                powers[frame] = energy / (2 * _WINDOW)
            if lag > _SHORTEST_PERIOD and last > before and last >= here:
                # The top of the parabola through three lags, as periods are not whole samples.
                top = last + (here - before) ** 2 / (8 * (2 * last - before - here))
                if top > _OCTAVE_MARGIN * peaks[frame]:
                    pitches[frame] = _RATE / (lag - 1)
                if top > peaks[frame]:
                    peaks[frame] = top
            before, last = last, here
