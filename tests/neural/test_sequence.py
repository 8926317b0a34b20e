from itertools import pairwise, product

import numpy as np

from vtlnkit.neural.sequence import LEAK, Bigram, posteriors


def test_the_posteriors_are_those_of_all_sequences_enumerated():
    random = np.random.default_rng(0)
    counts = random.integers(0, 3, (3, 3)).astype(float)
    likelihoods = random.random((5, 3), np.float32)
    likelihoods[2, 1] = 0
    bigram, smoothed = Bigram.of(counts), counts + np.eye(3)
    steps = smoothed / smoothed.sum(axis=1, keepdims=True) + LEAK * bigram.prior
    expected = np.zeros((5, 3))
    for path in product(range(3), repeat=5):
        weight = (bigram.prior @ steps)[path[0]] * np.prod([steps[a, b] for a, b in pairwise(path)])
        expected[range(5), path] += weight * likelihoods[range(5), path].prod()
    expected /= expected.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(posteriors(likelihoods, bigram), expected, atol=1e-5)
