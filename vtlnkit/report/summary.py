"""Score an experiment: the content of results.json, which docs/scoring.md describes."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from statistics import fmean, stdev
from typing import Any

import numpy as np

from vtlnkit.report import bootstrap
from vtlnkit.report.alignment import ErrorCounts, count_errors, total
from vtlnkit.report.bands import Column, columns_of
from vtlnkit.report.outcome import Experiment, Outcome, Phones, Swept, group_name, split_by
from vtlnkit.report.pairs import Scored, comparison, every_pair, on_shared, speaker_counts
from vtlnkit.report.units import character_errors, phone_errors, word_confusions
from vtlnkit.report.warps import agreement, finite_warps, speaker_alphas, summarize_warps

FORMAT = 1
_FEW_SPEAKERS = 10

Summary = dict[str, Any]


def summarize(experiment: Experiment) -> Summary:
    """Every figure of an experiment as plain JSON values. What is undefined is None, never NaN."""
    outcomes = experiment.outcomes
    scored = {
        (outcome.system, outcome.test): [
            (utterance, count_errors(utterance.reference, utterance.hypothesis))
            for utterance in outcome.utterances
        ]
        for outcome in experiment.every_outcome
    }
    columns = columns_of(experiment)
    results: dict[str, dict[str, Any]] = {}
    for outcome in outcomes:
        counted = scored[outcome.system, outcome.test]
        results.setdefault(outcome.system, {})[outcome.test] = {
            **_result(outcome, scored, experiment.phones),
            "by": {column.name: _bands(column, counted) for column in columns[outcome.test]},
        }
    tests = list(dict.fromkeys(outcome.test for outcome in outcomes))
    pairs = {
        test: every_pair(
            {o.system: scored[o.system, test] for o in outcomes if o.test == test}, columns[test]
        )
        for test in tests
    }
    return {
        "format": FORMAT,
        "name": experiment.name,
        "description": experiment.description,
        "systems": list(results),
        "tests": tests,
        "bootstrap": {
            "confidence": bootstrap.CONFIDENCE,
            "resamples": bootstrap.RESAMPLES,
            "seed": bootstrap.SEED,
        },
        "results": results,
        "pairs": pairs,
        "sweeps": {
            sweep.name: _sweep(sweep, scored, results, experiment.phones)
            for sweep in experiment.sweeps
            if sweep.curves
        },
        "agreement": {test: agreement([o for o in outcomes if o.test == test]) for test in tests},
        "times": [
            {"stage": time.stage, "label": time.label, "seconds": _finite(time.seconds)}
            for time in experiment.times
        ],
        "warnings": list(experiment.warnings),
        "versions": dict(experiment.versions),
    }


def every_result(summary: Summary) -> dict[tuple[str, str], dict[str, Any]]:
    """Map each (system, test) pair to its result. The points of sweeps have their swept names."""
    results = {
        (system, test): result
        for system, row in summary["results"].items()
        for test, result in row.items()
    }
    for sweep in summary["sweeps"].values():
        points = (p for row in sweep["curves"].values() for curve in row.values() for p in curve)
        results |= {(point["system"], point["test"]): point for point in points if point}
    return results


def _sweep(
    sweep: Swept,
    scored: Mapping[tuple[str, str], list[Scored]],
    plain: Mapping[str, dict[str, Any]],
    phones: Phones | None,
) -> dict[str, Any]:
    curves: dict[str, dict[str, Any]] = {}
    baselines: dict[str, dict[str, Any]] = {}
    for (system, test), points in sweep.curves.items():
        curves.setdefault(system, {})[test] = [
            point and {"system": point.system, "test": point.test, **_result(point, scored, phones)}
            for point in points
        ]
        baseline = sweep.baselines[system]
        if result := plain.get(baseline, {}).get(test):
            kept = ("wer", "interval", "supervised", "pooled")
            baselines.setdefault(baseline, {})[test] = {key: result[key] for key in kept}
    return {
        "key": sweep.key,
        "varies": sweep.varies,
        "values": list(sweep.values),
        "tests": list(dict.fromkeys(test for _, test in sweep.curves)),
        "curves": curves,
        "baselines": baselines,
        "spread": {
            system: {test: _spread(curve) for test, curve in row.items()}
            for system, row in curves.items()
            if sweep.repeats
        },
    }


def _spread(points: Sequence[dict[str, Any] | None]) -> dict[str, Any] | None:
    """The mean word error over seeds or folds, and its sample standard deviation."""
    rates = [point["wer"] for point in points if point and point["wer"] is not None]
    if len(rates) < 2:
        return None
    return {
        "count": len(rates),
        "mean": fmean(rates),
        "sd": stdev(rates),
        "min": min(rates),
        "max": max(rates),
    }


def _bands(column: Column, scored: Sequence[Scored]) -> dict[str, dict[str, Any]]:
    parts = split_by(scored, lambda item: column.band_of(item[0]))
    return {band: _figures_with_interval(parts[band]) for band in column.bands if band in parts}


def _result(
    outcome: Outcome, scored: Mapping[tuple[str, str], list[Scored]], phones: Phones | None
) -> dict[str, Any]:
    counted = scored[outcome.system, outcome.test]
    warnings = list(outcome.warnings)
    if unusable := len(outcome.warps) - len(finite_warps(outcome)):
        warnings.append(
            f"The warp statistics leave out {unusable} of {len(outcome.warps)} warps, "
            "which are not finite numbers."
        )

    versus_baseline = None
    name = outcome.baseline
    if name is not None and name != outcome.system and (name, outcome.test) in scored:
        baseline = scored[name, outcome.test]
        own, other = on_shared([counted, baseline])
        if not len(own) == len(counted) == len(baseline):
            warnings.append(
                f"This system and {name} did not decode the same utterances. "
                f"They are compared on the {len(own)} that they share."
            )
        errors, words = speaker_counts(own)
        if compared := comparison(errors, speaker_counts(other)[0], words):
            # Every p is exact now. `p_is_bound` stays for the programs that read it.
            versus_baseline = {"baseline": name, **compared, "p_is_bound": False}

    alphas = speaker_alphas(outcome)
    groups = split_by(counted, lambda item: group_name(item[0].group))
    overall = _figures_with_interval(counted)
    return {
        **overall,
        **character_errors(outcome.utterances),
        **phone_errors(outcome.utterances, phones),
        "confusions": word_confusions(outcome.utterances),
        "versus_baseline": versus_baseline,
        "method": outcome.method,
        "supervised": outcome.supervised,
        "pooled": outcome.pooled,
        "synthetic": outcome.synthetic,
        "snr": None if outcome.snr is None else _finite(outcome.snr),
        "noise": outcome.noise,
        "normalized_text": outcome.written,
        "missing_utterances": outcome.missing,
        "seen_speakers": outcome.seen_speakers,
        "groups": {
            group: dict(overall) if len(groups) == 1 else _figures_with_interval(items)
            for group, items in groups.items()
        },
        "speakers": {
            speaker: {
                "group": items[0][0].group,
                **_figures(_total(items)),
                "alpha": alphas.get(speaker),
            }
            for speaker, items in _by_speaker(counted).items()
        },
        "warps": summarize_warps(outcome),
        "warnings": warnings,
    }


def _figures(counts: ErrorCounts) -> dict[str, Any]:
    return {
        "wer": counts.wer,
        "errors": counts.errors,
        **asdict(counts),
        "sentence_error": counts.sentence_error,
    }


def _figures_with_interval(scored: Sequence[Scored]) -> dict[str, Any]:
    errors, words = speaker_counts(scored)
    interval = bootstrap.rate_interval(errors, words)
    return {
        **_figures(_total(scored)),
        "speaker_count": len(words),
        "interval": list(interval) if interval else None,
        "interval_note": _interval_note(interval, int(np.count_nonzero(words))),
    }


def _interval_note(interval: tuple[float, float] | None, speakers: int) -> str | None:
    if speakers == 0:
        return "No word error rate: there are no reference words."
    if interval is None:
        return "No interval: it comes from resampling speakers, and only one has reference words."
    if interval[0] == interval[1]:
        return "Every speaker has the same error rate, so the interval understates the uncertainty."
    if speakers < _FEW_SPEAKERS:
        return f"With only {speakers} speakers, the interval is rough and tends to be too narrow."
    return None


def _by_speaker(scored: Sequence[Scored]) -> dict[str, list[Scored]]:
    return split_by(scored, lambda item: item[0].speaker)


def _total(scored: Sequence[Scored]) -> ErrorCounts:
    return total(counts for _, counts in scored)


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
