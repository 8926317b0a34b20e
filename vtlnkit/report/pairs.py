"""Compare systems speaker by speaker, on a whole test and within each band of its columns."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from vtlnkit.arrays import Ints
from vtlnkit.report.alignment import ErrorCounts
from vtlnkit.report.bands import Column
from vtlnkit.report.bootstrap import rate_interval
from vtlnkit.report.outcome import Decoded
from vtlnkit.report.significance import LEVEL, holm_adjusted, sign_flip_p

Scored = tuple[Decoded, ErrorCounts]


def speaker_counts(scored: Sequence[Scored]) -> tuple[Ints, Ints]:
    """Errors and reference words, each (speakers,), in the order of the speakers' names."""
    errors, words = Counter[str](), Counter[str]()
    for utterance, counts in scored:
        errors[utterance.speaker] += counts.errors
        words[utterance.speaker] += counts.words
    speakers = sorted(words)
    return (
        np.array([errors[speaker] for speaker in speakers], dtype=np.int64),
        np.array([words[speaker] for speaker in speakers], dtype=np.int64),
    )


def on_shared(systems: Sequence[Sequence[Scored]]) -> list[list[Scored]]:
    """Each system's results on the utterances that all of them have."""
    shared = set.intersection(*({(u.speaker, u.id) for u, _ in scored} for scored in systems))
    return [[(u, n) for u, n in scored if (u.speaker, u.id) in shared] for scored in systems]


def comparison(errors: Ints, other_errors: Ints, words: Ints) -> dict[str, Any] | None:
    """A system minus another, from counts of shape (speakers,). None if there are no words."""
    if not words.any():
        return None
    differences = errors - other_errors
    change, before = int(differences.sum()), int(other_errors.sum())
    interval = rate_interval(differences, words)
    p = sign_flip_p(differences) if interval else None
    return {
        "difference": 100 * change / int(words.sum()),
        "interval": list(interval) if interval else None,
        "relative_reduction": 100 * -change / before if before else None,
        "p": p,
        "significant": p is not None and p < LEVEL,
        "speakers_better": int(np.sum(differences < 0)),
        "speakers_worse": int(np.sum(differences > 0)),
    }


def every_pair(
    systems: Mapping[str, Sequence[Scored]], columns: Sequence[Column]
) -> list[dict[str, Any]]:
    """Each system against each earlier one, first on the whole test and then in every band.

    The pairs of the whole test are one family for Holm's correction, and so are those of each band.
    """
    shared = dict(zip(systems, on_shared(list(systems.values())), strict=True))
    pairs = [{"column": None, "band": None, **pair} for pair in _family(shared)]
    for column in columns:
        for band in column.bands:
            within = {
                system: [item for item in scored if column.band_of(item[0]) == band]
                for system, scored in shared.items()
            }
            pairs += [{"column": column.name, "band": band, **pair} for pair in _family(within)]
    return pairs


def _family(systems: Mapping[str, Sequence[Scored]]) -> list[dict[str, Any]]:
    counts = {system: speaker_counts(scored) for system, scored in systems.items()}
    pairs = []
    for other, system in combinations(systems, 2):
        errors, words = counts[system]
        if compared := comparison(errors, counts[other][0], words):
            pairs.append({"system": system, "other": other, **compared, "p_holm": None})
    tested = [pair for pair in pairs if pair["p"] is not None]
    for pair, p in zip(tested, holm_adjusted([pair["p"] for pair in tested]), strict=True):
        pair |= {"p_holm": p, "significant": p < LEVEL}
    return pairs
