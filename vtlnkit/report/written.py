"""Bring free text, such as Whisper's, and the references that it is held against into one form."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from vtlnkit.language.normalization import nearest_words, normalized_words
from vtlnkit.report.outcome import Decoded, Outcome


def with_normalized_text(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """Normalise every system on each test where any system writes free text.

    All the systems of a test are then scored against the same reference words.
    """
    tests = {outcome.test for outcome in outcomes if outcome.written}

    @cache
    def reference_words(written: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(normalized_words(" ".join(written)))

    def normalized(utterance: Decoded) -> Decoded:
        reference = reference_words(utterance.reference)
        heard = nearest_words(" ".join(utterance.hypothesis), reference)
        return replace(utterance, reference=reference, hypothesis=tuple(heard))

    return [
        replace(outcome, written=True, utterances=tuple(map(normalized, outcome.utterances)))
        if outcome.test in tests
        else outcome
        for outcome in outcomes
    ]
