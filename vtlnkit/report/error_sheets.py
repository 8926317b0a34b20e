"""The tables of errors: by test, by band, by speaker and by sweep, their pairs and confusions."""

from collections.abc import Mapping, Sequence
from typing import Any

from vtlnkit.report import labels, text
from vtlnkit.report.sheet import Cell, Sheet, file_name
from vtlnkit.report.significance import LEVEL
from vtlnkit.report.summary import Summary

_Result = Mapping[str, Any]

_NOTHING = "\N{EMPTY SET}"
_COUNTS = ("errors", "words", "substitutions", "deletions", "insertions", "utterances")
_CONFUSIONS_SHOWN = 10
_RATES = "Word error in percent{}, with its 95% interval over speakers."
_MARKS = {
    "*": "* p < 0.05 against the baseline, by an exact paired test over speakers.",
    "\N{DAGGER}": "\N{DAGGER} p < 0.05 against the baseline, by an exact paired test with Holm's "
    "correction for all pairs of systems in the column.",
    "\N{SECTION SIGN}": "\N{SECTION SIGN} Some of the test's speakers are in the training set.",
}


def overview(summary: Summary) -> Sheet:
    """Systems by tests."""
    columns = {test: labels.results_on(summary, test) for test in summary["tests"]}
    cells = {test: _rate_cells(summary, test, None, None, own) for test, own in columns.items()}
    records = [
        {"test": test, "system": system, **_rate_record(result), **_caveat_record(result)}
        for test, results in columns.items()
        for system, result in results.items()
    ]
    header = [Cell(test, ", ".join(labels.alterations(summary, test))) for test in columns]
    caption = _RATES.format("") + _notes(summary, list(cells.values()))
    return _grid("word_error", caption, summary, header, list(cells.values()), records)


def by_column(summary: Summary, test: str, column: str) -> Sheet:
    """Systems by the bands of one column, and then on the whole test."""
    results = labels.results_on(summary, test)
    bands: dict[str | None, dict[str, _Result]] = {}
    for system, result in results.items():
        for band, figures in result["by"][column].items():
            bands.setdefault(band, {})[system] = figures
    bands[None] = dict(results)
    cells = [_rate_cells(summary, test, band and column, band, own) for band, own in bands.items()]
    header = [
        Cell(band or "all", text.counted(next(iter(own.values()))["speaker_count"], "speaker"))
        for band, own in bands.items()
    ]
    records = [
        {"test": test, "column": column, "band": band or "all", "system": system}
        | _rate_record(figures)
        | _caveat_record(results[system])
        for band, own in bands.items()
        for system, figures in own.items()
    ]
    caption = _RATES.format(f" on {described(summary, test)} by {column}") + _notes(summary, cells)
    return _grid(file_name(test, f"by_{column}"), caption, summary, header, cells, records)


def error_kinds(summary: Summary, test: str) -> Sheet:
    results = labels.results_on(summary, test)
    rates = {"wer": "WER", "cer": "CER", "per": "PER", "sentence_error": "SER"}
    caption = f"Word, character, phone and sentence error in percent on {described(summary, test)}"
    if all(result["per"] is None for result in results.values()):
        del rates["per"]
        caption = caption.replace(", phone", "", 1)
    kinds = ("substitutions", "deletions", "insertions")
    others = ("characters", "character_errors", "phones", "phone_errors", "words_outside_lexicon")
    return Sheet(
        file_name(test, "error_kinds"),
        f"{caption}, and the numbers of words that were substituted, deleted and inserted.",
        [*map(Cell, ("System", *rates.values(), "Sub. / del. / ins."))],
        [
            [
                system_cell(summary, system),
                *(Cell(text.number(result[rate])) for rate in rates),
                Cell(" / ".join(str(result[kind]) for kind in kinds)),
            ]
            for system, result in results.items()
        ],
        [
            {"test": test, "system": system, **_rate_record(result)}
            | {key: result[key] for key in (*rates, *others, "missing_utterances") if key in result}
            for system, result in results.items()
        ],
    )


def pairs(summary: Summary, test: str, column: str | None = None) -> Sheet:
    """Every pair of systems on the whole test, or in each band of a column."""
    found = [pair for pair in summary["pairs"][test] if pair["column"] == column]
    rows = [
        [
            *([Cell(pair["band"])] if column else []),
            *(system_cell(summary, pair[side]) for side in ("system", "other")),
            Cell(text.signed(pair["difference"]), text.interval(pair["interval"])),
            Cell(f"{pair['speakers_better']} / {pair['speakers_worse']}"),
            Cell(text.probability(pair["p"])),
            Cell(text.probability(pair["p_holm"]), bold=pair["significant"]),
        ]
        for pair in found
    ]
    names = [*([column] if column else []), "System", "Against"]
    where = described(summary, test) + (f" by {column}" if column else "")
    return Sheet(
        file_name(test, f"pairs_by_{column}" if column else "pairs"),
        f"Every pair of systems on {where}: the change in word error in points with its 95% "
        "interval, the numbers of speakers who do better and worse, and the p of an exact paired "
        "test over speakers, before and after Holm's correction"
        f"{' within each band' if column else ''}. Bold is below 0.05.",
        [*map(Cell, (*names, "Change", "Better / worse", "p", "Holm's p"))],
        rows,
        [{"test": test, **_with_limits(pair)} for pair in found],
        text_columns=len(names),
    )


def confusions(summary: Summary, test: str, unit: str) -> Sheet:
    """`unit` is `word` or `phone`."""
    key = "confusions" if unit == "word" else "phone_confusions"
    found = {system: own.get(key, []) for system, own in labels.results_on(summary, test).items()}
    rows = [
        [
            Cell("") if rank else system_cell(summary, system),
            *(Cell(confusion[side] or _NOTHING) for side in ("reference", "hypothesis")),
            Cell(str(confusion["count"])),
        ]
        for system, own in found.items()
        for rank, confusion in enumerate(own[:_CONFUSIONS_SHOWN])
    ]
    return Sheet(
        file_name(test, f"{unit}_confusions"),
        f"The commonest {unit} errors of each system on {described(summary, test)}. {_NOTHING} "
        "stands for nothing, and so marks an insertion or a deletion.",
        [*map(Cell, ("System", "Said", "Recognised", "Count"))],
        rows,
        [{"test": test, "system": system, **one} for system, own in found.items() for one in own],
        text_columns=3,
    )


def speakers(summary: Summary, test: str) -> Sheet:
    results = labels.results_on(summary, test)
    names = dict.fromkeys(name for result in results.values() for name in result["speakers"])
    rates = {
        name: [result["speakers"].get(name, {}).get("wer") for result in results.values()]
        for name in names
    }
    return Sheet(
        file_name(test, "speakers"),
        f"Word error in percent for each speaker of {described(summary, test)}.",
        [Cell("Speaker"), *(system_cell(summary, system) for system in results)],
        [[Cell(name), *(Cell(text.number(rate)) for rate in row)] for name, row in rates.items()],
        [
            {"test": test, "system": system, "speaker": name, **figures}
            for system, result in results.items()
            for name, figures in result["speakers"].items()
        ],
    )


def sweep(name: str, swept: dict[str, Any], test: str) -> Sheet:
    """A row for each value and a column for each system. Seeds and folds also get their mean."""
    table, points = labels.sweep_on(swept, test), labels.points_of(swept)
    systems = table["tests"]
    rows = [
        [Cell(value), *(_sweep_cell(row.get(system)) for system in systems)]
        for value, row in table["results"].items()
    ]
    records = [
        {"test": test, "system": system, "key": swept["key"], "value": value}
        | _rate_record(point)
        | _caveat_record(point)
        for value, row in table["results"].items()
        for system, point in row.items()
    ]
    if spreads := labels.spreads_on(swept, test):
        rows.append(
            [Cell(labels.MEAN_AND_SD), *(Cell(text.spread(spreads.get(s))) for s in systems)]
        )
        records += [
            {"test": test, "system": system, "key": swept["key"], "value": "mean"}
            | {"wer": spread["mean"], "wer_sd": spread["sd"]}
            for system, spread in spreads.items()
        ]
    header = [
        Cell(system, ", ".join(labels.marks(swept["curves"][system][test]))) for system in systems
    ]
    caption = _RATES.format(f" on {test} against {swept['key']}") + _marks_in(rows)
    if unswept := labels.unswept_baselines(swept, test):
        caption += f" Not swept: {unswept}."
    caption += f" {labels.SYNTHETIC}" * (test in labels.synthetic_tests(points))
    return Sheet(file_name(test, f"sweep_{name}"), caption, [Cell(name), *header], rows, records)


def described(summary: Summary, test: str) -> str:
    """A test's name for a caption, which says so if the speech is synthetic or has noise added."""
    altered = ", ".join(labels.alterations(summary, test))
    return f"{test} ({altered})" if altered else test


def system_cell(summary: Summary, system: str) -> Cell:
    return Cell(system + labels.short_marks(summary, system))


def _grid(
    name: str,
    caption: str,
    summary: Summary,
    header: Sequence[Cell],
    columns: Sequence[Mapping[str, Cell]],
    records: Sequence[_Result],
) -> Sheet:
    rows = [
        [system_cell(summary, system), *(cells.get(system, Cell("not run")) for cells in columns)]
        for system in summary["systems"]
        if any(system in cells for cells in columns)
    ]
    return Sheet(name, caption, [Cell("System"), *header], rows, records)


def _rate_cells(
    summary: Summary, test: str, column: str | None, band: str | None, own: Mapping[str, _Result]
) -> dict[str, Cell]:
    """One column of a table, from each system's figures in it."""
    results = labels.results_on(summary, test)
    tested = {
        frozenset((pair["system"], pair["other"])): pair
        for pair in summary["pairs"][test]
        if (pair["column"], pair["band"]) == (column, band) and pair["p"] is not None
    }
    rivals = {
        system: figures["wer"]
        for system, figures in own.items()
        if figures["wer"] is not None and not results[system]["supervised"]
    }
    cells = {}
    for system, figures in own.items():
        versus = results[system]["versus_baseline"]
        pair = versus and tested.get(frozenset((system, versus["baseline"])))
        mark = (
            "" if not pair or pair["p"] >= LEVEL else "\N{DAGGER}" if pair["significant"] else "*"
        )
        cells[system] = Cell(
            text.number(figures["wer"]),
            text.interval(figures["interval"]),
            mark + "\N{SECTION SIGN}" * bool(results[system]["seen_speakers"]),
            bold=len(rivals) > 1 and rivals.get(system) == min(rivals.values()),
        )
    return cells


def _sweep_cell(point: _Result | None) -> Cell:
    if point is None:
        return Cell("not run")
    differs = bool(point["versus_baseline"] and point["versus_baseline"]["significant"])
    mark = "*" * differs + "\N{SECTION SIGN}" * bool(point["seen_speakers"])
    return Cell(text.number(point["wer"]), text.interval(point["interval"]), mark)


def _marks_in(cells: Sequence[Sequence[Cell]]) -> str:
    used = {sign for row in cells for cell in row for sign in cell.mark}
    return "".join(f" {meaning}" for sign, meaning in _MARKS.items() if sign in used)


def _notes(summary: Summary, columns: Sequence[Mapping[str, Cell]]) -> str:
    """The sentences that explain a table's bold type, marks and caveats."""
    cells = [list(column.values()) for column in columns]
    supervised, baselines = labels.supervised_systems(summary), labels.compared_with(summary)
    notes = ""
    if any(cell.bold for column in cells for cell in column):
        notes += f" The lowest{' without supervision' if supervised else ''} is in bold."
    if baselines.keys() - {"baseline"}:
        notes += f" The baseline is {labels.baselines_in_words(baselines)}."
    notes += _marks_in(cells) + f" (sup.) {labels.SUPERVISED}" * bool(supervised)
    return notes + f" (pooled) {labels.POOLED}" * bool(labels.pooled_systems(summary))


def _rate_record(figures: _Result) -> dict[str, Any]:
    low, high = figures["interval"] or (None, None)
    counts = {key: figures[key] for key in _COUNTS} | {"speakers": figures["speaker_count"]}
    return {"wer": figures["wer"], "wer_low": low, "wer_high": high, **counts}


def _caveat_record(result: _Result) -> dict[str, Any]:
    keys = ("supervised", "pooled", "synthetic", "seen_speakers", "normalized_text")
    return {key: result[key] for key in keys}


def _with_limits(pair: _Result) -> dict[str, Any]:
    record = dict(pair)
    record["difference_low"], record["difference_high"] = record.pop("interval") or (None, None)
    return record
