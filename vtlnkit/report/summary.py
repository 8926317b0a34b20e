"""Score an experiment: the content of results.json, which docs/scoring.md describes."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from vtlnkit.arrays import Ints
from vtlnkit.report import bootstrap
from vtlnkit.report.alignment import ErrorCounts, count_errors, total
from vtlnkit.report.outcome import Decoded, Experiment, Outcome, Swept, group_name, split_by
from vtlnkit.report.warps import agreement, finite_warps, speaker_alphas, summarize_warps

FORMAT = 1
_FEW_SPEAKERS = 10

Summary = dict[str, Any]
_Scored = tuple[Decoded, ErrorCounts]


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
    results: dict[str, dict[str, Any]] = {}
    for outcome in outcomes:
        results.setdefault(outcome.system, {})[outcome.test] = _result(outcome, scored)
    tests = list(dict.fromkeys(outcome.test for outcome in outcomes))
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
        "sweeps": {
            sweep.name: _sweep(sweep, scored, results)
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
    """By system and test, with the points of sweeps under their swept names."""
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
    scored: Mapping[tuple[str, str], list[_Scored]],
    plain: Mapping[str, dict[str, Any]],
) -> dict[str, Any]:
    curves: dict[str, dict[str, Any]] = {}
    baselines: dict[str, dict[str, Any]] = {}
    for (system, test), points in sweep.curves.items():
        curves.setdefault(system, {})[test] = [
            point and {"system": point.system, "test": point.test, **_result(point, scored)}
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
    }


def _result(outcome: Outcome, scored: Mapping[tuple[str, str], list[_Scored]]) -> dict[str, Any]:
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
        shared = set(map(_identity, counted)) & set(map(_identity, baseline))
        if not len(shared) == len(counted) == len(baseline):
            warnings.append(
                f"This system and {name} did not decode the same utterances. "
                f"They are compared on the {len(shared)} that they share."
            )
        versus_baseline = _comparison(
            name,
            [item for item in counted if _identity(item) in shared],
            [item for item in baseline if _identity(item) in shared],
        )

    alphas = speaker_alphas(outcome)
    groups = split_by(counted, lambda item: group_name(item[0].group))
    overall = _figures_with_interval(counted)
    return {
        **overall,
        "versus_baseline": versus_baseline,
        "method": outcome.method,
        "supervised": outcome.supervised,
        "pooled": outcome.pooled,
        "synthetic": outcome.synthetic,
        "snr": None if outcome.snr is None else _finite(outcome.snr),
        "noise": outcome.noise,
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


def _figures_with_interval(scored: Sequence[_Scored]) -> dict[str, Any]:
    errors, words = _speaker_counts(scored)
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


def _comparison(
    name: str, scored: Sequence[_Scored], baseline: Sequence[_Scored]
) -> dict[str, Any] | None:
    errors, words = _speaker_counts(scored)
    baseline_errors, _ = _speaker_counts(baseline)
    if not words.any():
        return None
    change, before = int(np.sum(errors - baseline_errors)), int(baseline_errors.sum())
    test = bootstrap.paired_test(errors, baseline_errors, words)
    return {
        "baseline": name,
        "difference": 100 * change / int(words.sum()),
        "interval": list(test.interval) if test else None,
        "relative_reduction": 100 * -change / before if before else None,
        "p": test.p if test else None,
        "p_is_bound": test is not None and test.p_is_bound,
        "significant": test is not None and test.p < 1 - bootstrap.CONFIDENCE,
        "speakers_better": int(np.sum(errors < baseline_errors)),
        "speakers_worse": int(np.sum(errors > baseline_errors)),
    }


def _identity(item: _Scored) -> tuple[str, str]:
    return item[0].speaker, item[0].id


def _by_speaker(scored: Sequence[_Scored]) -> dict[str, list[_Scored]]:
    return split_by(scored, lambda item: item[0].speaker)


def _total(scored: Sequence[_Scored]) -> ErrorCounts:
    return total(counts for _, counts in scored)


def _speaker_counts(scored: Sequence[_Scored]) -> tuple[Ints, Ints]:
    """Errors and reference words, each (speakers,), in the order of the speakers' names."""
    speakers = [_total(items) for items in _by_speaker(scored).values()]
    return (
        np.array([counts.errors for counts in speakers], dtype=np.int64),
        np.array([counts.words for counts in speakers], dtype=np.int64),
    )


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
