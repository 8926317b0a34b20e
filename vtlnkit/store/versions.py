"""The version of the file formats, and of the packages that wrote them."""

import platform
from importlib import metadata
from pathlib import Path
from typing import Any

from vtlnkit import __version__
from vtlnkit.errors import UserError

FORMAT = 2

_PACKAGES = ("numpy", "scipy", "numba", "soundfile", "soxr", "hmmlearn")


def require_format(data: dict[str, Any], path: Path) -> dict[str, Any]:
    if data["format"] > FORMAT:
        raise UserError(
            f"{path}: has format {data['format']}, from a newer vtlnkit; this one reads up to "
            f"{FORMAT}. Upgrade vtlnkit."
        )
    return data


def package_versions() -> dict[str, str]:
    own = {"vtlnkit": __version__, "python": platform.python_version()}
    return own | {name: metadata.version(name) for name in _PACKAGES}
