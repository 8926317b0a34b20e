"""The part of a recipe that `--system`, `--test` and `--sweep` choose."""

from collections.abc import Collection, Sequence

from vtlnkit.corpus.messages import did_you_mean
from vtlnkit.errors import Problems, setting
from vtlnkit.recipe.sweeps import Expanded, Pair


def chosen_pairs(
    expanded: Expanded,
    systems: Sequence[str],
    tests: Sequence[str],
    sweeps: Sequence[str],
    problems: Problems,
) -> list[Pair]:
    """The (system, test) pairs to run. A chosen sweep adds its points and their baselines."""
    known = len(problems.found)
    chosen_systems = chosen_names("system", systems, expanded.systems, problems)
    chosen_tests = chosen_names("test", tests, expanded.tests, problems)
    wanted: set[Pair] = set()
    if not sweeps:
        wanted = {(system, test) for system in chosen_systems for test in chosen_tests}
    for sweep in chosen_names("sweep", sweeps, expanded.curves, problems) if sweeps else ():
        for (plain_system, plain_test), curve in expanded.curves[sweep].items():
            for system, test in curve:
                if {system, plain_system} & {*chosen_systems} and {test, plain_test} & {
                    *chosen_tests
                }:
                    wanted |= {(system, test), (expanded.reference_of(plain_system), plain_test)}
    pairs = [pair for pair in expanded.pairs if pair in wanted]
    if expanded.tests and not pairs and len(problems.found) == known:
        given = {"sweeps": sweeps, "systems": systems, "tests": tests}
        asked = [f"{setting(kind)} {name}" for kind, names in given.items() for name in names]
        problems.add(
            f"{' '.join(asked)}: the recipe does not run these together. A sweep covers only its "
            "own `systems` and `tests`, and is not crossed with another. Leave one option out."
        )
    return pairs


def chosen_names(
    kind: str, wanted: Sequence[str], names: Collection[str], problems: Problems
) -> list[str]:
    for name in wanted:
        if name not in names:
            remedy = f"Choose from {', '.join(names)}." if names else "Leave the option out."
            remedy = did_you_mean(name, names) or remedy
            problems.add(f"{setting(kind + 's')} {name}: the recipe has no such {kind}. {remedy}")
    return [name for name in names if name in wanted or not wanted]
