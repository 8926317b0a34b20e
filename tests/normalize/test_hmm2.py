"""HMM2's numerical parts, against enumeration, explicit filters and planted warps."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.stats import norm
from stated_settings import frontend

from vtlnkit.frontend.filterbank import bin_frequencies, hertz_to_mel, mel_filterbank, triangles
from vtlnkit.frontend.spectra import compute_spectra
from vtlnkit.frontend.warps import NO_WARP
from vtlnkit.normalize.adaptation import UNADAPTED
from vtlnkit.normalize.hmm2 import frequency_hmms
from vtlnkit.normalize.hmm2.frequency_hmms import (
    FrequencyHmm,
    FrequencyHmmSettings,
    train_frequency_hmm,
)
from vtlnkit.normalize.hmm2.method import Hmm2, Hmm2Formants
from vtlnkit.normalize.hmm2.spectrum import FrequencyAxis

SETTINGS = FrequencyHmmSettings(
    frequency_states=6, points=80, smoothing_hz=120, reach=4, index_weight=1, iterations=5
)
AXIS = FrequencyAxis(frontend(), SETTINGS, NO_WARP)
HERTZ = bin_frequencies(frontend())
PEAKS = np.array([600, 1700, 3000])


def spectra_with(peaks):
    """One synthetic power spectrum, warped so that its peaks lie at each row of `peaks` in Hz."""
    hertz = np.array([np.interp(HERTZ, [0, *row, 8000], [0, *PEAKS, 8000]) for row in peaks])
    bumps = np.exp(-0.5 * ((hertz[..., None] - PEAKS) / 300) ** 2).sum(axis=2)
    return np.exp(5 * bumps + 5).astype(np.float32)


@pytest.mark.parametrize(("reach", "weight"), [(100, 0), (1.2, 0), (2, 1.5)])
def test_viterbi_equals_enumeration(reach, weight):
    hmm = FrequencyHmm(*map(np.array, ([1.0, -1, 0.5], [1.0, 0.5, 2], [3.0, 6], [1.0, 1.5])))
    slopes = np.random.default_rng(0).normal(size=(10, 150))
    paths = np.array(list(combinations(range(1, 10), 2)))
    paths = paths[(abs(paths - hmm.boundaries) <= reach * hmm.deviations + 0.5).all(axis=1)]
    scores = []
    for path in paths:
        states = np.searchsorted(path, np.arange(10), side="right")
        emitted = norm.logpdf(slopes.T, hmm.means[states], hmm.variances[states] ** 0.5)
        prior = norm.logpdf(path, hmm.boundaries, hmm.deviations) + np.log(2 * np.pi) / 2
        scores.append(emitted.sum(axis=1) + weight * prior.sum())
    boundaries, totals = hmm.segment(slopes, reach, weight)
    np.testing.assert_array_equal(boundaries, paths[np.argmax(scores, axis=0)])
    np.testing.assert_allclose(totals, np.max(scores, axis=0), rtol=1e-4)


def test_altered_windows_equal_explicit_triangles():
    power = np.random.default_rng(1).lognormal(10, 3, (2, len(HERTZ))).astype(np.float32)
    targets = np.array([15.0, 30, 55])
    corners = AXIS.moved_corners(np.array([targets, [20, 33, 64]]), targets)
    same, moved = AXIS.filter_outputs(AXIS.running_sums(power), corners)
    np.testing.assert_allclose(same, power[0] @ mel_filterbank(frontend()), rtol=1e-4)
    windows = np.array(
        [np.interp(hertz_to_mel(HERTZ), corners[1, j : j + 3], [0, 1, 0]) for j in range(len(same))]
    )
    areas = triangles(frontend()).sum(axis=0)
    np.testing.assert_allclose(moved, windows @ power[1] / windows.sum(axis=1) * areas, rtol=1e-4)


def test_a_planted_piecewise_warp_is_found_and_undone():
    training = spectra_with(PEAKS * np.random.default_rng(2).normal(1, 0.05, (200, 3)))
    hmm = train_frequency_hmm(AXIS.slopes(training), SETTINGS)
    planted = PEAKS * [1.12, 0.92, 1.1]
    power = spectra_with(np.array([PEAKS, planted]))
    boundaries, _ = hmm.segment(AXIS.slopes(power), 4, 0)
    usual, moved = AXIS.speaker_hertz(boundaries[:, ::2])
    # A ratio of two boundaries is good to about one point of the grid, which is 4 to 6%.
    np.testing.assert_allclose(moved / usual, planted / PEAKS, atol=0.05)
    corners = AXIS.moved_corners(boundaries, hmm.boundaries)
    after = np.log(AXIS.filter_outputs(AXIS.running_sums(power), corners))
    before = np.log(power @ mel_filterbank(frontend()))
    assert np.std(after[1] - after[0]) < 0.4 * np.std(before[1] - before[0])


def test_training_keeps_a_bounded_sample_of_all_speakers(monkeypatch):
    seen = []

    def train(slopes, settings):
        seen.append(slopes[0])
        return train_frequency_hmm(slopes, settings)

    monkeypatch.setattr(frequency_hmms, "train_frequency_hmm", train)
    speakers = [
        {"slopes": np.full((100, 80), float(i)), "densities": np.array([4] * 99 + [7])}
        for i in range(5)
    ]
    small = SETTINGS.model_copy(update={"sample_frames": 60})
    assert frequency_hmms.train_frequency_hmms(speakers, small)["densities"].tolist() == [4]
    assert len(seen[0]) == 60
    assert set(seen[0]) == set(range(5))


@pytest.mark.parametrize("speed", [0.92, 1.15])
def test_a_planted_speed_is_recovered(system, speed):
    import soxr

    method, man = Hmm2(method="hmm2"), system.men[0]
    rate = system.frontend.sample_rate
    faster = [soxr.resample(each, rate * speed, rate) for each in man.waveforms]
    changed = replace(man, spectra=compute_spectra(faster, system.frontend))
    before, after = (method.estimate(system.evidence(each, method)).warp for each in (man, changed))
    assert after.alpha / before.alpha == pytest.approx(1 / speed, abs=0.03)


def test_without_strength_or_cost_the_scores_are_the_plain_ones(system, child):
    method = Hmm2(method="hmm2", strength=0, warp_cost=0)
    evidence, densities = system.evidence(child, method), system.decoder.graph.densities
    given = evidence.reference, system.model, evidence.speech, evidence.earlier, densities
    plain = system.model.mixtures.scores(evidence.features(), densities)
    np.testing.assert_allclose(np.concatenate(list(method.scores(*given))), plain, 1e-3, 0.05)


def test_a_childs_formant_features_are_higher_than_a_mans(system, talkers):
    method = Hmm2Formants(method="hmm2-formants")
    medians = []
    for talker in talkers[0], talkers[2]:
        speech = system.evidence(talker).speech
        peaks = method.peaks(system.reference(method), speech, [UNADAPTED] * len(speech))
        assert (np.diff(peaks) > 0).all()
        loud = speech.spectra.log_energy > np.percentile(speech.spectra.log_energy, 70)
        medians.append(np.median(peaks[loud, 0]))
    assert medians[1] > medians[0]
