import pytest

from vtlnkit.report.outcome import Decoded, EstimatedWarp, Experiment, Outcome


@pytest.fixture
def make_outcome():
    """Build an outcome in which speaker i gets `errors[i]` of 20 words wrong."""

    def make(system, test, errors, alphas=(), groups=("man", "woman"), **fields):
        grid = (0.8, 0.9, 1.0, 1.1)
        utterances = tuple(
            Decoded(
                f"u{i}",
                f"s{i}",
                groups[i % len(groups)],
                ("one",) * 20,
                ("two",) * wrong + ("one",) * (20 - wrong),
            )
            for i, wrong in enumerate(errors)
        )
        warps = tuple(
            EstimatedWarp(
                f"s{i}",
                f"s{i}",
                groups[i % len(groups)],
                alpha,
                0.0,
                true_alpha=0.9 if fields.get("synthetic") else None,
                alphas=grid,
                scores=tuple(-((value - alpha) ** 2) for value in grid),
            )
            for i, alpha in enumerate(alphas)
        )
        return Outcome(system, test, utterances, warps, **fields)

    return make


@pytest.fixture
def make_experiment():
    return lambda *outcomes, **fields: Experiment("trial", "A trial.", outcomes, **fields)
