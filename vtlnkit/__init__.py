"""Speech recognition experiments on speaker normalisation.

The names in `__all__` are the public API, which docs/python.md describes. They load on first use,
so that the command line starts without NumPy.
"""

import importlib
from typing import TYPE_CHECKING

from vtlnkit.errors import UserError

if TYPE_CHECKING:
    from vtlnkit.api.comparisons import compare
    from vtlnkit.api.experiments import Results, run_recipe
    from vtlnkit.api.features import compute_features
    from vtlnkit.api.systems import System, load_system
    from vtlnkit.api.warped_audio import warp_audio
    from vtlnkit.api.warps import estimate_warps
    from vtlnkit.frontend.warps import Warp
    from vtlnkit.normalize.adaptation import Adaptation
    from vtlnkit.normalize.interface import Estimate, Evidence, Normalizer
    from vtlnkit.recognizer.system import TimedWord, Transcript

__version__ = "0.3.0"

__all__ = [
    "Adaptation",
    "Estimate",
    "Evidence",
    "Normalizer",
    "Results",
    "System",
    "TimedWord",
    "Transcript",
    "UserError",
    "Warp",
    "compare",
    "compute_features",
    "estimate_warps",
    "load_system",
    "run_recipe",
    "warp_audio",
]

_HOMES = {
    "Adaptation": "vtlnkit.normalize.adaptation",
    "Estimate": "vtlnkit.normalize.interface",
    "Evidence": "vtlnkit.normalize.interface",
    "Normalizer": "vtlnkit.normalize.interface",
    "Results": "vtlnkit.api.experiments",
    "System": "vtlnkit.api.systems",
    "TimedWord": "vtlnkit.recognizer.system",
    "Transcript": "vtlnkit.recognizer.system",
    "Warp": "vtlnkit.frontend.warps",
    "compare": "vtlnkit.api.comparisons",
    "compute_features": "vtlnkit.api.features",
    "estimate_warps": "vtlnkit.api.warps",
    "load_system": "vtlnkit.api.systems",
    "run_recipe": "vtlnkit.api.experiments",
    "warp_audio": "vtlnkit.api.warped_audio",
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'vtlnkit' has no attribute {name!r}")
        return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    """A notebook offers these at Tab, so the internal modules are left out."""
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})
