"""The affine normalisers of the recogniser: alpha and kappa from formants."""

import math
import warnings
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from vtlnkit.arrays import Arrays, Floats, Ints
from vtlnkit.frontend.formants.settings import FormantSettings
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.warps import NO_WARP, Warp
from vtlnkit.normalize.adaptation import UNADAPTED, Adaptation
from vtlnkit.normalize.affine.bayes import fit_bayes, fit_pooled
from vtlnkit.normalize.affine.hyperparameters import BayesSettings
from vtlnkit.normalize.affine.least_error import (
    ErrorSettings,
    database_kappa,
    database_kappa_error,
    fit_least_error,
    fit_linear,
    pooling_warning,
)
from vtlnkit.normalize.affine.pairs import Pairs, alpha_error
from vtlnkit.normalize.affine.vectors import (
    Formants,
    formant_classes,
    formant_vector,
    reliable_references,
    without_outliers,
)
from vtlnkit.normalize.interface import Estimate, Evidence, unwarped
from vtlnkit.normalize.uncertainty import AlphaPrior

_MOST_REFERENCES = 200
_START_SECONDS = 15.0  # enough to choose among `starts`, which lie far apart
_ALPHA_LIMITS = (0.5, 2.0)
_ERRORS_IN_INTERVAL = 3.92  # The width of a normal 95% interval.


class AffineNormalizer(AlphaPrior):
    """Fits Y = alpha X + kappa (alpha - 1) from a speaker's formants to each training speaker's."""

    version: ClassVar[int] = 3

    reads_spectra: ClassVar[bool] = True

    rounds: int = Field(4, ge=1, le=100)
    kappa: Literal["subject", "pooled"] | float = "subject"
    """Estimate kappa for each `subject`, use the one `pooled` over the training speakers, or hold
    it at this many Hz. 0 is plain scaling."""
    apply: Literal["filterbank", "spectrum"] = "filterbank"
    """Warp the filters, or interpolate the spectrum's bins as the affine paper does."""
    knee: float = Field(NO_WARP.knee, gt=0.1, lt=1)
    """Where the bandwidth adjustment begins, as a fraction of the Nyquist frequency."""
    starts: tuple[float, ...] = Field((0.8, 1.0, 1.2), min_length=1)
    """The first alignment is made under the likeliest of these alphas. A single round always aligns
    the unwarped speech."""
    fewest_voiced_frames: int = Field(8, ge=1)
    """With fewer voiced frames in the states that are used, the speaker is left unwarped."""
    largest_spread: float = Field(0.15, gt=0)
    """A formant of a state is not used if its log varies more than this among training speakers."""
    outlier_tolerance: float = Field(0.25, gt=0)
    """A value is not used if its log ratio to the references' is this far from the median ratio."""
    most_seconds: float | None = Field(None, gt=0)
    """Align about this much of a speaker's speech, in utterances that are drawn at random. By
    default all of it."""
    formants: FormantSettings = Field(default_factory=FormantSettings)
    """The formant tracker."""

    @property
    def measurement(self) -> Formants:
        return Formants(tracker=self.formants)

    @abstractmethod
    def fit(self, pairs: Pairs, kappa: float | None) -> tuple[float, float, str | None]:
        """Estimate alpha and kappa, and perhaps give a warning. A given `kappa` is held fixed."""

    @abstractmethod
    def pool(self, subjects: Sequence[Pairs]) -> tuple[float, float]:
        """One kappa for all the subjects, and its standard error, in Hz."""

    def check(self, frontend: FrontendSettings) -> list[str]:
        if min(self.starts) < _ALPHA_LIMITS[0] or max(self.starts) > _ALPHA_LIMITS[1]:
            return [f"`starts` must lie between {_ALPHA_LIMITS[0]} and {_ALPHA_LIMITS[1]}"]
        return []

    def reference_settings(self) -> dict[str, Any]:
        if self.kappa == "pooled":
            unread = {"apply", "knee", "starts", "fewest_voiced_frames"}
            unread |= AlphaPrior.model_fields.keys() - {"method"}
            settings = super().reference_settings()
            return {key: value for key, value in settings.items() if key not in unread}
        return self.model_dump(mode="json", include={"formants", "largest_spread", "most_seconds"})

    def gather(self, evidence: Evidence) -> Arrays:
        vector, classes = self._vector(evidence.sample(self.most_seconds), UNADAPTED)
        return {"vector": vector, "visited": np.isin(np.arange(len(vector)), classes)}

    def prepare(self, gathered: Iterable[Arrays], frontend: FrontendSettings) -> Arrays:
        speakers = list(gathered)
        speakers = speakers[:: -(-len(speakers) // _MOST_REFERENCES)]
        vectors, visited = (np.array([known[key] for known in speakers]) for key in speakers[0])
        vectors = reliable_references(vectors, visited, self.largest_spread)
        vectors = vectors.reshape(len(vectors), -1)
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            reference = {"vectors": vectors, "typical": np.nanmedian(vectors, axis=0)}
        if self.kappa == "pooled":
            everyone = (
                self._pairs(subject, np.delete(vectors, index, axis=0), reference["typical"])
                for index, subject in enumerate(vectors)
            )
            usable = [pairs for pairs in everyone if pairs.usable]
            kappa, error = self.pool(usable) if usable else (0.0, math.inf)
            reference |= {"kappa": np.array(kappa), "kappa_error": np.array(error)}
        return reference

    def estimate(self, evidence: Evidence) -> Estimate:
        evidence, aligned = evidence.sample(self.most_seconds), evidence.current
        if aligned is UNADAPTED and self.rounds > 1:
            in_context = evidence.model.topology.tree is not None
            heard = evidence.sample(_START_SECONDS if in_context else None)
            aligned = heard.likeliest(Warp(alpha) for alpha in self.starts)
        vector, classes = self._vector(evidence, aligned)
        reference = evidence.reference
        pairs = self._pairs(vector.ravel(), reference["vectors"], reference["typical"])
        if (
            self._voiced_frames(evidence, vector, classes) < self.fewest_voiced_frames
            or not pairs.usable
        ):
            return unwarped("there is too little voiced speech")
        fixed = {"subject": None, "pooled": reference.get("kappa")}.get(str(self.kappa), self.kappa)
        alpha, kappa, warning = self.fit(pairs, None if fixed is None else float(fixed))
        if "kappa_error" in reference:
            doubt = pooling_warning(kappa, float(reference["kappa_error"]))
            warning = "; ".join(filter(None, (doubt, warning))) or None
        error = alpha_error(pairs, alpha, kappa, kappa_is_free=fixed is None)
        alpha, error = self.pulled(alpha, error)
        warp = Warp(round(alpha, 4), round(kappa, 1), "affine", self.knee, self.apply)
        is_plausible = _ALPHA_LIMITS[0] <= alpha <= _ALPHA_LIMITS[1]
        if not (is_plausible and warp.is_monotone(evidence.speech.settings.nyquist)):
            return unwarped("the formants give no plausible warp")
        return Estimate(Adaptation(warp), warp, warning=warning, standard_error=error)

    def _vector(self, evidence: Evidence, adaptation: Adaptation) -> tuple[Floats, Ints]:
        """The speaker's formants (classes, 3), and each frame's class, -1 in silence."""
        assert evidence.measured is not None
        topology = evidence.model.topology
        densities = evidence.densities(evidence.features(adaptation))
        of_density = formant_classes(topology)
        is_speech = (densities >= 0) & ~topology.is_silent[densities]
        classes = np.where(is_speech, of_density[densities], -1)
        return formant_vector(evidence.measured, classes, int(of_density.max()) + 1), classes

    def _voiced_frames(self, evidence: Evidence, vector: Floats, classes: Ints) -> int:
        """Count the voiced frames in the states that are neither unreliable nor outliers."""
        assert evidence.measured is not None
        typical = evidence.reference["typical"].reshape(vector.shape)
        used = np.isfinite(without_outliers(vector, typical, self.outlier_tolerance)).any(axis=1)
        voiced = np.isfinite(evidence.measured).all(axis=1)
        return int(np.isin(classes[voiced], np.flatnonzero(used)).sum())

    def _pairs(self, subject: Floats, references: Floats, typical: Floats) -> Pairs:
        subject = without_outliers(subject, typical, self.outlier_tolerance)
        known = np.isfinite(subject)
        return Pairs(subject[known], references[:, known])


class _LeastError(ErrorSettings, AffineNormalizer):
    loss: ClassVar[Literal["mse", "mae"]]

    def fit(self, pairs: Pairs, kappa: float | None) -> tuple[float, float, str | None]:
        if kappa is None:
            found = fit_least_error(pairs, self.loss, self)
        else:
            found = fit_linear(pairs, kappa, self.loss)
        return found.alpha, found.kappa, None

    def pool(self, subjects: Sequence[Pairs]) -> tuple[float, float]:
        fits = [fit_least_error(pairs, self.loss, self) for pairs in subjects]
        return database_kappa(fits), database_kappa_error(fits)


class AffineMse(_LeastError):
    """Alpha and kappa by least squared error between formants (the affine paper's Algorithm 1)."""

    loss: ClassVar[Literal["mse", "mae"]] = "mse"


class AffineMae(_LeastError):
    """Alpha and kappa by least absolute error between formants (the affine paper's Algorithm 1)."""

    loss: ClassVar[Literal["mse", "mae"]] = "mae"


class AffineBayes(BayesSettings, AffineNormalizer):
    """The posterior means of alpha and kappa, given formants (the affine paper's Algorithm 3)."""

    def fit(self, pairs: Pairs, kappa: float | None) -> tuple[float, float, str | None]:
        posterior = fit_bayes(pairs, self, kappa=kappa)
        return posterior.alpha.mean, posterior.kappa.mean, posterior.warning

    def pool(self, subjects: Sequence[Pairs]) -> tuple[float, float]:
        kappa = fit_pooled(subjects, self)[0].kappa
        error = (kappa.high - kappa.low) / _ERRORS_IN_INTERVAL
        return kappa.mean, error if kappa.mixed else math.inf
