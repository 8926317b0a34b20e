"""Formant vectors from aligned speech.

The paper compares utterances that have the same transcript. Here speakers are compared state by
state of the alignment, which does the same for isolated words and also works for connected ones.
"""

import warnings
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.frontend.formants.settings import FormantSettings
from vtlnkit.frontend.measurement import Measurement, frame_centres
from vtlnkit.frontend.settings import SpectrumSettings
from vtlnkit.hmm.topology import Topology

_MOSTLY = 0.5
# A state counts as a vowel if this share of the speakers who visit it are voiced there.
_USUALLY = 0.8


class Formants(Measurement):
    """F1 to F3 in Hz, NaN where the frame is not voiced."""

    name: ClassVar[str] = "formants"

    tracker: FormantSettings

    def measure(self, waveforms: Sequence[Floats], settings: SpectrumSettings) -> Floats:
        from vtlnkit.frontend.formants.tracker import track_formants

        times = [frame_centres(len(samples), settings) for samples in waveforms]
        tracks = track_formants(waveforms, settings.sample_rate, self.tracker, times)
        return np.concatenate([track.frequencies for track in tracks]).astype(np.float32)


def formant_classes(topology: Topology) -> Ints:
    """(densities,): the class in which each density's formants are compared.

    A speaker meets few of the thousands of states of a context tree, and most of them only once.
    So with a tree, all the contexts of one state of a phone are one class.
    """
    if topology.tree is None:
        return np.arange(topology.density_count)
    classes = np.zeros(topology.density_count, int)
    classes[list(topology.densities)] = np.unique(topology.plain_states, return_inverse=True)[1]
    return classes


def formant_vector(formants: Floats, densities: Ints, count: int) -> Floats:
    """(count, 3): the median F1 to F3 in each density, and NaN where it is not mostly voiced.

    `formants` is (frames, 3), and `densities` (frames,) with -1 for frames to leave out.
    """
    vector = np.full((count, 3), np.nan)
    order = np.argsort(densities, kind="stable")
    present, starts = np.unique(densities[order], return_index=True)
    for density, rows in zip(present, np.split(formants[order], starts[1:]), strict=True):
        voiced = np.sort(rows[np.isfinite(rows).all(axis=1)], axis=0)
        if density >= 0 and len(voiced) > _MOSTLY * len(rows):
            vector[density] = (voiced[len(voiced) // 2] + voiced[(len(voiced) - 1) // 2]) / 2
    return vector


def reliable_references(vectors: Floats, visited: Floats, largest_spread: float) -> Floats:
    """Put NaN for the unreliable values in the training `vectors` (speakers, densities, 3).

    Those are in states that are not usually voiced, or where the speakers disagree by more than
    `largest_spread` once their own scale is taken out: nasals, glides and tracking errors.
    """
    voiced = np.isfinite(vectors[..., 0]).sum(axis=0) >= _USUALLY * visited.sum(axis=0)
    logs = np.log(np.where(voiced[:, None], vectors, np.nan))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        deviations = logs - np.nanmedian(logs, axis=0)
        deviations -= np.nanmedian(deviations, axis=(1, 2), keepdims=True)
        spread = np.sqrt(np.nanmean(deviations**2, axis=0))
    return np.where(spread <= largest_spread, np.exp(logs), np.nan)


def without_outliers(subject: Floats, typical: Floats, tolerance: float) -> Floats:
    """Drop the values whose ratio to the `typical` ones is far from the subject's median ratio.

    A misrecognised vowel or a formant taken for its neighbour would outweigh all the others.
    """
    ratios = np.log(subject / typical)
    if not np.isfinite(ratios).any():
        return np.full_like(subject, np.nan)
    return np.where(np.abs(ratios - np.nanmedian(ratios)) <= tolerance, subject, np.nan)
