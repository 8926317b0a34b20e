"""Synthetic vowels, made of pulses and resonators whose frequencies are known."""

import numpy as np
import pytest
import soxr
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter

from vtlnkit.frontend.formants.lpc import _find_poles
from vtlnkit.frontend.formants.paths import smoothest_formants
from vtlnkit.frontend.formants.settings import FormantSettings
from vtlnkit.frontend.formants.tracker import track_formants
from vtlnkit.frontend.voicing import voicing

RATE = 16000
VOWELS = np.array([[730, 1090, 2440], [530, 1840, 2480], [390, 1990, 2550], [490, 1350, 1690]])


def vowel(formants, pitch, scale=1.0, rate=RATE):
    fine = 48000
    cycles = np.cumsum(pitch * np.linspace(1.05, 0.95, round(0.4 * fine))) / fine
    samples = lfilter([1], [1, -0.98], np.diff(np.floor(cycles)))
    for frequency in scale * np.array([*formants, *range(3500, 12000, 1000)]):
        pole = np.exp(np.pi * (2j * frequency - 60 - 0.03 * frequency) / fine)
        samples = lfilter([1], [1, -2 * pole.real, abs(pole) ** 2], samples)
    samples = soxr.resample(samples - samples.mean(), fine, rate)
    return 0.5 * samples / np.abs(samples).max()


def medians(tracks):
    return np.array([np.nanmedian(track.frequencies, axis=0) for track in tracks])


@pytest.mark.parametrize(
    ("pitch", "scale", "rate", "tolerance"),
    [
        (100, 1.0, 16000, 0.05),
        (210, 1.17, 16000, 0.08),
        (280, 1.35, 16000, 0.12),
        (400, 1.45, 16000, 0.15),
        (100, 1.0, 8000, 0.05),
        (250, 1.3, 8000, 0.12),
        (120, 1.0, 44100, 0.05),
    ],
)
def test_known_formants_are_found(pitch, scale, rate, tolerance):
    waveforms = [vowel(formants, pitch, scale, rate) for formants in VOWELS]
    tracks = track_formants(waveforms, rate, FormantSettings())
    np.testing.assert_allclose(medians(tracks), scale * VOWELS, rtol=tolerance)
    assert len({track.ceiling for track in tracks}) == 1


def test_ceiling_and_formants_follow_the_size_of_the_speaker():
    man, child = (
        track_formants([vowel(f, 120 * scale, scale) for f in VOWELS], RATE, FormantSettings())
        for scale in (1.0, 1.4)
    )
    # The pitch alone would raise the ceiling by a tenth.
    assert child[0].ceiling > 1.2 * man[0].ceiling
    assert np.mean(medians(child) / medians(man)) == pytest.approx(1.4, rel=0.015)


def test_given_times_and_ceiling_are_used():
    waveform = np.concatenate([vowel(VOWELS[0], 110), np.zeros(6400), vowel(VOWELS[1], 110)])
    times = np.array([-1, 0.2, 0.6, 1.0, 5])
    (track,) = track_formants([waveform], RATE, FormantSettings(ceiling=5000), [times])
    assert track.ceiling == 5000
    assert np.isnan(track.frequencies[::2]).all()
    np.testing.assert_allclose(track.frequencies[1::2], VOWELS[:2], rtol=0.06)


@pytest.mark.parametrize("length", [0, 1, 100, 400, 401, 8000])
@pytest.mark.parametrize("offset", [0.0, 0.3])
@pytest.mark.filterwarnings("error")
def test_silence_of_any_length_has_no_formants(length, offset):
    (track,) = track_formants([np.full(length, offset, np.float32)], RATE, FormantSettings())
    assert track.frequencies.shape == (-(-length // 160), 3)
    assert np.isnan(track.frequencies).all()
    assert not track.voicing.any()


@pytest.mark.parametrize("pitch", [70, 130, 400])
def test_voicing_tells_a_noisy_vowel_from_noise(pitch):
    speech = vowel(VOWELS[1], pitch)
    noise = np.random.default_rng(0).normal(0, speech.std() / 3, len(speech))
    times = np.arange(0.05, 0.35, 0.01)
    assert voicing(speech + noise, RATE, times).min() > 0.6
    assert voicing(noise, RATE, times).mean() < 0.1


def test_faint_hum_is_not_voice():
    hum = 0.001 * np.sin(2 * np.pi * 150 * np.arange(6400) / RATE)
    degrees = voicing(np.concatenate([vowel(VOWELS[0], 110), hum]), RATE, np.array([0.2, 0.6]))
    assert degrees.tolist() == [1, 0]


def test_poles_match_scipy_and_numpy():
    noise = np.random.default_rng(1).normal(size=(200, 40))
    lags = np.array([np.correlate(row, row, "full")[39:52] for row in noise])
    poles = np.zeros((len(lags), 12), dtype=complex)
    _find_poles(lags, poles)
    for row, found in zip(lags, poles, strict=True):
        expected = np.roots([1, *-solve_toeplitz(row[:-1], row[1:])])
        assert np.abs(expected[:, None] - found).min(axis=1).max() < 1e-4


def test_continuity_passes_over_a_stray_resonance():
    frequencies = np.tile([500, 1500, 2500, 3500, np.inf, np.inf], (9, 1))
    bandwidths = np.where(np.isfinite(frequencies), 100.0, np.inf)
    frequencies[4, :5], bandwidths[4, :5] = [500, 1000, 1500, 2500, 3500], [100, 150, 400, 400, 100]
    times = 0.01 * np.arange(9)
    alone = smoothest_formants(frequencies[4:5], bandwidths[4:5], 5000, times[4:5])
    assert alone[0, 1] == 1000
    assert (smoothest_formants(frequencies, bandwidths, 5000, times) == [500, 1500, 2500]).all()
