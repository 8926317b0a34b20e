"""The settings of `vtlnkit warp`, and `mixture.json`, which stores them with a trained mixture."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from vtlnkit.errors import UserError, setting
from vtlnkit.frontend.filterbank import has_empty_filter
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.hmm.mixtures import Mixtures
from vtlnkit.normalize.vtln.blind import BlindSearch
from vtlnkit.recipe.document import Document, set_key
from vtlnkit.recipe.explain import validated
from vtlnkit.settings import Settings
from vtlnkit.store.atomic import read_json, write_json
from vtlnkit.store.versions import FORMAT, require_format

MIXTURE = "mixture.json"
_ARRAYS = ("weights", "means", "variances")


class WarpSettings(Settings):
    frontend: FrontendSettings = Field(default_factory=FrontendSettings)
    """The features."""
    search: BlindSearch = Field(default_factory=BlindSearch)
    """The grid and the mixture."""

    @property
    def search_frontend(self) -> FrontendSettings:
        """The features that the mixture models. Those of `frontend` are the ones written out."""
        return self.search.frontend(self.frontend)


def with_overrides(base: dict[str, Any], overrides: Sequence[str]) -> WarpSettings:
    """An override is `dotted.key=value`."""
    document = Document(base, {(): setting("overrides")})
    for override in overrides:
        dotted, equals, value = override.partition("=")
        source = f"{setting('overrides')} {override}"
        if not equals or dotted.count(".") != 1:
            raise UserError(f"{source}: write frontend.KEY=VALUE or search.KEY=VALUE.")
        key = set_key(base, dotted, None if value in ("", "null") else value, source)
        document.places |= {key: source, key[:1]: source}
    settings = validated(WarpSettings, document)
    problems = settings.search.check(settings.frontend)
    if has_empty_filter(settings.frontend) or has_empty_filter(settings.search_frontend):
        problems.append("some mel filters fall between two FFT bins; lower frontend.filters")
    if problems:
        raise UserError(*(f"{setting('overrides')}: {problem}." for problem in problems))
    return settings


@dataclass(frozen=True)
class Reference:
    mixture: Mixtures
    settings: WarpSettings
    speakers: int
    """How many it was trained on. Their mean is alpha = 1."""
    pitch: float | None = None
    """The geometric mean of their median pitches, in Hz. Older files have none."""


def write_reference(path: Path, reference: Reference) -> None:
    settings = reference.settings.model_dump(mode="json")
    about = {"speakers": reference.speakers, "pitch": reference.pitch, "settings": settings}
    arrays = {name: getattr(reference.mixture, name)[0].tolist() for name in _ARRAYS}
    write_json(path, {"format": FORMAT, **about, **arrays})


def read_reference(path: Path) -> Reference:
    try:
        data = require_format(read_json(path), path)
        # A mixture from before this setting existed was trained on the front end as it is.
        search = {"high_voices": False, **data["settings"]["search"]}
        settings = WarpSettings.model_validate({**data["settings"], "search": search})
        weights, means, variances = (np.array([data[name]], float) for name in _ARRAYS)
        fits = means.shape == variances.shape == (*weights.shape, settings.search_frontend.size)
        is_finite = np.isfinite(weights.sum() + means.sum() + variances.sum())
        is_mixture = (
            fits and is_finite and variances.min() > 0 and weights.min() >= 0 < weights.sum()
        )
        pitch = data.get("pitch")
        if is_mixture and (pitch is None or 0 < pitch < np.inf):
            mixture = Mixtures(weights, means, variances)
            return Reference(mixture, settings, int(data["speakers"]), pitch)
    except (ValueError, KeyError, TypeError):
        pass
    raise UserError(f"{path}: damaged, or not a mixture from `vtlnkit warp`. Train it again.")
