import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import freqz

from vtlnkit.frontend.warps import Warp

NYQUIST = 8000.0
BAND = np.linspace(0, NYQUIST, 801)
FAMILIES = [("piecewise", 0), ("affine", 300), ("affine", -300), ("bilinear", 0), ("kaldi", 0)]


@pytest.mark.parametrize(("shape", "kappa"), FAMILIES)
@pytest.mark.parametrize("alpha", [0.64, 0.9, 1.3])
def test_a_warp_maps_the_band_onto_itself_and_back(shape, kappa, alpha):
    warp = Warp(alpha, kappa, shape, knee=0.85)
    warped = warp.to_reference(BAND, NYQUIST)
    assert warp.is_monotone(NYQUIST)
    assert (np.diff(warped) > 0).all()
    assert_allclose(warped[[0, -1]], [0, NYQUIST], atol=1e-8)
    assert_allclose(warp.to_speaker(warped, NYQUIST), BAND, atol=1e-8)


@pytest.mark.parametrize(("shape", "kappa"), FAMILIES)
def test_alpha_one_changes_nothing(shape, kappa):
    assert_allclose(Warp(1, kappa, shape).to_reference(BAND, NYQUIST), BAND, atol=1e-8)


@pytest.mark.parametrize("kappa", [0, 300, -300])
@pytest.mark.parametrize("alpha", [0.7, 1.25])
def test_the_convention_holds_between_the_bends(alpha, kappa):
    hertz = np.linspace(300, 5000, 20)
    warp = Warp(alpha, kappa, "affine" if kappa else "piecewise", knee=0.85)
    assert_allclose(warp.to_reference(hertz, NYQUIST), alpha * hertz + kappa * (alpha - 1))


@pytest.mark.parametrize("alpha", [0.8, 1.2])
def test_the_upper_bend_is_the_bandwidth_adjustment(alpha):
    """Eq. 33 of the affine paper, with the knee on whichever axis reaches it first."""
    kappa, knee = 200, 0.8 * NYQUIST
    f0 = knee if alpha < 1 else (knee - kappa * (alpha - 1)) / alpha
    g0 = alpha * f0 + kappa * (alpha - 1)
    above = np.linspace(f0, NYQUIST, 9)
    expected = (NYQUIST - g0) / (NYQUIST - f0) * (above - f0) + g0
    assert_allclose(Warp(alpha, kappa, "affine", 0.8).to_reference(above, NYQUIST), expected)


@pytest.mark.parametrize("alpha", [0.7, 1.25])
def test_bilinear_is_the_phase_of_an_all_pass_filter(alpha):
    pole = (alpha - 1) / (alpha + 1)
    _, response = freqz([-pole, 1], [1, -pole], worN=BAND, fs=2 * NYQUIST)
    warp = Warp(alpha, shape="bilinear")
    expected = -np.unwrap(np.angle(response)) * NYQUIST / np.pi
    assert_allclose(warp.to_reference(BAND, NYQUIST), expected, atol=1e-6)
    assert warp.to_reference(1.0, NYQUIST) == pytest.approx(alpha)


@pytest.mark.parametrize("warp", [Warp(0.6, 20000, "affine"), Warp(-1, shape="bilinear"), Warp(0)])
def test_a_warp_that_folds_is_not_monotone(warp):
    assert not warp.is_monotone(NYQUIST)
