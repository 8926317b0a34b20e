"""Normalisers with their values spelt out, so that no numerical test depends on a default."""

from vtlnkit.normalize.vtln.emss import EmSufficientStatistics
from vtlnkit.normalize.vtln.grid import GridSearch

_SEARCH = {
    "per": "speaker",
    "shape": "piecewise",
    "kappa": 0,
    "knee": 0.9,
    "min_alpha": 0.67,
    "max_alpha": 1.09,
    "step": 0.03,
    "jacobian_weight": 0,
    "silence_weight": 0,
    "apply": "filterbank",
}

MATRIX_KINDS = {
    "least_squares": {"matrices": "lvtln", "fit": "least_squares"},
    "cmllr": {"matrices": "lvtln", "fit": "cmllr"},
    "dfw": {"matrices": "dfw"},
}


def grid(kind=None, **changes):
    matrices = MATRIX_KINDS[kind] if kind else {"matrices": None}
    return GridSearch(method="grid", **_SEARCH | {"rounds": 3} | matrices | changes)


def emss(kind="least_squares", **changes):
    settings = _SEARCH | {"rounds": 8} | MATRIX_KINDS[kind] | changes
    return EmSufficientStatistics(method="emss", **settings)
