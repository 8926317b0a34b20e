from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp
from stated_normalizers import emss, grid
from stated_settings import frontend
from toy_models import component_scores, random_mixtures

from vtlnkit.frontend.speech import CmvnPrior, Speech
from vtlnkit.frontend.warps import Warp
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.registry import find_normalizer
from vtlnkit.normalize.uncertainty import error_about_peak
from vtlnkit.normalize.vtln.refinement import Race, path_log_likelihood

ALPHAS = np.linspace(0.64, 1.3, 34)


class PlantedBatch:
    """Utterances of 3 s, whose scores do not depend on the alignment."""

    def __init__(self, scores, utterances=4):
        self.scores, self.scored, self.seconds = scores, set(), 3.0 * utterances

    def __len__(self):
        return round(self.seconds / 3)

    def align_near(self, index, reach=None):
        return False

    def score(self, index):
        self.scored.add(index)
        return self.scores[index]


def peak(alpha):
    return -100 * np.square(ALPHAS - alpha)


def winner(batches, start):
    race = Race(ALPHAS, np.zeros(34), np.zeros(34), tolerance=0.02)
    curve = race.run(batches, start, sum(batch.seconds for batch in batches))
    return ALPHAS[curve.indices[curve.scores.argmax()]]


def test_a_race_finds_the_higher_of_two_peaks_and_stops_early():
    batches = [PlantedBatch(np.maximum(peak(0.76), peak(1.14) - 0.2)) for _ in range(20)]
    assert winner(batches, start=25) == pytest.approx(0.76)
    assert sum(len(batch.scored) for batch in batches) < 0.1 * 20 * 34


def test_a_race_outlives_a_misleading_first_utterance():
    batches = [PlantedBatch(peak(1.1), 1), *(PlantedBatch(peak(0.9)) for _ in range(9))]
    assert winner(batches, start=23) == pytest.approx(0.9, abs=0.03)


def test_the_likelihood_along_a_path_is_that_of_the_mixtures():
    random = np.random.default_rng(0)
    mixtures, features = random_mixtures(random, 5, 3, 4), random.normal(size=(30, 4))
    densities = random.integers(-1, 5, 30, np.int32)
    scores = logsumexp(component_scores(mixtures, features), axis=2)[range(30), densities]
    expected = scores[densities >= 0].sum()
    assert path_log_likelihood(mixtures, features, densities) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("start", [0.67, 1.09])
def test_one_call_reaches_the_grids_optimum_from_any_start(system, talkers, start):
    normalizer = emss(starts=(start,), tolerance=0)
    for talker in talkers:
        evidence = system.evidence(talker, normalizer)
        assert normalizer.estimate(evidence).warp == grid().estimate(evidence).warp


@pytest.mark.parametrize(("talker", "start"), [(0, 0.85), (2, 0.91)])
def test_the_em_step_starts_the_race_nearer_to_the_optimum(
    system, talkers, monkeypatch, talker, start
):
    starts, run = [], Race.run

    def watched(race, batches, start, all_seconds):
        starts.append(race.alphas[start])
        return run(race, batches, start, all_seconds)

    monkeypatch.setattr(Race, "run", watched)
    normalizer = emss(starts=(start,))
    alpha = normalizer.estimate(system.evidence(talkers[talker], normalizer)).warp.alpha
    assert abs(starts[0] - alpha) < abs(start - alpha) - 0.02


def test_a_later_round_leaves_a_wrong_estimate(system, child):
    evidence = system.evidence(child, emss())
    misled = replace(evidence, current=Adaptation(Warp(1.09)))
    assert emss().estimate(misled).warp == emss().estimate(evidence).warp


def test_a_cap_on_the_speech_costs_certainty(system, child):
    evidence = system.evidence(child)
    whole, capped = (grid(step=0.01, most_seconds=cap).estimate(evidence) for cap in (None, 0.1))
    assert capped.scores != whole.scores
    assert capped.standard_error > 1.5 * whole.standard_error


def test_the_error_of_a_normal_posterior_is_its_deviation():
    log_posterior = -0.5 * np.square((ALPHAS - 0.96) / 0.05)
    assert error_about_peak(ALPHAS, log_posterior, 0.02) == pytest.approx(0.05, rel=1e-3)


@pytest.mark.parametrize("method", ["grid", "emss", "affine-mse"])
def test_a_prior_pulls_little_speech_further_than_much(system, child, method):
    step = {"step": 0.01} if method != "affine-mse" else {"kappa": 0}
    free = find_normalizer(method)(method=method, **step)
    held = free.model_copy(update={"prior_deviation": 0.02})
    evidence = system.evidence(child, free)
    little, much = (
        held.estimate(given).warp.alpha - free.estimate(given).warp.alpha
        for given in (evidence.part([0]), evidence)
    )
    assert little > much > 0


def test_short_speech_borrows_the_training_speakers_moments(system, child):
    settings = frontend(mean="speaker", variance=True, energy="c0")
    prior = CmvnPrior.of_speakers([Speech(man.spectra, settings).moments() for man in system.men])
    word = child.spectra.take([0])
    mean, deviation = Speech(word, settings).moments()
    half = Speech(word, settings, prior=replace(prior, frames=2 * len(word.power))).moments()
    assert_allclose(half[0], [mean[0], *(mean + prior.mean)[1:] / 2], atol=1e-4)
    assert_allclose(half[1] ** 2, (deviation**2 + prior.deviation**2) / 2, rtol=1e-4)
    enough = Speech(word, settings, prior=replace(prior, frames=len(word.power))).moments()
    assert_allclose(enough, (mean, deviation))


def test_a_reference_depends_only_on_the_settings_that_it_reads():
    settings = emss().reference_settings()
    assert emss(starts=(1,), tolerance=0, rounds=2, per=3).reference_settings() == settings
    for change in ({"step": 0.02}, {"silence_weight": 1}, {"rounds": 1}, {"knee": 0.8}):
        assert emss(**change).reference_settings() != settings
