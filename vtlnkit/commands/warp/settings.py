"""What `vtlnkit warp --set` can change."""

from collections.abc import Sequence
from typing import Any

from pydantic import Field

from vtlnkit.errors import UserError
from vtlnkit.frontend.filterbank import has_empty_filter
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.normalize.vtln.blind import BlindSearch
from vtlnkit.recipe.document import Document
from vtlnkit.recipe.edit import set_key
from vtlnkit.recipe.explain import validated
from vtlnkit.settings import Settings


class WarpSettings(Settings):
    frontend: FrontendSettings = Field(default_factory=FrontendSettings)
    """The features."""
    search: BlindSearch = Field(default_factory=BlindSearch)
    """The grid and the mixture."""


def with_overrides(base: dict[str, Any], overrides: Sequence[str]) -> WarpSettings:
    """An override is `dotted.key=value`."""
    document = Document(base, {(): "--set"})
    for override in overrides:
        dotted, equals, value = override.partition("=")
        source = f"--set {override}"
        if not equals or dotted.count(".") != 1:
            raise UserError(f"{source}: write frontend.KEY=VALUE or search.KEY=VALUE.")
        key = set_key(base, dotted, None if value in ("", "null") else value, source)
        document.places |= {key: source, key[:1]: source}
    settings = validated(WarpSettings, document)
    problems = settings.search.check(settings.frontend)
    if has_empty_filter(settings.frontend):
        problems.append("some mel filters fall between two FFT bins; lower frontend.filters")
    if problems:
        raise UserError(*(f"--set: {problem}." for problem in problems))
    return settings
