import numpy as np
import pytest

from vtlnkit.frontend.settings import SpectrumSettings
from vtlnkit.frontend.spectra import compute_spectra
from vtlnkit.frontend.subtraction import fit_mixture

PLAIN = SpectrumSettings(sample_rate=8000, dither=0, preemphasis=0)
SUBTRACTING = PLAIN.model_copy(update={"spectral_subtraction": True})


@pytest.mark.parametrize(
    ("sigma", "rate", "share"), [(1, 0.2, 0.7), (300, 2e-4, 0.3), (1e-3, 300, 0.9)]
)
def test_planted_parameters_are_recovered(sigma, rate, share):
    random, size = np.random.default_rng(0), 50_000
    noise, activity = random.rayleigh(sigma, size), sigma + random.gamma(2, 1 / rate, size)
    magnitudes = np.where(random.random(size) < share, noise, activity)
    mixture = fit_mixture(np.append(magnitudes**2, np.zeros(size)))
    assert mixture is not None
    found = mixture.sigma, mixture.rate, mixture.noise_share
    assert found == pytest.approx((sigma, rate, share), rel=0.04)


def test_each_utterance_is_floored_at_its_own_noise_and_keeps_its_peaks():
    random = np.random.default_rng(1)
    burst = np.append(np.zeros(6000), random.normal(0, 0.1, 2000))
    deviations = 0.001, 0.01
    waveforms = [burst + random.normal(0, deviation, 8000) for deviation in deviations]
    plain, floored = compute_spectra(waveforms, PLAIN), compute_spectra(waveforms, SUBTRACTING)
    for index, deviation in enumerate(deviations):
        before, after = plain.take([index]), floored.take([index])
        floor = after.power.min()
        noise_power = (32768 * deviation) ** 2 * np.square(np.hamming(200)).sum()
        assert floor == pytest.approx(noise_power / 2, rel=0.1)
        np.testing.assert_array_equal(after.power, np.maximum(before.power, floor))
        gain = np.log(after.power.sum(axis=1) / before.power.sum(axis=1))
        np.testing.assert_allclose(after.log_energy - before.log_energy, gain, atol=0.04)


def test_digital_silence_is_left_alone():
    spectra = compute_spectra([np.zeros(800)], SUBTRACTING)
    assert not spectra.power.any()
    assert np.isfinite(spectra.log_energy).all()
