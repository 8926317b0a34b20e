"""The Mahalanobis vowel recogniser: a mean and a full covariance for each vowel."""

import numpy as np

from vtlnkit.arrays import Bools, Floats, Ints

UNDECIDED = -1


def recognize(train: Floats, labels: Ints, test: Floats) -> Ints:
    """The label whose `train` tokens (n, formants) are nearest to each of `test` (m, formants).

    The distance is (x - mean)' inv(covariance) (x - mean), over the formants that x has. Classes
    are fitted on complete tokens, and one with too few for a covariance is never chosen.
    """
    complete = np.isfinite(train).all(axis=1)
    known = np.isfinite(test)
    patterns = [pattern for pattern in np.unique(known, axis=0) if pattern.any()]
    nearest, best = np.full(len(test), np.inf), np.full(len(test), UNDECIDED)
    for label in np.unique(labels):
        members = train[complete & (labels == label)]
        if len(members) <= train.shape[1]:
            continue
        mean = members.mean(axis=0)
        covariance = (members - mean).T @ (members - mean) / (len(members) - 1)
        distances = np.full(len(test), np.inf)
        for has in patterns:
            rows = (known == has).all(axis=1)
            offsets = (test[rows] - mean)[:, has]
            try:
                solved = np.linalg.solve(covariance[has][:, has], offsets.T)
            except np.linalg.LinAlgError:
                continue
            distances[rows] = (offsets * solved.T).sum(axis=1)
        best[distances < nearest] = label
        nearest = np.minimum(nearest, distances)
    return best


def recognize_left_out(formants: Floats, labels: Ints, person: Ints, trains: Bools) -> Ints:
    """Recognise every token with classes fitted on those in `trains` by other people.

    `formants` is (tokens, formants), and the others are (tokens,).
    """
    decided = recognize(formants[trains], labels[trains], formants)
    for left_out in np.unique(person[trains]):
        theirs = person == left_out
        decided[theirs] = recognize(
            formants[trains & ~theirs], labels[trains & ~theirs], formants[theirs]
        )
    return decided
