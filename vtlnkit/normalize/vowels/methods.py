"""The vowel normalisers, by name."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

import numpy as np
from pydantic import Field

from vtlnkit.arrays import Bools, Floats, Ints
from vtlnkit.normalize.affine.bayes import fit_bayes, fit_pooled
from vtlnkit.normalize.affine.hyperparameters import BayesSettings
from vtlnkit.normalize.affine.least_error import (
    ErrorSettings,
    Loss,
    database_kappa,
    database_kappa_error,
    fit_least_error,
    fit_linear,
    pooling_warning,
)
from vtlnkit.normalize.affine.pairs import Pairs
from vtlnkit.normalize.affine.posterior import Posterior
from vtlnkit.normalize.vowels.tokens import Tokens
from vtlnkit.settings import Settings

Map = Callable[[Callable[[Pairs], Any], Iterable[Pairs]], Iterable[Any]]


class VowelSettings(Settings):
    """How the affine methods estimate kappa."""

    kappa: Literal["subject", "pooled"] = "subject"
    """A kappa for each subject, or one for all. Under `mse` and `mae`, `pooled` is the mean of the
    subjects' kappas, which a speaker with alpha near 1 can throw far off."""
    clamp_limit: float = Field(default=ErrorSettings.model_fields["clamp_limit"].default, gt=0)
    """The largest kappa of a pair of speakers in the clamped methods, in Hz."""
    bayes: BayesSettings = Field(default_factory=BayesSettings)
    """The sampler and the bounds on its priors."""


@dataclass(frozen=True)
class Task:
    tokens: Tokens
    references: Bools
    """(speakers,): whom to warp towards. Only the sole reference is compared with themself."""
    settings: VowelSettings
    map: Map = map
    """Runs the subjects' fits, perhaps side by side, and keeps their order."""


@dataclass(frozen=True)
class Normalized:
    formants: Floats
    """(tokens, formants), NaN for the speakers who are not `fitted`."""
    parameters: Mapping[str, Floats]
    """The method's parameters by name, each with one value for each speaker: (speakers,)."""
    fitted: Bools
    """(speakers,): who had enough values to be normalised."""
    posteriors: Mapping[int, Posterior] = field(default_factory=dict)
    warning: str | None = None
    """What is doubtful for all the `fitted` speakers."""


Parameters = Mapping[str, Floats]


def _affine(parameters: Parameters, formants: Floats, speaker: Ints) -> Floats:
    """Apply alpha F + kappa (alpha - 1), which is Eq. 3 of the affine paper."""
    alpha, kappa = (parameters[name][speaker, None] for name in ("alpha", "kappa"))
    return alpha * formants + kappa * (alpha - 1)


def _z_scores(parameters: Parameters, formants: Floats, speaker: Ints) -> Floats:
    means, deviations = (
        np.column_stack([parameters[f"f{n + 1}_{name}"] for n in range(formants.shape[1])])
        for name in ("mean", "sd")
    )
    return (formants - means[speaker]) / deviations[speaker]


def _log_ratios(parameters: Parameters, formants: Floats, speaker: Ints) -> Floats:
    return np.log(formants) - parameters["log_mean"][speaker, None]


def _unchanged(parameters: Parameters, formants: Floats, speaker: Ints) -> Floats:
    return formants


@dataclass(frozen=True)
class Method:
    normalize: Callable[[Task], Normalized]
    unit: str = "Hz"
    has_reference: bool = True
    has_kappa: bool = True
    apply: Callable[[Parameters, Floats, Ints], Floats] = _affine
    """Normalises any formants (tokens, formants) in Hz, such as the points of a trajectory, with
    the parameters that `normalize` found. Its last argument (tokens,) says whose each token is."""


def _none(task: Task) -> Normalized:
    return Normalized(task.tokens.formants, {}, np.ones(len(task.references), bool))


def _lobanov(task: Task) -> Normalized:
    """Lobanov (1971): each formant's z-score among the speaker's tokens."""
    tokens = task.tokens
    means = tokens.speaker_means(tokens.formants)
    offsets = tokens.formants - means[tokens.speaker]
    counts = tokens.speaker_sums(np.isfinite(offsets).astype(float))
    squares = tokens.speaker_sums(offsets**2)
    deviations = np.sqrt(squares / np.where(squares > 1e-12, counts - 1, np.nan))
    parameters = {
        f"f{number}_{name}": column
        for name, values in (("mean", means), ("sd", deviations))
        for number, column in enumerate(values.T, 1)
    }
    fitted = np.isfinite(deviations).sum(axis=1) > 0
    return Normalized(_z_scores(parameters, tokens.formants, tokens.speaker), parameters, fitted)


def _nearey(task: Task) -> Normalized:
    """Nearey (1978): ln F less the speaker's mean of ln F over all the formants."""
    tokens = task.tokens
    logs = np.log(tokens.formants)
    # Against each formant's overall mean, so that a speaker who lacks an F3 is not pulled down.
    centres = np.nanmean(logs, axis=0)
    sums = tokens.speaker_sums(logs - centres).sum(axis=1)
    counts = tokens.speaker_sums(np.isfinite(logs).astype(float)).sum(axis=1)
    means = centres.mean() + sums / np.where(counts > 0, counts, np.nan)
    parameters = {"log_mean": means}
    formants = _log_ratios(parameters, tokens.formants, tokens.speaker)
    return Normalized(formants, parameters, counts > 0)


def _linear(task: Task) -> Normalized:
    fits = {speaker: fit_linear(pairs) for speaker, pairs in _subjects(task).items()}
    return _warped(
        task, {speaker: {"alpha": fit.alpha, "kappa": 0} for speaker, fit in fits.items()}
    )


def _least_error(loss: Loss, clamp: bool, task: Task) -> Normalized:
    """Algorithm 1. Pooling, its last step, gives every subject the mean kappa."""
    settings = ErrorSettings(clamp=clamp, clamp_limit=task.settings.clamp_limit)
    subjects = _subjects(task)
    fits = list(task.map(lambda pairs: fit_least_error(pairs, loss, settings), subjects.values()))
    rows = [{"alpha": fit.alpha, "kappa": fit.kappa} for fit in fits]
    warning = None
    if fits and task.settings.kappa == "pooled":
        pooled = database_kappa(fits)
        rows = [row | {"kappa": pooled, "own_kappa": row["kappa"]} for row in rows]
        warning = pooling_warning(pooled, database_kappa_error(fits))
    return replace(_warped(task, dict(zip(subjects, rows, strict=True))), warning=warning)


def _bayes(task: Task) -> Normalized:
    subjects, settings = _subjects(task), task.settings.bayes
    if task.settings.kappa == "pooled":
        fits = fit_pooled(list(subjects.values()), settings)
    else:
        fits = list(task.map(lambda pairs: fit_bayes(pairs, settings), subjects.values()))
    posteriors = dict(zip(subjects, fits, strict=True))
    warped = _warped(task, {speaker: _summaries(fit) for speaker, fit in posteriors.items()})
    return Normalized(warped.formants, warped.parameters, warped.fitted, posteriors)


def _summaries(posterior: Posterior) -> dict[str, float]:
    summaries = {"alpha": posterior.alpha, "kappa": posterior.kappa, "sigma": posterior.sigma}
    return {name: summary.mean for name, summary in summaries.items()} | {
        f"{name}_{figure}": getattr(summary, figure)
        for name, summary in summaries.items()
        for figure in ("low", "high", "r_hat", "ess")
    }


def _subjects(task: Task) -> dict[int, Pairs]:
    vectors, person = task.tokens.vectors(), task.tokens.person
    subjects = {}
    for speaker, talker in enumerate(person):
        others = task.references & (person != talker)
        pairs = Pairs(vectors[speaker], vectors[others if others.any() else task.references])
        if pairs.usable:
            subjects[speaker] = pairs
    return subjects


def _warped(task: Task, rows: Mapping[int, Mapping[str, float]]) -> Normalized:
    """Warp each speaker's tokens by their row of parameters. A speaker without one gets NaN."""
    speakers = range(len(task.references))
    parameters = {
        name: np.array([rows[who][name] if who in rows else np.nan for who in speakers], float)
        for name in next(iter(rows.values()), ("alpha", "kappa"))
    }
    formants = _affine(parameters, task.tokens.formants, task.tokens.speaker)
    return Normalized(formants, parameters, np.isfinite(parameters["alpha"]))


METHODS = {
    "none": Method(_none, has_reference=False, has_kappa=False, apply=_unchanged),
    "linear": Method(_linear, has_kappa=False),
    "mse": Method(partial(_least_error, "mse", False)),
    "mse-clamped": Method(partial(_least_error, "mse", True)),
    "mae": Method(partial(_least_error, "mae", False)),
    "mae-clamped": Method(partial(_least_error, "mae", True)),
    "bayes": Method(_bayes),
    "lobanov": Method(_lobanov, "z-score", has_reference=False, has_kappa=False, apply=_z_scores),
    "nearey": Method(_nearey, "log ratio", has_reference=False, has_kappa=False, apply=_log_ratios),
}
