"""The normalisers by name."""

import difflib
import importlib

from vtlnkit.normalize.interface import Normalizer

METHODS = {
    "grid": "vtlnkit.normalize.vtln.grid:GridSearch",
    "fixed": "vtlnkit.normalize.vtln.fixed:FixedWarp",
    "emss": "vtlnkit.normalize.vtln.emss:EmSufficientStatistics",
    "affine-mse": "vtlnkit.normalize.affine.method:AffineMse",
    "affine-mae": "vtlnkit.normalize.affine.method:AffineMae",
    "affine-bayes": "vtlnkit.normalize.affine.method:AffineBayes",
    "fmllr": "vtlnkit.normalize.fmllr:Fmllr",
    "map": "vtlnkit.normalize.model_adaptation:Map",
    "mllr": "vtlnkit.normalize.model_adaptation:Mllr",
    "hmm2": "vtlnkit.normalize.hmm2.method:Hmm2",
    "hmm2-formants": "vtlnkit.normalize.hmm2.method:Hmm2Formants",
    "bias": "vtlnkit.normalize.shift.method:Bias",
    "fixed-shift": "vtlnkit.normalize.shift.method:FixedShift",
    "variable-shift": "vtlnkit.normalize.shift.method:VariableShift",
    "self-training": "vtlnkit.recognizer.self_training:SelfTraining",
}


def find_normalizer(method: str) -> type[Normalizer]:
    """The class of a built-in method, or of a user's own, named as `package.module:Class`."""
    module, colon, name = METHODS.get(method, method).partition(":")
    if not colon:
        near = difflib.get_close_matches(method, METHODS, n=1)
        remedy = f"did you mean `{near[0]}`?" if near else f"choose from {', '.join(METHODS)}"
        raise ValueError(f"there is no method `{method}`; {remedy}")
    try:
        found = getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, SyntaxError, TypeError) as error:
        raise ValueError(
            f"cannot load `{method}` ({error}); install its package or add it to PYTHONPATH"
        ) from error
    if not (isinstance(found, type) and issubclass(found, Normalizer)):
        raise ValueError(f"`{method}` is not a subclass of vtlnkit.Normalizer")
    if found.__abstractmethods__:
        raise ValueError(f"`{method}` has no `estimate` method; write one")
    return found
