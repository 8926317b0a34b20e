import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import get_window, lfilter
from stated_settings import frontend

from vtlnkit.frontend.spectra import compute_spectra


def noise(samples, seed=0):
    return 0.05 + 0.1 * np.random.default_rng(seed).normal(size=samples)


@pytest.mark.parametrize(
    ("window", "taper", "preemphasis"),
    [
        ("hamming", get_window("hamming", 400, fftbins=False), 0.97),
        ("hann", get_window("hann", 400, fftbins=False), 0.0),
        ("povey", get_window("hann", 400, fftbins=False) ** 0.85, 0.5),
    ],
)
def test_power_and_energy_match_scipy(window, taper, preemphasis):
    waveforms = [noise(50_000), noise(1000, seed=1)]
    spectra = compute_spectra(waveforms, frontend(window=window, preemphasis=preemphasis))
    frames = 32768 * np.array(
        [each[i : i + 400] for each in waveforms for i in range(0, len(each) - 399, 160)]
    )
    frames -= frames.mean(axis=1, keepdims=True)
    # As in HTK and Kaldi, a frame's first sample stands in for the one before it.
    emphasised = lfilter([1, -preemphasis], 1, np.column_stack([frames[:, 0], frames]))[:, 1:]
    power = np.abs(np.fft.rfft(emphasised * taper, 512)) ** 2
    assert spectra.offsets.tolist() == [0, 311, 315]
    assert_allclose(spectra.power, power, rtol=1e-3, atol=1e-7 * power.mean())
    assert_allclose(spectra.log_energy, np.log((frames**2).sum(axis=1)), atol=1e-4)


@pytest.mark.parametrize(("samples", "frames"), [(0, 1), (10, 1), (559, 1), (560, 2)])
def test_frames_are_whole_but_never_none(samples, frames):
    spectra = compute_spectra([noise(samples)], frontend())
    assert spectra.power.shape == (frames, 257)
    assert np.isfinite(spectra.log_energy).all()


def test_dither_follows_the_seed_and_the_audio_but_not_the_order():
    first, second = noise(2000), noise(3000, seed=1)
    settings = frontend(dither=1, seed=3)
    alone = compute_spectra([first], settings).power
    assert_array_equal(compute_spectra([second, first], settings).select(1, 2).power, alone)
    assert not np.array_equal(compute_spectra([first], frontend(dither=1, seed=4)).power, alone)


def test_dither_has_the_stated_deviation_and_spares_the_input():
    silence = np.zeros(16000, np.float32)
    spectra = compute_spectra([silence], frontend(dither=3))
    assert np.sqrt(np.exp(spectra.log_energy).mean() / 400) == pytest.approx(3, rel=0.02)
    assert not silence.any()
