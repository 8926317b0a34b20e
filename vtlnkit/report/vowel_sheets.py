"""The tables of a vowel recipe: vowels recognised, among everyone and from group to group."""

from collections.abc import Iterator
from itertools import product

from vtlnkit.report import labels, text
from vtlnkit.report.sheet import Cell, Sheet, file_name
from vtlnkit.report.summary import Summary
from vtlnkit.report.table import protocols_of

_FITTED_ON = {
    "all_tokens": "with the tested token",
    "speaker_left_out": "without the tested speaker",
    "person_left_out": "without any repetition by the tested person",
}
_SUPERVISED = "(sup.) The warp is estimated from the tested speaker's vowel labels."


def vowel_sheets(summary: Summary) -> Iterator[Sheet]:
    """Yield every table of a vowel recipe's results.json."""
    for test, about in summary["tests"].items():
        yield _accuracy(summary, test)
        if about["groups"]:
            yield from (_pairs(summary, test, protocol) for protocol in protocols_of(summary, test))


def _accuracy(summary: Summary, test: str) -> Sheet:
    results, protocols = labels.results_on(summary, test), protocols_of(summary, test)
    figures = {s: {"paper": own["paper"], **own["accuracy"]} for s, own in results.items()}
    about = summary["tests"][test]
    fitted = ", ".join(f"{_FITTED_ON[name]} ({heading})" for name, heading in protocols.items())
    caption = (
        f"Vowels recognised in percent on {test}, which has "
        f"{text.counted(about['tokens'], 'token')} by {text.counted(about['speakers'], 'speaker')}."
        f" The recogniser is fitted {fitted}."
    )
    columns = protocols
    if any(result["paper"] is not None for result in results.values()):
        columns = {"paper": "published", **protocols}
    return Sheet(
        file_name(test, "accuracy"),
        caption + _note(summary, test),
        [*map(Cell, ("System", *columns.values()))],
        [
            [_system_cell(summary, system), *(Cell(text.number(own[name])) for name in columns)]
            for system, own in figures.items()
        ],
        [_record(summary, test, system) | own for system, own in figures.items()],
    )


def _pairs(summary: Summary, test: str, protocol: str) -> Sheet:
    """Systems by the pairs of a subject group and a reference group."""
    pairs = list(product(summary["tests"][test]["groups"], repeat=2))
    figures = {
        system: [result["pairs"][subject][reference][protocol] for subject, reference in pairs]
        for system, result in labels.results_on(summary, test).items()
    }
    return Sheet(
        file_name(test, f"pairs_{protocol}"),
        f"Vowels recognised in percent on {test} when one group is normalised to another. The "
        "recogniser is fitted on that other group. Where the two are the same, it is fitted "
        f"{_FITTED_ON[protocol]}.{_note(summary, test)}",
        [Cell("System"), *(Cell(subject, f"to {reference}") for subject, reference in pairs)],
        [
            [_system_cell(summary, system), *(Cell(text.number(value)) for value in values)]
            for system, values in figures.items()
        ],
        [
            _record(summary, test, system)
            | {"subject": subject, "reference": reference, "accuracy": value}
            for system, values in figures.items()
            for (subject, reference), value in zip(pairs, values, strict=True)
        ],
    )


def _is_supervised(summary: Summary, system: str) -> bool:
    return bool(summary["systems"][system]["supervised"])


def _system_cell(summary: Summary, system: str) -> Cell:
    return Cell(system + " (sup.)" * _is_supervised(summary, system))


def _record(summary: Summary, test: str, system: str) -> dict[str, object]:
    return {"test": test, "system": system, "supervised": _is_supervised(summary, system)}


def _note(summary: Summary, test: str) -> str:
    systems = labels.results_on(summary, test)
    return f" {_SUPERVISED}" * any(_is_supervised(summary, system) for system in systems)
