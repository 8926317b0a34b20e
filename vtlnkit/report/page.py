"""report.html: one self-contained page about an experiment."""

import heapq
from typing import Any

from vtlnkit.report import error_plots, labels, warp_plots
from vtlnkit.report.alignment import align, count_errors
from vtlnkit.report.frame import render_page
from vtlnkit.report.outcome import Experiment, Outcome
from vtlnkit.report.summary import Summary

_WORST_SHOWN = 5


def render_report(experiment: Experiment, summary: Summary) -> str:
    """The HTML document for an experiment and its `summarize`. Write it as UTF-8."""
    outcomes = experiment.outcomes
    colors = warp_plots.group_colors(outcomes)
    return render_page(
        "report.html.j2",
        title=experiment.name,
        description=experiment.description,
        recipe=experiment.recipe,
        summary=summary,
        tests=[_test(name, experiment, summary) for name in summary["tests"]],
        supervised=labels.supervised_systems(summary),
        supervised_meaning=labels.SUPERVISED,
        pooled=labels.pooled_systems(summary),
        pooled_meaning=labels.POOLED,
        synthetic_meaning=labels.SYNTHETIC,
        noise_meaning=labels.ADDED_NOISE,
        baselines=labels.compared_with(summary),
        interval_notes=labels.interval_notes(summary),
        result_warnings=labels.result_warnings(summary),
        sweeps=error_plots.sweep_views(summary),
        stages=_stages(summary),
        verdict_colors=error_plots.VERDICT_COLORS,
        group_colors=colors,
        curves_per_group=warp_plots.CURVES_PER_GROUP,
        comparison_panels=error_plots.comparison_panels(summary),
        snr_panels=error_plots.snr_panels(summary),
        histogram_panels=warp_plots.histogram_panels(outcomes, colors),
        likelihood_panels=warp_plots.likelihood_panels(outcomes, colors),
        truth_panels=warp_plots.truth_panels(outcomes, colors),
        agreement_panels=warp_plots.agreement_panels(outcomes, colors),
    )


def _test(name: str, experiment: Experiment, summary: Summary) -> dict[str, Any]:
    """What the page shows about one test. `results` and `worst` are by system."""
    results = labels.results_on(summary, name)
    agreement = {
        (pair["systems"][0], pair["systems"][1]): pair for pair in summary["agreement"][name]
    }
    return {
        "name": name,
        "synthetic": name in labels.synthetic_tests(summary),
        "noise": labels.noisy_tests(summary).get(name),
        "results": results,
        "groups": _merged(results, "groups"),
        "group_notes": labels.group_interval_notes(summary, name),
        "speakers": _merged(results, "speakers"),
        "estimators": list(dict.fromkeys(system for pair in agreement for system in pair)),
        "agreement": agreement,
        "worst": {
            outcome.system: worst
            for outcome in experiment.outcomes
            if outcome.test == name and (worst := _worst_utterances(outcome))
        },
    }


def _merged(results: dict[str, dict[str, Any]], field: str) -> dict[str, dict[str, Any]]:
    """Every speaker or group that any system has, for the sizes that all systems share."""
    return {name: entry for result in results.values() for name, entry in result[field].items()}


def _worst_utterances(outcome: Outcome) -> list[dict[str, Any]]:
    """Those with the most errors. Among equals the shorter is worse."""
    scored = [(u, count_errors(u.reference, u.hypothesis)) for u in outcome.utterances]
    worst = heapq.nsmallest(
        _WORST_SHOWN, scored, key=lambda item: (-item[1].errors, item[1].words, item[0].id)
    )
    return [
        {"utterance": u, "counts": counts, "alignment": align(u.reference, u.hypothesis)}
        for u, counts in worst
        if counts.errors
    ]


def _stages(summary: Summary) -> list[dict[str, Any]]:
    runs: dict[str, list[dict[str, Any]]] = {}
    for time in summary["times"]:
        runs.setdefault(time["stage"], []).append(time)
    return [
        {"name": name, "seconds": sum(run["seconds"] or 0 for run in times), "runs": times}
        for name, times in runs.items()
    ]
