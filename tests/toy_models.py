"""Small acoustic models, data drawn from them, and plain arithmetic to check them by."""

import numpy as np
from scipy.stats import norm

from vtlnkit.hmm.alignment import Batch, soft_align_all
from vtlnkit.hmm.mixtures import Mixtures
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.hmm.statistics import statistics_of
from vtlnkit.hmm.training import flat_start, schedule, update


def random_mixtures(rng, densities, components, size, spread=1.0):
    shape = (densities, components, size)
    weights = rng.dirichlet(np.full(components, 5.0), densities)
    return Mixtures(weights, spread * rng.normal(size=shape), rng.uniform(0.5, 1.5, shape))


def random_model(rng, topology, components=1, size=3, spread=1.0):
    mixtures = random_mixtures(rng, topology.density_count, components, size, spread)
    return AcousticModel(topology, mixtures, rng.uniform(0.6, 0.85, len(topology.densities)))


def component_scores(mixtures, features):
    """(frames, densities, mixtures): log(weight N(x)), in double precision."""
    frames = np.asarray(features, float)[:, None, None]
    each = norm.logpdf(frames, mixtures.means, np.sqrt(mixtures.variances)).sum(axis=3)
    with np.errstate(divide="ignore"):
        return each + np.log(mixtures.weights)


def sample(rng, model, states):
    """The features of one walk through `states`."""
    path = np.repeat(states, rng.geometric(1 - model.stay[states]))
    densities, mixtures = np.array(model.topology.densities)[path], model.mixtures
    bounds = mixtures.weights[densities].cumsum(axis=1)
    chosen = densities, (rng.random((len(path), 1)) > bounds).sum(axis=1)
    return rng.normal(mixtures.means[chosen], np.sqrt(mixtures.variances[chosen])).astype("f4")


def say(rng, model, words):
    """Features and transcript of the words' first pronunciations, without pauses."""
    states = [state for word in words for state in model.topology.spellings[word][0]]
    return sample(rng, model, states), tuple(words)


def batch_of(utterances):
    rows, transcripts = zip(*utterances, strict=True)
    return Batch(np.concatenate(rows), np.cumsum([0, *map(len, rows)]), transcripts)


def accumulate(model, utterances, *, beam):
    batch = batch_of(utterances)
    return statistics_of(model, batch, soft_align_all(model, batch, beam=beam))


def train(topology, utterances, settings):
    """From a flat start. Also returns the log likelihood per frame before each update."""
    frames = np.concatenate([rows for rows, _ in utterances]).astype(float)
    model, history = flat_start(topology, frames.mean(axis=0), frames.var(axis=0)), []
    batch, aligned = batch_of(utterances), None
    for step in schedule(settings):
        near = aligned.spans if step.follows else None
        aligned = soft_align_all(model, batch, beam=settings.beam, pauses=step.pauses, near=near)
        statistics = statistics_of(model, batch, aligned)
        history.append(statistics.log_likelihood / statistics.frames)
        model = update(model, statistics, settings, step)
    return model, history


def dense(occupancy, frames, densities):
    posteriors = np.zeros((frames, densities))
    np.add.at(posteriors, (occupancy.frames, occupancy.densities), occupancy.weights)
    return posteriors


def assert_healthy(model):
    mixtures = model.mixtures
    assert np.isfinite(mixtures.means).all()
    assert np.isfinite(mixtures.variances).all()
    assert mixtures.variances.min() > 1e-6
    np.testing.assert_allclose(mixtures.weights.sum(axis=1), 1)
    assert ((model.stay > 0) & (model.stay < 1)).all()
