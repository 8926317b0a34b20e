"""`compute_features`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from vtlnkit.api.arguments import PathLike, as_path, as_settings, as_warp
from vtlnkit.api.audio import Audio, by_speaker, is_single
from vtlnkit.errors import UserError
from vtlnkit.frontend import whisper
from vtlnkit.frontend.filterbank import has_empty_filter
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.spectra import compute_spectra
from vtlnkit.frontend.speech import Speech
from vtlnkit.frontend.warps import KALDI_LOW_HZ, Shape, Warp
from vtlnkit.recipe.document import Document, read_document
from vtlnkit.recipe.explain import validated
from vtlnkit.recipe.shipped import locate

Features = NDArray[np.float32]

_WHISPER_FILTERS = {"whisper": 80, "whisper128": 128}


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
            On the `kaldi` config, a plain alpha takes Kaldi's shape of warp.
        config: A shipped config or recipe, or a file, whose `frontend` to start from. `whisper`
            and `whisper128` give Whisper's log-mel features, with 80 and 128 filters.
        frontend: Changes to that or to the defaults, with the keys of a recipe's `frontend`.
        same_speaker: Whether the recordings share the mean and variance of `mean: speaker`.
    """
    changes = as_settings("frontend", frontend)
    found: list[Any] = []
    if isinstance(config, str) and config in _WHISPER_FILTERS:
        if changes:
            raise ValueError(f"The config {config!r} has no settings. Leave out `frontend`.")
        rate = whisper.SAMPLE_RATE
        warp = as_warp(warp, rate)
        for (item,) in by_speaker(audio, sample_rate, same_speaker=False, front_end_rate=rate):
            power = whisper.power_spectra(item.samples(rate))
            found.append(whisper.log_mel(power, _WHISPER_FILTERS[config], warp))
    else:
        settings = _settings(config, changes)
        rate = settings.sample_rate
        warp = as_warp(warp, rate, _usual_shape(settings))
        for group in by_speaker(audio, sample_rate, same_speaker=same_speaker, front_end_rate=rate):
            spectra = compute_spectra([item.samples(rate) for item in group], settings)
            speech = Speech(spectra, settings)
            found += speech.split(speech.features(warp))
    return found[0] if is_single(audio) else found


def _usual_shape(settings: FrontendSettings) -> Shape:
    """Kaldi's shape for Kaldi's front end, which is known by its window and its lowest frequency.

    Its MFCCs, its filterbanks and the configs that include them all have these two.
    """
    is_kaldis = settings.window == "povey" and settings.low_hz == KALDI_LOW_HZ
    return "kaldi" if is_kaldis else "piecewise"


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
