"""Single utterances in the report: the worst on the page, and all of them in a table."""

import heapq
from collections.abc import Mapping, Sequence
from typing import Any

from vtlnkit.report.alignment import align, count_errors
from vtlnkit.report.outcome import Decoded, Outcome
from vtlnkit.report.sheet import Cell, Sheet, file_name

_WORST_SHOWN = 5
_MOST_WORDS_PRINTED = 60


def worst_utterances(outcome: Outcome) -> list[dict[str, Any]]:
    """List the utterances with the most errors, with alignments. Among equals, shorter is worse."""
    scored = [(u, count_errors(u.reference, u.hypothesis)) for u in outcome.utterances]
    worst = heapq.nsmallest(
        _WORST_SHOWN, scored, key=lambda item: (-item[1].errors, item[1].words, item[0].id)
    )
    return [
        {"utterance": u, "counts": counts, "alignment": align(u.reference, u.hypothesis)}
        for u, counts in worst
        if counts.errors
    ]


def utterance_sheet(
    test: str, outcomes: Sequence[Outcome], worst: Mapping[str, Sequence[Mapping[str, Any]]]
) -> Sheet:
    """Tabulate utterances: each system's `worst` in LaTeX, and all with their labels in CSV."""
    rows = [
        [
            Cell(system),
            *(_words(side) for side in (item["utterance"].reference, item["utterance"].hypothesis)),
            Cell(str(item["counts"].errors)),
        ]
        for system, items in worst.items()
        for item in items
    ]
    return Sheet(
        file_name(test, "utterances"),
        f"The utterances of {test} on which each system makes the most errors.",
        [*map(Cell, ("System", "Said", "Recognised", "Errors"))],
        rows,
        [_record(outcome, utterance) for outcome in outcomes for utterance in outcome.utterances],
        text_columns=3,
    )


def _words(words: Sequence[str]) -> Cell:
    return Cell(" ".join(words[:_MOST_WORDS_PRINTED]) + " ..." * (len(words) > _MOST_WORDS_PRINTED))


def _record(outcome: Outcome, utterance: Decoded) -> dict[str, Any]:
    counts = count_errors(utterance.reference, utterance.hypothesis)
    record = {
        "system": outcome.system,
        "id": utterance.id,
        "speaker": utterance.speaker,
        "group": utterance.group,
        "reference": " ".join(utterance.reference),
        "hypothesis": " ".join(utterance.hypothesis),
        "words": counts.words,
        "errors": counts.errors,
        "substitutions": counts.substitutions,
        "deletions": counts.deletions,
        "insertions": counts.insertions,
    }
    labels = utterance.labels.items()
    return record | {f"corpus_{name}" if name in record else name: value for name, value in labels}
