"""`mixture.json`: a trained mixture, with the settings that it was trained under."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vtlnkit.commands.warp.settings import WarpSettings
from vtlnkit.errors import UserError
from vtlnkit.hmm.mixtures import Mixtures
from vtlnkit.store.atomic import read_json, write_json
from vtlnkit.store.versions import FORMAT, require_format

MIXTURE = "mixture.json"
_ARRAYS = ("weights", "means", "variances")


@dataclass(frozen=True)
class Reference:
    mixture: Mixtures
    settings: WarpSettings
    speakers: int
    """How many it was trained on. Their mean is alpha = 1."""


def write_reference(path: Path, reference: Reference) -> None:
    about = {"speakers": reference.speakers, "settings": reference.settings.model_dump(mode="json")}
    arrays = {name: getattr(reference.mixture, name)[0].tolist() for name in _ARRAYS}
    write_json(path, {"format": FORMAT, **about, **arrays})


def read_reference(path: Path) -> Reference:
    try:
        data = require_format(read_json(path), path)
        settings = WarpSettings.model_validate(data["settings"])
        weights, means, variances = (np.array([data[name]], float) for name in _ARRAYS)
        fits = means.shape == variances.shape == (*weights.shape, settings.frontend.size)
        is_finite = np.isfinite(weights.sum() + means.sum() + variances.sum())
        if fits and is_finite and variances.min() > 0 and weights.min() >= 0 < weights.sum():
            return Reference(Mixtures(weights, means, variances), settings, int(data["speakers"]))
    except (ValueError, KeyError, TypeError):
        pass
    raise UserError(f"{path}: damaged, or not a mixture from `vtlnkit warp`. Train it again.")
