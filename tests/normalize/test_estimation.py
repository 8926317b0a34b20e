from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from stated_normalizers import MATRIX_KINDS, emss, grid
from stated_settings import frontend
from toy_models import dense

from vtlnkit.frontend.spectra import compute_spectra
from vtlnkit.frontend.speech import Speech
from vtlnkit.frontend.warps import Warp
from vtlnkit.hmm.alignment import align
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.scorer import MixtureScorer
from vtlnkit.normalize.transform_statistics import log_determinant
from vtlnkit.recognizer.decoders import words_of
from vtlnkit.recognizer.passes import estimate_speaker

ONE_STEP = 0.031
METHODS = {"grid": grid(), **{kind: emss(kind) for kind in MATRIX_KINDS}}
every_method = pytest.mark.parametrize("normalizer", METHODS.values(), ids=METHODS)


def estimates(system, talker, normalizer, **changes):
    evidence = replace(system.evidence(talker, normalizer), **changes)
    return estimate_speaker(normalizer, evidence, None)


def decode(system, speech, adaptations):
    return [
        words_of(path)
        for path in system.decoder.decode(MixtureScorer(system.model), speech, adaptations)
    ]


@every_method
def test_known_warps_are_recovered(system, talkers, normalizer):
    for talker in talkers:
        found = estimates(system, talker, normalizer)[0]
        assert found.warp.alpha == pytest.approx(talker.alpha, abs=ONE_STEP)
        assert found.adaptation.warp == found.warp
        assert found.adaptation.transform is None
        assert found.alphas[np.argmax(found.scores)] == found.warp.alpha
        assert found.warning is None


@pytest.mark.parametrize("kind", MATRIX_KINDS)
@pytest.mark.parametrize("make", [grid, emss])
def test_known_warps_are_recovered_and_applied_by_matrix(system, talkers, make, kind):
    for talker in talkers[1:]:
        found = estimates(system, talker, make(kind, apply="matrix"))[0]
        assert found.warp.alpha == pytest.approx(talker.alpha, abs=ONE_STEP)
        assert found.adaptation.warp.alpha == 1
        speech = system.evidence(talker).speech
        warped = speech.features(found.warp)
        error = np.square(found.adaptation.features(speech) - warped).sum()
        assert error < 0.5 * np.square(speech.features() - warped).sum()


@every_method
def test_each_utterance_can_have_its_own_warp(system_for, talkers, normalizer):
    """One speaker label over a man's recordings and a child's."""
    man, _, child = talkers
    first, second = man.spectra, child.spectra
    spectra = replace(
        first,
        power=np.concatenate([first.power, second.power]),
        log_energy=np.concatenate([first.log_energy, second.log_energy]),
        offsets=np.concatenate([first.offsets, first.offsets[-1] + second.offsets[1:]]),
    )
    both = replace(man, spectra=spectra, transcripts=man.transcripts + child.transcripts)
    per_utterance = normalizer.model_copy(update={"per": "utterance"})
    found = estimates(system_for(mean="utterance"), both, per_utterance)
    truth = np.repeat([man.alpha, child.alpha], [len(first), len(second)])
    errors = np.abs([estimate.warp.alpha for estimate in found] - truth)
    # A digit or two is little evidence, so the odd utterance may be further off.
    assert np.count_nonzero(errors > ONE_STEP) <= 3


@pytest.mark.parametrize("make", [grid, emss, lambda **shape: emss("dfw", **shape)])
@pytest.mark.parametrize(("shape", "kappa"), [("affine", 200), ("bilinear", 0)])
def test_other_shapes_move_the_formants_as_far(system, child, make, shape, kappa):
    warp = estimates(system, child, make(shape=shape, kappa=kappa))[0].warp
    assert (warp.shape, warp.kappa) == (shape, kappa)
    assert warp.to_reference(2000.0, 8000) / 2000 == pytest.approx(child.alpha, abs=0.04)


@every_method
def test_two_passes_mend_a_poor_first_pass(system, child, normalizer):
    evidence = system.evidence(child, normalizer)
    first = decode(system, evidence.speech, evidence.earlier)
    assert first != child.transcripts
    found = estimate_speaker(normalizer, replace(evidence, transcripts=first), system.decoder)
    assert found[0].warp.alpha == pytest.approx(child.alpha, abs=ONE_STEP)
    assert (
        decode(system, evidence.speech, [estimate.adaptation for estimate in found])
        == child.transcripts
    )


def test_one_round_stops_short_and_more_rounds_go_further(system, child):
    once, iterated = (
        estimates(system, child, emss(rounds=n, refine=False))[0].warp.alpha for n in (1, 8)
    )
    assert iterated < once < 1


def test_grid_scores_are_aligned_likelihoods_per_frame(system, child):
    evidence = system.evidence(child)
    found = grid(min_alpha=0.8, max_alpha=0.8).estimate(evidence)
    total = sum(
        align(system.model, rows, words, beam=evidence.beam).log_likelihood
        for rows, words in evidence.utterances(evidence.speech.features(Warp(0.8, knee=0.9)))
    )
    assert found.scores == pytest.approx([total / evidence.speech.frames], abs=1e-4)


@pytest.mark.parametrize("make", [grid, emss])
def test_the_jacobian_weight_multiplies_the_log_determinant(system, child, make):
    evidence = system.evidence(child, emss(rounds=1))
    without, weighted = (
        make("least_squares", jacobian_weight=weight, rounds=1).estimate(evidence).scores
        for weight in (0, 0.5)
    )
    expected = 0.5 * log_determinant(evidence.reference["rows"])
    assert_allclose(np.subtract(weighted, without), expected, atol=1e-4)


def test_the_silence_weight_scales_only_silence(system, child):
    evidence, silent = system.evidence(child), system.model.topology.is_silent
    features = evidence.features()
    full, light = (
        dense(evidence.occupancy(features, silence_weight=weight), len(features), len(silent))
        for weight in (1, 0.25)
    )
    assert_allclose(full.sum(axis=1), 1, atol=0.01)
    assert full[:, silent].sum() > 10
    assert_allclose(light, full * np.where(silent, 0.25, 1))


@pytest.mark.parametrize("normalizer", [grid(), emss(), emss(apply="matrix")])
def test_an_estimate_replaces_an_earlier_warp_and_keeps_an_earlier_transform(
    system, child, normalizer
):
    shift = np.eye(39, 40)
    shift[0, -1] = 0.1
    earlier = [Adaptation(Warp(0.85), shift)] * len(child.transcripts)
    found = estimates(system, child, normalizer, earlier=earlier)[0]
    alone = estimates(system, child, normalizer)[0]
    assert found.warp == alone.warp
    speech = system.evidence(child).speech
    moved = found.adaptation.features(speech) - alone.adaptation.features(speech)
    assert_allclose(moved[:, 0], 0.1, atol=0.02)


@every_method
@pytest.mark.parametrize("repeats", [0, 500], ids=["no words", "too many words"])
def test_with_nothing_to_align_the_speaker_is_left_unwarped(system, child, normalizer, repeats):
    transcripts = [child.transcripts[0][:1] * repeats] * len(child.transcripts)
    found = estimates(system, child, normalizer, transcripts=transcripts)[0]
    assert found.warp.alpha == 1
    assert "unwarped" in found.warning


@every_method
def test_utterances_without_words_are_passed_over(system, child, normalizer):
    transcripts = [(), *child.transcripts[1:]]
    found = estimates(system, child, normalizer, transcripts=transcripts)[0]
    assert found.warp.alpha == pytest.approx(child.alpha, abs=ONE_STEP)


@every_method
@pytest.mark.parametrize("dither", [0, 1])
def test_digital_silence_is_left_unwarped(system, child, normalizer, dither):
    settings = frontend(dither=dither)
    speech = Speech(compute_spectra([np.zeros(16000)], settings), settings)
    mute = replace(child, spectra=speech.spectra, transcripts=[child.transcripts[0][:1]])
    found = estimates(system, mute, normalizer, speech=speech)[0]
    assert found.warp.alpha == 1
    assert "digital silence" in found.warning


@pytest.mark.parametrize(
    ("limits", "alpha", "remedy"),
    [((0.9, 1.0), 0.9, "lower min_alpha"), ((0.6, 0.7), 0.7, "raise max_alpha")],
)
def test_an_estimate_at_the_edge_of_the_grid_warns(system, child, limits, alpha, remedy):
    found = estimates(system, child, grid(min_alpha=limits[0], max_alpha=limits[1], step=0.05))[0]
    assert found.warp.alpha == alpha
    assert remedy in found.warning


def test_the_papers_grid_has_21_warps():
    warps = grid(min_alpha=0.8, max_alpha=1.2, step=0.02).warps
    assert [warp.alpha for warp in warps] == [percent / 100 for percent in range(80, 121, 2)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"min_alpha": 1.2}, "swap"), ({"step": 1e-4}, "larger step"), ({"kappa": 100}, "affine")],
)
def test_a_senseless_grid_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        grid(**changes)


def test_methods_say_when_they_do_not_suit_the_front_end():
    assert emss("dfw").check(frontend()) == []
    assert "monotone" in emss(shape="affine", kappa=50000).check(frontend())[0]
    assert "CMLLR" in emss("cmllr").check(frontend(kind="fbank", energy="c0"))[0]
    assert "need `matrices" in grid(apply="matrix").check(frontend())[0]
