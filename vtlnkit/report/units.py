"""Errors in characters and in phones, and the words and phones that are confused most often."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from rapidfuzz.distance import Levenshtein

from vtlnkit.report.alignment import edits_between
from vtlnkit.report.outcome import Decoded, Phones

MOST_CONFUSIONS = 20

_Confusions = Counter[tuple[str | None, str | None]]


def character_errors(utterances: Sequence[Decoded]) -> dict[str, Any]:
    """The character error rate in percent. As in jiwer, the space between two words counts."""
    characters = errors = 0
    for utterance in utterances:
        said, heard = (" ".join(side) for side in _folded(utterance))
        characters += len(said)
        errors += Levenshtein.distance(said, heard)
    rate = 100 * errors / characters if characters else None
    return {"cer": rate, "characters": characters, "character_errors": errors}


def phone_errors(utterances: Sequence[Decoded], phones: Phones | None) -> dict[str, Any]:
    """The error rate in percent after each word, on both sides, is replaced by its phones."""
    if phones is None:
        return {"per": None}
    words = [_folded(utterance) for utterance in utterances]
    spelled = [
        [[phone for word in side for phone in phones.of_word[word]] for side in sides]
        for sides in words
    ]
    confusions = _confusions(spelled)
    count = sum(len(said) for said, _ in spelled)
    return {
        "per": 100 * confusions.total() / count if count else None,
        "phones": count,
        "phone_errors": confusions.total(),
        "words_outside_lexicon": sum(
            word in phones.guessed for sides in words for side in sides for word in side
        ),
        "phone_confusions": _commonest(confusions),
    }


def word_confusions(utterances: Sequence[Decoded]) -> list[dict[str, Any]]:
    """The commonest errors. A deletion has no `hypothesis`, and an insertion no `reference`."""
    return _commonest(_confusions(map(_folded, utterances)))


def _folded(utterance: Decoded) -> list[list[str]]:
    return [[*map(str.casefold, side)] for side in (utterance.reference, utterance.hypothesis)]


def _confusions(pairs: Iterable[Sequence[Sequence[str]]]) -> _Confusions:
    return Counter(
        (
            None if edit.tag == "insert" else said[edit.src_pos],
            None if edit.tag == "delete" else heard[edit.dest_pos],
        )
        for said, heard in pairs
        for edit in edits_between(said, heard)
    )


def _commonest(confusions: _Confusions) -> list[dict[str, Any]]:
    ordered = sorted(confusions.items(), key=lambda item: (-item[1], str(item[0])))
    return [
        {"reference": said, "hypothesis": heard, "count": count}
        for (said, heard), count in ordered[:MOST_CONFUSIONS]
    ]
