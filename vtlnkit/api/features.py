"""`compute_features`."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any, get_args, get_type_hints, overload

import numpy as np
from numpy.typing import NDArray

from vtlnkit.api.arguments import PathLike, as_path, as_settings, wrong_type
from vtlnkit.api.audio import Audio, by_speaker, is_single
from vtlnkit.errors import UserError
from vtlnkit.frontend.filterbank import has_empty_filter
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.spectra import compute_spectra
from vtlnkit.frontend.speech import Speech
from vtlnkit.frontend.warps import Warp
from vtlnkit.recipe.document import Document, read_document
from vtlnkit.recipe.explain import validated
from vtlnkit.recipe.shipped import locate

Features = NDArray[np.float32]


# A string is a sequence of strings to a type checker, which takes the first match, as is meant.
@overload
def compute_features(  # type: ignore[overload-overlap]
    audio: Audio,
    *,
    sample_rate: float | None = None,
    warp: Warp | float | None = None,
    config: PathLike | None = None,
    frontend: Mapping[str, Any] | None = None,
    same_speaker: bool = False,
) -> Features: ...
@overload
def compute_features(
    audio: Sequence[Audio],
    *,
    sample_rate: float | None = None,
    warp: Warp | float | None = None,
    config: PathLike | None = None,
    frontend: Mapping[str, Any] | None = None,
    same_speaker: bool = False,
) -> list[Features]: ...
def compute_features(
    audio: Audio | Sequence[Audio],
    *,
    sample_rate: float | None = None,
    warp: Warp | float | None = None,
    config: PathLike | None = None,
    frontend: Mapping[str, Any] | None = None,
    same_speaker: bool = False,
) -> Features | list[Features]:
    """The (frames, size) float32 features of a file or an array. A list gives a list.

    Args:
        audio: A path, an array of (samples,) or (samples, channels), or a list of them.
        sample_rate: Of the arrays, in Hz. All audio is resampled to the front end's rate.
        warp: A `Warp`, or an alpha. It is below 1 for a shorter vocal tract than the reference's.
        config: A shipped config or recipe, or a file, whose `frontend` to start from.
        frontend: Changes to that or to the defaults, with the keys of a recipe's `frontend`.
        same_speaker: Whether the recordings share the mean and variance of `mean: speaker`.
    """
    settings = _settings(config, as_settings("frontend", frontend))
    warp, rate = _checked_warp(warp, settings), settings.sample_rate
    found: list[Any] = []
    for group in by_speaker(audio, sample_rate, same_speaker=same_speaker, front_end_rate=rate):
        speech = Speech(compute_spectra([item.samples(rate) for item in group], settings), settings)
        found += speech.split(speech.features(warp))
    return found[0] if is_single(audio) else found


def _settings(config: PathLike | None, changes: dict[str, Any]) -> FrontendSettings:
    document = Document({}, {(): "frontend"})
    if config is not None:
        path = locate(str(as_path("config", config)), Path(), ("configs", "recipes"))
        whole = read_document(path)
        if not isinstance(section := whole.data.get("frontend"), dict):
            raise UserError(f"{path}: has no `frontend` with keys. Name a config that has one.")
        document.data = section
        document.places |= {
            (key,): whole.place(("frontend", key)) for key in section.keys() - changes.keys()
        }
    document.data |= changes
    settings = validated(FrontendSettings, document)
    if has_empty_filter(settings):
        raise UserError(
            "frontend: some mel filters fall between two FFT bins. Lower `filters`, or raise "
            "`fft_size`."
        )
    return settings


def _checked_warp(given: object, settings: FrontendSettings) -> Warp:
    if given is None:
        return Warp()
    warp = Warp(float(given)) if isinstance(given, Real) else given
    if isinstance(given, bool) or not isinstance(warp, Warp):
        raise wrong_type("warp", given, "a vtlnkit.Warp or an alpha")
    for name, annotation in get_type_hints(Warp).items():
        value = getattr(warp, name)
        if annotation is float and not (isinstance(value, Real) and math.isfinite(value)):
            raise ValueError(f"The warp's {name} is {value!r}. Give a finite number.")
        if (choices := get_args(annotation)) and value not in choices:
            raise ValueError(f"The warp's {name} is {value!r}. Choose from {', '.join(choices)}.")
    if not warp.is_monotone(settings.nyquist):
        raise ValueError(
            f"{warp} does not keep frequencies in order at {settings.sample_rate} Hz. "
            "Give an alpha nearer to 1, a smaller kappa or a knee below 1."
        )
    return warp
