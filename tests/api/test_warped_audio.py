"""`warp_audio`, judged by Praat's formants and pitch."""

import numpy as np
import parselmouth
import pytest
import soundfile
from scipy.signal import lfilter

from vtlnkit import warp_audio
from vtlnkit.frontend import formant_shift

FORMANTS, PITCH = (700, 1900, 3000, 4200, 5400), 125


def vowel(rate):
    """A synthetic vowel of half a second, between two pauses of a quarter."""
    samples = lfilter([1], [1, -0.97], np.arange(rate // 2) % (rate // PITCH) == 0)
    for hertz in FORMANTS:
        radius = np.exp(-np.pi * 100 / rate)
        samples = lfilter(
            [1], [1, -2 * radius * np.cos(2 * np.pi * hertz / rate), radius**2], samples
        )
    samples -= samples.mean()
    return np.pad(0.3 * samples / np.abs(samples).max(), rate // 4)


@pytest.mark.parametrize(("rate", "alpha"), [(16000, 0.8), (16000, 1.15), (48000, 0.8)])
def test_the_formants_move_and_the_pitch_and_times_stay(rate, alpha):
    samples = vowel(rate)
    warped = warp_audio(samples, alpha, sample_rate=rate)
    assert (warped.shape, warped.dtype) == (samples.shape, np.float32)
    sound = parselmouth.Sound(warped.astype(float), rate)
    tracks = sound.to_formant_burg(maximum_formant=6000 * alpha)
    found = [tracks.get_value_at_time(number, 0.5) for number in (1, 2, 3)]
    assert found == pytest.approx(alpha * np.array(FORMANTS[:3]), rel=0.05)
    assert sound.to_pitch().get_value_at_time(0.5) == pytest.approx(PITCH, abs=1)
    loud = np.flatnonzero(np.abs(warped) > 0.2 * np.abs(warped).max()) / rate
    assert (loud[0], loud[-1]) == pytest.approx((0.25, 0.75), abs=0.01)


def test_the_blocks_of_a_long_recording_join_exactly(monkeypatch):
    whole = warp_audio(vowel(16000), 0.8, sample_rate=16000)
    monkeypatch.setattr(formant_shift, "_BLOCK_WINDOWS", 3)
    np.testing.assert_allclose(warp_audio(vowel(16000), 0.8, sample_rate=16000), whole, atol=1e-4)


def test_a_file_keeps_its_rate_and_alpha_1_changes_nothing(tmp_path):
    soundfile.write(tmp_path / "a.wav", vowel(48000), 48000)
    assert np.array_equal(warp_audio(tmp_path / "a.wav", 1), soundfile.read(tmp_path / "a.wav")[0])


@pytest.mark.parametrize(
    "samples", [np.zeros(900), np.ones(3), np.resize([1.0] * 9 + [-1] * 9, 999)]
)
def test_odd_audio_stays_within_full_scale(samples):
    warped = warp_audio(samples, 0.7, sample_rate=16000)
    assert len(warped) == len(samples)
    assert np.abs(warped).max() <= 1


def test_refusals():
    with pytest.raises(TypeError, match="a path or a NumPy array"):
        warp_audio([np.zeros(900)], 0.9, sample_rate=16000)
    with pytest.raises(ValueError, match="in order"):
        warp_audio(np.zeros(900), -1, sample_rate=16000)
