import numpy as np
import pytest
from numpy.testing import assert_allclose
from stated_settings import hmm
from toy_models import train

from vtlnkit.hmm.alignment import soft_align
from vtlnkit.hmm.topology import build_topology
from vtlnkit.hmm.triphones import with_triphones

# B and P sound alike, and both colour the A after them. PAD is never spoken.
CENTRES = {"B": (0, 6), "P": (0, 9), "D": (0, -8), "A": (8, 0)}
LEXICON = {word: (tuple(word),) for word in ("BA", "PA", "DA", "PAD")}
SETTINGS = {"units": "phone", "states": 1, "silence_states": 0, "mixtures": 1, "iterations": 6}


@pytest.fixture(scope="module")
def utterances():
    random, spoken = np.random.default_rng(0), []
    for word in ["BA", "PA", "DA"] * 30:
        vowel = np.add(CENTRES["A"], (3, 0) if word[0] in "BP" else (0, 0))
        means = np.repeat([CENTRES[word[0]], vowel], 8, axis=0)
        spoken.append((random.normal(means).astype(np.float32), (word,)))
    return spoken


def trained(utterances, **changes):
    settings = hmm(**SETTINGS | changes)
    return train(build_topology(settings, ["BA", "PA", "DA"], LEXICON), utterances, settings)[0]


def vowel_of(model, word):
    return model.topology.densities[model.topology.spellings[word][0][1]]


def test_expanding_changes_no_likelihood(utterances):
    model = trained(utterances, silence_states=3, short_pause=True)
    features = np.concatenate([utterances[0][0], utterances[2][0]])
    before, after = (
        soft_align(each, features, ("BA", "DA"), beam=1e9).log_likelihood
        for each in (model, with_triphones(model))
    )
    assert after == pytest.approx(before)


def test_contexts_that_sound_alike_are_tied_and_others_are_not(utterances):
    model = trained(utterances, context="word", frames_per_state=50, tying_gain=30)
    assert vowel_of(model, "BA") == vowel_of(model, "PA") != vowel_of(model, "DA")
    assert vowel_of(model, "PAD") == vowel_of(model, "PA")
    assert_allclose(model.mixtures.means[vowel_of(model, "BA"), 0], (11, 0), atol=0.2)
    assert_allclose(model.mixtures.means[vowel_of(model, "DA"), 0], (8, 0), atol=0.2)


def test_a_rare_context_gets_no_state_of_its_own(utterances):
    model = trained(utterances, context="word", frames_per_state=300, tying_gain=30)
    assert vowel_of(model, "BA") == vowel_of(model, "DA")


def test_the_gaussians_of_a_unit_can_share_their_variances(utterances):
    model = trained(utterances, states=2, mixtures=2, variances="unit", frames_per_gaussian=5)
    shared = [model.mixtures.variances[own].reshape(-1, 2) for own in model.topology.unit_densities]
    assert all(np.ptp(variances, axis=0).max() == 0 for variances in shared)
    assert len({tuple(variances[0]) for variances in shared}) == len(CENTRES)
