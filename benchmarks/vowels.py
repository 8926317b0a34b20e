"""Time the `vowels` recipe, and measure what docs/vowels.md says about its rows.

VTLNKIT_DATA=data python benchmarks/vowels.py
"""

import resource
import subprocess
import sys
import tempfile
import time

import numpy as np
from scipy.optimize import minimize

from vtlnkit.arrays import Bools, Floats
from vtlnkit.experiment.vowels.dataset import load_vowels
from vtlnkit.normalize.vowels.methods import METHODS, Normalized, Task, VowelSettings
from vtlnkit.normalize.vowels.recognizer import recognize
from vtlnkit.normalize.vowels.tokens import Tokens
from vtlnkit.recipe.load import load_any_recipe
from vtlnkit.recipe.vowel_schema import VowelRecipe

_TIMED_PAIRS = 50
_KAPPAS = (-1000, -500, 0, 500, 1000, 2000)


def time_recipe() -> None:
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "vtlnkit", "run", "vowels", "--out", out, "--jobs", "2"]
        started = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        seconds = time.perf_counter() - started
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"recipe: {seconds:.0f} s, {usage.ru_utime + usage.ru_stime:.0f} s of CPU")


def normalized(tokens: Tokens, method: str, references: Bools | None = None) -> Normalized:
    references = np.ones(len(tokens.person), bool) if references is None else references
    return METHODS[method].normalize(Task(tokens, references, VowelSettings()))


def accuracy(tokens: Tokens, formants: Floats) -> float:
    return 100 * float(np.mean(recognize(formants, tokens.vowel, formants) == tokens.vowel))


def against_nelder_mead(tokens: Tokens) -> None:
    """The peer is the paper's optimiser, on a sample of the pairs."""
    subject, *references = tokens.vectors()[: _TIMED_PAIRS + 1]

    def error(point: Floats, reference: Floats) -> float:
        return np.abs(reference - point[0] * subject - point[1] * (point[0] - 1)).sum()

    started = time.process_time()
    for reference in references:
        minimize(error, [1.05, 100], (reference,), method="Nelder-Mead")
    peer = (time.process_time() - started) / len(references)
    normalized(tokens, "mae")
    started = time.process_time()
    normalized(tokens, "mae")
    own = (time.process_time() - started) / (tokens.person[:, None] != tokens.person).sum()
    print(f"  mae: {peer / own:.0f} times as fast as Nelder-Mead")


def pooled_kappa(tokens: Tokens) -> None:
    for method in ("mse", "mae", "mse-clamped", "mae-clamped"):
        parameters = normalized(tokens, method).parameters
        kappas, alpha = parameters["kappa"], parameters["alpha"][tokens.speaker, None]
        tame = np.delete(kappas, np.abs(kappas).argmax())
        swept = (accuracy(tokens, alpha * tokens.formants + k * (alpha - 1)) for k in _KAPPAS)
        print(
            f"  {method}: mean kappa {kappas.mean():.0f} Hz, {tame.mean():.0f} without the "
            f"wildest speaker; at kappas {_KAPPAS}: {' '.join(f'{each:.1f}' for each in swept)}"
        )


def wholly_left_out(tokens: Tokens) -> None:
    """Estimate every warp again without the tested person among the references."""
    right = 0
    for person in np.unique(tokens.person):
        formants = normalized(tokens, "mse", tokens.person != person).formants
        own = tokens.person[tokens.speaker] == person
        decided = recognize(formants[~own], tokens.vowel[~own], formants[own])
        right += int((decided == tokens.vowel[own]).sum())
    print(f"  mse, person left out of the references too: {100 * right / len(tokens.vowel):.1f}")


def main() -> None:
    time_recipe()
    recipe = load_any_recipe("vowels")
    assert isinstance(recipe, VowelRecipe)
    for name, test in recipe.tests.items():
        split = test.repeats == "speakers"
        data = load_vowels(test.path, keep_missing=False, how_to_keep="", repeats_as_speakers=split)
        print(name)
        for measure in (against_nelder_mead, pooled_kappa, wholly_left_out):
            measure(data.tokens)


if __name__ == "__main__":
    main()
