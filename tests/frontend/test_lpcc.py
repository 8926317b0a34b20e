import numpy as np
import pytest
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter

from vtlnkit.frontend.features import static_features
from vtlnkit.frontend.filterbank import has_empty_filter
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.spectra import compute_spectra
from vtlnkit.frontend.warps import NO_WARP, Warp
from vtlnkit.normalize.hmm2.method import Hmm2, Hmm2Formants
from vtlnkit.normalize.shift.method import FixedShift
from vtlnkit.normalize.vtln.emss import EmSufficientStatistics


def lpcc(**changes):
    return FrontendSettings(**{"kind": "lpcc", "sample_rate": 8000, "dither": 0, **changes})


def features(samples, settings, warp=NO_WARP):
    return static_features(compute_spectra([samples], settings.spectrum), settings, warp)


def resonance(hertz):
    poles = [1, -2 * 0.95 * np.cos(2 * np.pi * hertz / 8000), 0.95**2]
    return lfilter([0.01], poles, np.random.default_rng(0).normal(size=8000))


@pytest.mark.parametrize(
    "changes", [{}, {"window_ms": 32}, {"fft_size": 213}, {"lpc_order": 4}, {"lpc_order": 21}]
)
def test_cepstra_are_those_of_the_predictor_fitted_to_the_waveform(changes):
    settings, samples = lpcc(preemphasis=0, **changes), resonance(900)
    for index, cepstra in enumerate(features(samples, settings)[:3]):
        frame = 32768 * samples[80 * index :][: settings.frame_length]
        frame = (frame - frame.mean()) * np.hamming(len(frame))
        lags = np.correlate(frame, frame, "full")[len(frame) - 1 :][: settings.poles + 1]
        inverse = np.append(1, -solve_toeplitz(lags[:-1], lags[1:]))
        log_power = np.log(inverse @ lags / np.abs(np.fft.rfft(inverse, 8192)) ** 2)
        expected = np.fft.irfft(log_power)[:13]
        expected[0] /= 2
        np.testing.assert_allclose(cepstra, expected, atol=1e-4)


def test_a_warp_moves_a_resonance_to_the_reference():
    settings = lpcc(preemphasis=0, energy="none")
    reference = features(resonance(1000), settings).mean(axis=0)
    alphas = [0.7, 0.75, 0.8, 0.85, 0.9, 1.0]
    means = [features(resonance(1250), settings, Warp(alpha)).mean(axis=0) for alpha in alphas]
    assert alphas[np.linalg.norm(means - reference, axis=1).argmin()] == 0.8


def test_energy_and_lifter_apply():
    samples = resonance(900)
    plain = features(samples, lpcc())
    np.testing.assert_array_equal(features(samples, lpcc(energy="none")), plain[:, 1:])
    changed = features(samples, lpcc(energy="log", lifter=22))
    np.testing.assert_array_equal(changed[:, 0], compute_spectra([samples], lpcc()).log_energy)
    np.testing.assert_allclose(changed[:, 11], 12 * plain[:, 11], rtol=1e-5)


@pytest.mark.parametrize("subtraction", [False, True])
@pytest.mark.parametrize(
    "samples", [np.zeros(900), np.ones(900), np.sin(np.arange(900.0)), np.eye(900)[450], np.ones(1)]
)
def test_degenerate_audio_gives_finite_features(samples, subtraction):
    settings = lpcc(window="hann", lpc_order=40, spectral_subtraction=subtraction)
    assert np.isfinite(features(samples, settings)).all()
    assert np.isfinite(features(samples, settings, Warp(0.8))).all()


def test_settings_are_checked_for_prediction_and_not_for_filters():
    with pytest.raises(ValueError, match="fft_size must be at least 212"):
        lpcc(fft_size=200)
    with pytest.raises(ValueError, match="too short for lpc_order 200"):
        lpcc(lpc_order=200)
    assert not has_empty_filter(lpcc(filters=256))


def test_methods_that_need_mel_filters_refuse():
    for method in (
        EmSufficientStatistics(method="emss", matrices="dfw"),
        FixedShift(method="fixed-shift"),
        Hmm2(method="hmm2"),
        Hmm2Formants(method="hmm2-formants"),
    ):
        assert method.check(lpcc())
    assert not EmSufficientStatistics(method="emss").check(lpcc())
