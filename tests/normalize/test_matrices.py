from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from stated_normalizers import MATRIX_KINDS, emss
from stated_settings import frontend

from vtlnkit.frontend.spectra import Spectra
from vtlnkit.frontend.speech import Speech
from vtlnkit.frontend.warps import Warp
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.transform_statistics import full_matrix
from vtlnkit.normalize.vtln.matrices import dfw_rows

ALPHAS = {"min_alpha": 0.9, "max_alpha": 1.1, "step": 0.1}
FRONTENDS = {
    "c0": {},
    "energy and lifter": {"energy": "normalized", "lifter": 22, "deltas": 1},
    "unit variance": {"variance": True},
    "no mean": {"energy": "none", "mean": "none", "deltas": 1},
    "fbank": {"kind": "fbank", "energy": "log", "deltas": 0},
    "fbank and c0": {"kind": "fbank", "deltas": 0},
}


@pytest.mark.parametrize(
    ("name", "kind"),
    [pair for pair in product(FRONTENDS, MATRIX_KINDS) if pair != ("fbank and c0", "cmllr")],
)
def test_matrices_imitate_the_warped_filterbank(system_for, talkers, name, kind):
    system, normalizer = system_for(**FRONTENDS[name]), emss(kind, **ALPHAS)
    speech = system.evidence(talkers[0]).speech
    plain = speech.features()
    for warp, rows in zip(normalizer.warps, system.reference(normalizer)["rows"], strict=True):
        if warp.alpha == 1:
            assert_allclose(full_matrix(rows), np.eye(len(rows), len(rows) + 1), atol=2e-3)
            continue
        imitated = Adaptation(transform=full_matrix(rows)).features(speech)
        warped = speech.features(warp)
        unexplained = np.square(imitated - warped).sum() / np.square(plain - warped).sum()
        # CMLLR matches distributions and never sees which frame became which.
        assert unexplained < (0.5 if kind == "cmllr" else 0.15)


@pytest.mark.parametrize("alpha", [0.8, 1.2])
def test_dfw_leaves_a_flat_spectrum_alone_as_the_filterbank_does(alpha):
    settings = frontend(mean="none")
    flat = Speech(Spectra(np.ones((5, 257), "f4"), np.zeros(5, "f4"), np.array([0, 5])), settings)
    by_matrix = Adaptation(transform=full_matrix(dfw_rows(settings, Warp(alpha))))
    assert_allclose(by_matrix.features(flat), flat.features(Warp(alpha)), atol=1e-3)


@pytest.mark.parametrize("kind", MATRIX_KINDS)
def test_the_frame_energy_is_neither_changed_nor_used(system_for, kind):
    system = system_for(**FRONTENDS["energy and lifter"])
    matrix, energies = full_matrix(system.reference(emss(kind, **ALPHAS))["rows"][0]), [0, 13]
    assert_allclose(matrix[energies], np.eye(26, 27)[energies], atol=1e-9)
    assert_allclose(matrix[:, energies], np.eye(26)[:, energies], atol=1e-9)
    assert not matrix[13:, -1].any()
