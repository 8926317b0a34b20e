from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from stated_settings import frontend

from vtlnkit.frontend.filterbank import bin_frequencies, mel_filterbank
from vtlnkit.frontend.warps import Warp
from vtlnkit.normalize.affine.pairs import Pairs
from vtlnkit.normalize.affine.vectors import formant_vector, reliable_references, without_outliers
from vtlnkit.normalize.registry import find_normalizer
from vtlnkit.recognizer.passes import estimate_speaker

METHODS = ["affine-mse", "affine-mae", "affine-bayes"]


def affine(method, **settings):
    return find_normalizer(method)(method=method, **settings)


@pytest.mark.parametrize("kappa", ["subject", "pooled", 0])
@pytest.mark.parametrize("method", METHODS)
def test_formants_give_the_known_warp(system, talkers, method, kappa):
    # Men barely differ in alpha, so Eq. 11's mean of their kappas is wild, at times even clamped.
    clamp = {"clamp": True} if kappa == "pooled" and method != "affine-bayes" else {}
    normalizer = affine(method, kappa=kappa, **clamp)
    for talker in talkers:
        evidence = system.evidence(talker, normalizer)
        estimate = estimate_speaker(normalizer, evidence, None)[0]
        warp = estimate.warp
        if clamp and abs(warp.kappa) > 1000:
            assert estimate.warning
            continue
        # Alpha and kappa trade off, so compare where the warp sends a mid formant.
        middle = np.array([1700 / talker.alpha])
        assert warp.to_reference(middle, 8000)[0] == pytest.approx(1700, rel=0.03)
        assert kappa != 0 or warp.kappa == 0


def test_a_planted_offset_is_recovered(system):
    normalizer = affine("affine-bayes", outlier_tolerance=1, rounds=1)
    evidence = system.evidence(system.men[0], normalizer)
    own = normalizer.estimate(evidence).warp
    alpha, shift = 0.8, -100.0
    planted = replace(evidence, measured=(evidence.measured - shift) / alpha)
    found = normalizer.estimate(planted).warp
    assert found.alpha == pytest.approx(own.alpha * alpha, abs=0.005)
    own_shift = own.kappa * (own.alpha - 1) + own.alpha * shift
    assert found.kappa * (found.alpha - 1) == pytest.approx(own_shift, abs=25)


@pytest.mark.parametrize("method", METHODS)
def test_too_little_voiced_speech_is_left_unwarped(system, child, method):
    normalizer = affine(method)
    evidence = system.evidence(child, normalizer)
    whispered = replace(evidence, measured=np.full_like(evidence.measured, np.nan))
    for poor in (whispered, replace(evidence, transcripts=[()] * len(evidence.transcripts))):
        estimate = normalizer.estimate(poor)
        assert estimate.warp.alpha == 1
        assert "too little voiced speech" in estimate.warning


def test_each_utterance_can_have_its_own_warp(system, child):
    normalizer = affine("affine-mae", per="utterance", kappa=0)
    estimates = estimate_speaker(normalizer, system.evidence(child, normalizer), system.decoder)
    alphas = [estimate.warp.alpha for estimate in estimates]
    assert len(set(alphas)) > 1
    assert np.median(alphas) == pytest.approx(child.alpha, abs=0.03)


def test_a_vector_holds_the_medians_of_mostly_voiced_states():
    formants = np.outer([1, 9, 2, np.nan, 5, np.nan, np.nan, 7], [1, 2, 3])
    vector = formant_vector(formants, np.array([0, 0, 0, 0, 1, 1, 1, -1]), 3)
    assert_allclose(vector, [[2, 4, 6], [np.nan] * 3, [np.nan] * 3])


def test_states_on_which_speakers_disagree_are_left_out():
    random = np.random.default_rng(0)
    vectors = random.uniform(0.7, 1.3, (20, 1, 1)) * random.uniform(500, 2500, (6, 3))
    vectors[:, 1, 2] *= random.uniform(0.5, 2, 20)
    vectors[:10, 2] = np.nan
    kept = np.isfinite(reliable_references(vectors, np.ones((20, 6)), 0.1)).any(axis=0)
    assert np.argwhere(~kept).tolist() == [[1, 2], [2, 0], [2, 1], [2, 2]]


def test_a_formant_taken_for_its_neighbour_is_dropped():
    typical = np.array([500, 1500, 2500, 700, 1100.0])
    subject = 1.3 * np.array([500, 2500, 2500, 700, 1100.0])
    assert np.isnan(without_outliers(subject, typical, 0.25)).tolist() == [0, 1, 0, 0, 0]


def test_warping_the_spectrum_is_linear_interpolation_of_its_bins():
    settings, warp = frontend(), Warp(0.8, 300, "affine", acts_on="spectrum")
    hertz, power = bin_frequencies(settings), np.random.default_rng(0).random(257)
    moved = np.interp(warp.to_speaker(hertz, 8000), hertz, power)
    expected = moved @ mel_filterbank(settings)
    assert_allclose(power @ mel_filterbank(settings, warp), expected, rtol=1e-5)


def test_only_voiced_frames_of_surviving_states_reach_the_threshold(system, child):
    evidence = system.evidence(child, affine("affine-mse"))
    densities = evidence.densities(evidence.features(evidence.current))
    typical = evidence.reference["typical"].reshape(-1, 3)
    visits = np.bincount(densities[densities >= 0], minlength=len(typical))
    good, other, outlier = np.argsort(-visits * np.isfinite(typical).all(axis=1))[:3]
    measured = np.full_like(evidence.measured, np.nan)
    for state, scale in ((good, 1.1), (other, 1.1), (outlier, 2)):
        measured[np.flatnonzero(densities == state)[1:]] = scale * typical[state]
    voiced = int(visits[good] + visits[other] - 2)
    enough, short = (
        affine("affine-mse", rounds=1, fewest_voiced_frames=fewest).estimate(
            replace(evidence, measured=measured)
        )
        for fewest in (voiced, voiced + 1)
    )
    assert enough.warning is None
    assert "too little voiced speech" in short.warning


@pytest.mark.parametrize("apply", ["filterbank", "spectrum"])
def test_apply_reaches_the_warp(system, child, apply):
    normalizer = affine("affine-mse", apply=apply)
    estimate = normalizer.estimate(system.evidence(child, normalizer))
    assert estimate.warp.acts_on == apply


@pytest.mark.parametrize("method", ["affine-mse", "affine-mae"])
def test_a_kappa_pooled_over_like_speakers_gets_a_warning(system, child, method):
    normalizer = affine(method, kappa="pooled")
    evidence = system.evidence(child, normalizer)
    typical = evidence.reference["typical"].reshape(-1, 3)

    def warning(alphas):
        noise = np.random.default_rng(0).normal(0, 20, (len(alphas), *typical.shape))
        vectors = np.multiply.outer(alphas, typical) + noise
        gathered = [{"vector": each, "visited": np.isfinite(each[:, 0])} for each in vectors]
        reference = normalizer.prepare(gathered, frontend())
        return normalizer.estimate(replace(evidence, reference=reference)).warning

    assert "pooled kappa" in warning(np.ones(6))
    assert warning(np.repeat([0.85, 1.15], 3)) is None


def test_mae_resists_an_outlier_at_a_fixed_kappa():
    subject = np.array([500, 1000, 1500, 2000.0])
    pairs = Pairs(subject, (1.2 * subject + [0, 900, 0, 0])[None])
    assert affine("affine-mae").fit(pairs, 0)[0] == pytest.approx(1.2)
    assert affine("affine-mse").fit(pairs, 0)[0] > 1.3
