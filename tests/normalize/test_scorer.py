"""A scorer that is no mixture, at half the frame rate, written here and nowhere else."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from vtlnkit.errors import UserError
from vtlnkit.hmm.topology import Topology
from vtlnkit.normalize.adaptation import adapted_features
from vtlnkit.normalize.fmllr import Fmllr
from vtlnkit.normalize.scorer import Scored, Scorer
from vtlnkit.normalize.vtln.grid import GridSearch
from vtlnkit.recognizer.decoders import SearchSettings, words_of
from vtlnkit.recognizer.grammar import Language, Search
from vtlnkit.recognizer.hmm_recognizer import HmmRecognizer
from vtlnkit.recognizer.interface import Speaker


@dataclass(frozen=True)
class NearestTemplate(Scorer):
    """Scores every second frame by its city-block distance to a template for each density."""

    hmms: Topology
    templates: np.ndarray
    spreads: np.ndarray

    @property
    def topology(self):
        return self.hmms

    def with_topology(self, topology):
        return replace(self, hmms=topology)

    def frame_seconds(self, frontend):
        return 2 * super().frame_seconds(frontend)

    def scores(self, speech, adaptations, densities=None):
        transitions = np.log(np.full((len(self.hmms.densities), 2), 0.5))
        for rows in speech.split(adapted_features(speech, adaptations)):
            distances = np.abs((rows[::2, None] - self.templates) / self.spreads).sum(axis=2)
            kept = distances if densities is None else distances[:, densities]
            yield Scored(transitions, np.ascontiguousarray(-kept, np.float32))


@pytest.fixture(scope="module")
def recognizer(system):
    mixtures = system.model.mixtures
    spreads = np.sqrt(mixtures.variances[:, 0].mean(axis=0))
    scorer = NearestTemplate(system.model.topology, mixtures.means[:, 0], spreads)
    return HmmRecognizer(scorer, 300.0, GridSearch(method="grid", step=0.04, rounds=2))


def searching(recognizer, **settings):
    settings = SearchSettings(language_weight=5, insertion_penalty=10, **settings)
    return recognizer.with_search(Search(Language(tuple(recognizer.words)), settings))


@pytest.mark.parametrize("lattices", [False, True])
def test_it_decodes_in_either_search(system, talkers, recognizer, lattices):
    man = talkers[0]
    paths = searching(recognizer, lattices=lattices).decode(Speaker(man.waveforms, system.frontend))
    assert [words_of(path) for path in paths] == man.transcripts


def test_it_aligns_where_the_mixtures_do(system, talkers, recognizer):
    speaker, mixtures = Speaker(talkers[0].waveforms, system.frontend), system.model

    def middles(aligner):
        paths = aligner.align(speaker, talkers[0].transcripts)
        frames = [(start + stop) / 2 for path in paths for _, start, stop in path.segments]
        return np.array(frames) * aligner.frame_seconds(speaker)

    theirs = middles(HmmRecognizer.of_mixtures(mixtures, 300.0, None, {}))
    np.testing.assert_allclose(middles(recognizer), theirs, atol=0.04)


def test_it_drives_the_grid_to_a_childs_warp(system, talkers, recognizer):
    child, ready = talkers[2], searching(recognizer)
    speaker = Speaker(child.waveforms, system.frontend)
    estimates = ready.adapt(speaker, [words_of(path) for path in ready.decode(speaker)])
    assert estimates[0].warp.alpha == pytest.approx(child.alpha, abs=0.05)


def test_a_method_that_needs_gaussians_says_so(system, talkers, recognizer):
    speaker = Speaker(talkers[0].waveforms, system.frontend)
    with pytest.raises(UserError, match="this system has none"):
        replace(recognizer, normalizer=Fmllr(method="fmllr")).adapt(speaker, talkers[0].transcripts)
