"""The report of an experiment: one self-contained page, and its tables and figures as files."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from vtlnkit.report import band_plots, error_plots, error_sheets, labels, warp_plots, warp_sheets
from vtlnkit.report.bands import Column, columns_of
from vtlnkit.report.exports import exported_files
from vtlnkit.report.frame import render_page
from vtlnkit.report.outcome import Experiment
from vtlnkit.report.sheet import Sheet
from vtlnkit.report.summary import Summary
from vtlnkit.report.utterances import utterance_sheet, worst_utterances


def render_report(experiment: Experiment, summary: Summary) -> tuple[str, dict[str, bytes]]:
    """The HTML document for an experiment and its `summarize`, and the files that go beside it.

    The files are by relative path: each table as CSV and LaTeX, and each chart as PDF and PNG.
    """
    outcomes, columns = experiment.outcomes, columns_of(experiment)
    colors = warp_plots.group_colors(outcomes)
    tests = [_test(name, experiment, summary, columns[name], colors) for name in summary["tests"]]
    sweeps = error_plots.sweep_views(summary)
    panels = {
        "comparison_panels": error_plots.comparison_panels(summary),
        "snr_panels": error_plots.snr_panels(summary),
        "histogram_panels": warp_plots.histogram_panels(outcomes, colors),
        "likelihood_panels": warp_plots.likelihood_panels(outcomes, colors),
        "truth_panels": warp_plots.truth_panels(outcomes, colors),
        "agreement_panels": warp_plots.agreement_panels(outcomes, colors),
    }
    page = render_page(
        "report.html.j2",
        title=experiment.name,
        description=experiment.description,
        recipe=experiment.recipe,
        summary=summary,
        tests=tests,
        supervised=labels.supervised_systems(summary),
        supervised_meaning=labels.SUPERVISED,
        pooled=labels.pooled_systems(summary),
        pooled_meaning=labels.POOLED,
        synthetic_meaning=labels.SYNTHETIC,
        noise_meaning=labels.ADDED_NOISE,
        baselines=labels.compared_with(summary),
        interval_notes=labels.interval_notes(summary),
        result_warnings=labels.result_warnings(summary),
        sweeps=sweeps,
        stages=_stages(summary),
        verdict_colors=error_plots.VERDICT_COLORS,
        group_colors=colors,
        curves_per_group=warp_plots.CURVES_PER_GROUP,
        **panels,
    )
    views = [*sweeps, *(column for test in tests for column in test["columns"])]
    charts = [p for some in (*panels.values(), *(view["panels"] for view in views)) for p in some]
    sheets = [sheet for sheet in _sheets(experiment, summary, tests) if sheet.records]
    return page, exported_files(sheets, charts)


def _test(
    name: str,
    experiment: Experiment,
    summary: Summary,
    columns: Sequence[Column],
    colors: Mapping[str, str],
) -> dict[str, Any]:
    """What the page shows about one test. `results` and `worst` are by system."""
    results = labels.results_on(summary, name)
    outcomes = [outcome for outcome in experiment.outcomes if outcome.test == name]
    agreement = {
        (pair["systems"][0], pair["systems"][1]): pair for pair in summary["agreement"][name]
    }
    confusions = {unit: error_sheets.confusions(summary, name, unit) for unit in ("word", "phone")}
    return {
        "name": name,
        "synthetic": name in labels.synthetic_tests(summary),
        "noise": labels.noisy_tests(summary).get(name),
        "normalized_text": any(outcome.written for outcome in outcomes),
        "results": results,
        "has_phones": any(result["per"] is not None for result in results.values()),
        "columns": [
            {
                "name": column.name,
                "errors": error_sheets.by_column(summary, name, column.name),
                "pairs": error_sheets.pairs(summary, name, column.name),
                "notes": labels.band_interval_notes(summary, name, column.name),
                "panels": band_plots.error_panels(summary, name, column)
                + band_plots.alpha_panels(outcomes, column, colors),
            }
            for column in columns
        ],
        "pairs": error_sheets.pairs(summary, name),
        "confusions": {unit: sheet for unit, sheet in confusions.items() if sheet.rows},
        "speakers": {
            s: own for result in results.values() for s, own in result["speakers"].items()
        },
        "estimators": list(dict.fromkeys(system for pair in agreement for system in pair)),
        "agreement": agreement,
        "worst": {o.system: worst for o in outcomes if (worst := worst_utterances(o))},
    }


def _sheets(
    experiment: Experiment, summary: Summary, tests: Sequence[Mapping[str, Any]]
) -> Iterator[Sheet]:
    missing = _missing_note(summary, summary["tests"])
    yield _with_notes(error_sheets.overview(summary), labels.normalization_note(summary), missing)
    for test in tests:
        name = test["name"]
        outcomes = [outcome for outcome in experiment.outcomes if outcome.test == name]
        of_errors = [
            test["pairs"],
            *test["confusions"].values(),
            *(column[kind] for column in test["columns"] for kind in ("errors", "pairs")),
            error_sheets.error_kinds(summary, name),
            error_sheets.speakers(summary, name),
            utterance_sheet(name, outcomes, test["worst"]),
        ]
        note = labels.NORMALIZED if test["normalized_text"] else ""
        missing = _missing_note(summary, [name])
        yield from (_with_notes(sheet, note, missing) for sheet in of_errors)
        for sheet in (warp_sheets.warps, warp_sheets.truth, warp_sheets.agreement):
            yield sheet(summary, name)
    for name, sweep in summary["sweeps"].items():
        normalized = labels.normalized_tests(labels.points_of(sweep))
        for swept in sweep["tests"]:
            note = labels.NORMALIZED if swept in normalized else ""
            yield _with_notes(error_sheets.sweep(name, sweep, swept), note)


def _missing_note(summary: Summary, tests: Sequence[str]) -> str:
    """The caveat for the systems that lack hypotheses on the `tests`. It is empty if none does."""
    lacking = [
        f"{count:,} for {system}" + f" on {test}" * (len(tests) > 1)
        for test in tests
        for system, result in labels.results_on(summary, test).items()
        if (count := result.get("missing_utterances"))
    ]
    if not lacking:
        return ""
    return f"Utterances without a hypothesis count as deleted: {', '.join(lacking)}."


def _with_notes(sheet: Sheet, *notes: str) -> Sheet:
    """The page states a caveat once, but a table that goes into a paper must carry its own."""
    return replace(sheet, caption=" ".join(filter(None, (sheet.caption, *notes))))


def _stages(summary: Summary) -> list[dict[str, Any]]:
    runs: dict[str, list[dict[str, Any]]] = {}
    for time in summary["times"]:
        runs.setdefault(time["stage"], []).append(time)
    return [
        {"name": name, "seconds": sum(run["seconds"] or 0 for run in times), "runs": times}
        for name, times in runs.items()
    ]
