"""Speech recognition experiments on speaker normalisation.

The names in `__all__` are the public API. They load on first use, so that the command line starts
without NumPy.
"""

import importlib
from typing import TYPE_CHECKING, Any

from vtlnkit.errors import UserError

if TYPE_CHECKING:
    from vtlnkit.frontend.warps import Warp
    from vtlnkit.normalize.adaptation import Adaptation
    from vtlnkit.normalize.interface import Estimate, Evidence, Normalizer
    from vtlnkit.pipeline.trained_system import load_system

__version__ = "0.1.0"

__all__ = ["Adaptation", "Estimate", "Evidence", "Normalizer", "UserError", "Warp", "load_system"]

_HOMES = {
    "Adaptation": "vtlnkit.normalize.adaptation",
    "Estimate": "vtlnkit.normalize.interface",
    "Evidence": "vtlnkit.normalize.interface",
    "Normalizer": "vtlnkit.normalize.interface",
    "Warp": "vtlnkit.frontend.warps",
    "load_system": "vtlnkit.pipeline.trained_system",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'vtlnkit' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
