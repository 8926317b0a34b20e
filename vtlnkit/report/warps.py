"""Statistics of estimated warps: their spread, their error, and agreement between estimators."""

import math
from collections.abc import Sequence
from itertools import combinations
from statistics import fmean, stdev
from typing import Any

import numpy as np

from vtlnkit.report.outcome import EstimatedWarp, Outcome, group_name, split_by

_FEWEST_TO_CORRELATE = 3
_ROUNDING_ERROR = 1e-6


def finite_warps(outcome: Outcome) -> list[EstimatedWarp]:
    return [w for w in outcome.warps if math.isfinite(w.alpha) and math.isfinite(w.kappa)]


def warps_by_group(warps: Sequence[EstimatedWarp]) -> dict[str, list[EstimatedWarp]]:
    return split_by(warps, lambda warp: group_name(warp.group))


def true_and_estimated(warps: Sequence[EstimatedWarp]) -> list[tuple[float, float]]:
    """Both alphas of each warp whose truth is known."""
    return [
        (float(warp.true_alpha), float(warp.alpha))
        for warp in warps
        if warp.true_alpha is not None and math.isfinite(warp.true_alpha)
    ]


def speaker_alphas(outcome: Outcome) -> dict[str, float]:
    """Each speaker's alpha: the mean, where there is one for each utterance."""
    speakers = split_by(finite_warps(outcome), lambda warp: warp.speaker)
    return {name: fmean(warp.alpha for warp in warps) for name, warps in speakers.items()}


def summarize_warps(outcome: Outcome) -> dict[str, Any] | None:
    """Statistics over the whole test and over each group, or None without warps."""
    warps = finite_warps(outcome)
    if not warps:
        return None
    groups = {name: _statistics(members) for name, members in warps_by_group(warps).items()}
    return {**_statistics(warps), "groups": groups}


def agreement(outcomes: Sequence[Outcome]) -> list[dict[str, Any]]:
    """Compare the alphas of each pair of systems on one test, over the speakers that both have."""
    alphas = {outcome.system: speaker_alphas(outcome) for outcome in outcomes}
    pairs = []
    for systems in combinations(alphas, 2):
        shared = [speaker for speaker in alphas[systems[0]] if speaker in alphas[systems[1]]]
        if not shared:
            continue
        first, second = (np.array([alphas[name][who] for who in shared]) for name in systems)
        both_vary = min(np.ptp(first), np.ptp(second)) > _ROUNDING_ERROR
        defined = both_vary and len(shared) >= _FEWEST_TO_CORRELATE
        pairs.append(
            {
                "systems": list(systems),
                "speakers": len(shared),
                "correlation": float(np.corrcoef(first, second)[0, 1]) if defined else None,
                "mean_absolute_difference": fmean(np.abs(first - second)),
            }
        )
    return pairs


def _statistics(warps: Sequence[EstimatedWarp]) -> dict[str, Any]:
    alphas = [float(warp.alpha) for warp in warps]
    return {
        "count": len(warps),
        "speakers": len({warp.speaker for warp in warps}),
        "alpha_mean": fmean(alphas),
        "alpha_sd": stdev(alphas) if len(alphas) > 1 else None,
        "alpha_min": min(alphas),
        "alpha_max": max(alphas),
        "kappa_mean": fmean(warp.kappa for warp in warps),
        "at_search_limit": sum(map(_at_search_limit, warps)),
        "true_alpha_error": _error_against_truth(warps),
    }


def _at_search_limit(warp: EstimatedWarp) -> bool:
    if len(warp.alphas) < 2:
        return False
    return not min(warp.alphas) + _ROUNDING_ERROR < warp.alpha < max(warp.alphas) - _ROUNDING_ERROR


def _error_against_truth(warps: Sequence[EstimatedWarp]) -> dict[str, Any] | None:
    errors = [estimated - true for true, estimated in true_and_estimated(warps)]
    if not errors:
        return None
    return {
        "count": len(errors),
        "mean": fmean(errors),
        "mean_absolute": fmean(map(abs, errors)),
        "max_absolute": max(map(abs, errors)),
    }
