"""A recipe's sweeps, expanded into the systems, tests and training sets that they stand for."""

import hashlib
import re
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from vtlnkit.corpus.messages import did_you_mean
from vtlnkit.corpus.spec import Holdout
from vtlnkit.errors import Problems, UserError
from vtlnkit.recipe.document import Document, merge, set_key
from vtlnkit.recipe.explain import causes
from vtlnkit.recipe.schema import LONGEST_NAME, Recipe, System, TestSpec, TrainSpec
from vtlnkit.settings import Settings

Pair = tuple[str, str]
"""The names of a system and a test."""


@dataclass(frozen=True)
class Variant:
    """What one value of a sweep makes of a plain system or test."""

    plain: str
    sweep: str
    position: int


@dataclass
class Expanded:
    """Every system and test of a recipe, the plain ones first."""

    recipe: Recipe
    systems: dict[str, System]
    tests: dict[str, TestSpec]
    trains: dict[str, TrainSpec] = field(default_factory=dict)
    """The training set of each system that has its own."""
    variants: dict[tuple[str, str], Variant] = field(default_factory=dict)
    """The systems and tests that sweeps add, keyed by section (`systems` or `tests`) and name."""
    curves: dict[str, dict[Pair, list[Pair]]] = field(default_factory=dict)
    """Maps a sweep and an unswept (system, test) pair to the pair to run at each value."""

    @property
    def plain_pairs(self) -> list[Pair]:
        return [
            (name, test)
            for name, system in self.recipe.systems.items()
            for test in self.recipe.tests
            if system.hypotheses is None or system.hypotheses_for(test)
        ]

    @property
    def pairs(self) -> list[Pair]:
        """All that a whole run decodes. Sweeps are not crossed with each other."""
        curves = (curve for sweep in self.curves.values() for curve in sweep.values())
        return [*self.plain_pairs, *(pair for curve in curves for pair in curve)]

    def plain(self, section: str, name: str) -> str:
        variant = self.variants.get((section, name))
        return variant.plain if variant else name

    def reference_of(self, plain_system: str) -> str:
        return self.recipe.baseline_of(plain_system) or plain_system

    def baseline_of(self, system: str) -> str | None:
        """The system to compare with: the baseline, at the same sweep value if it is swept too."""
        variant = self.variants.get(("systems", system))
        if variant is None:
            return self.recipe.baseline_of(system)
        reference = self.reference_of(variant.plain)
        alike = Variant(reference, variant.sweep, variant.position)
        names = (name for name in self.systems if self.variants.get(("systems", name)) == alike)
        return next((name for name in names if name != system), reference)

    def place(self, *key: str | int) -> str:
        """Say where a key was written. A variant's keys are those of the unswept system or test."""
        if len(key) > 1:
            key = (key[0], self.plain(str(key[0]), str(key[1])), *key[2:])
        return self.recipe.place(*key)

    def origin(self, section: str, name: str) -> str | None:
        """Where the value that made a variant was written."""
        variant = self.variants.get((section, name))
        if variant is None:
            return None
        return self.recipe.place("sweeps", variant.sweep, "values", variant.position)


def expand(recipe: Recipe) -> Expanded:
    """The recipe's systems and tests with a variant for each value of each sweep, all checked."""
    expanded = Expanded(recipe, dict(recipe.systems), dict(recipe.tests))
    problems = Problems()
    for name in recipe.sweeps:
        with problems.collect():
            _Expansion(expanded, name).add()
    if recipe.train is None:
        with problems.collect():
            _require_no_training(expanded)
    problems.raise_if_any()
    return expanded


def _require_no_training(expanded: Expanded) -> None:
    """A sweep may make a system that is trained out of one that is not."""
    trained = [name for name, system in expanded.systems.items() if system.needs_training_set]
    if not trained:
        return
    name, system = trained[0], expanded.systems[trained[0]]
    need = "is trained"
    if system.writes_text:
        need = f"takes its warps from `{system.warp_from}`, which is trained"
    raise UserError(
        f"{expanded.origin('systems', name) or expanded.place('systems', name)}: the system "
        f"`{name}` {need}, but the recipe has no `train`. Add a training set, as in "
        "`train: {corpus: csv, path: train.csv}`."
    )


class _Expansion:
    def __init__(self, expanded: Expanded, name: str) -> None:
        self._into, self._name = expanded, name
        self._recipe, self._sweep = expanded.recipe, expanded.recipe.sweeps[name]

    def add(self) -> None:
        systems, tests = self._decoding_systems(), self._listed("tests")
        section, _, setting = self._sweep.key.partition(".")
        for test in tests if section == "decode" else ():
            if setting in self._recipe.tests[test].decode.model_fields_set:
                raise UserError(
                    f"{self._place('key')}: the test `{test}` sets its own {self._sweep.key}, "
                    f"which wins. Sweep tests.{test}.{self._sweep.key}, or list other `tests`."
                )
        if self._sweep.varies == "test":
            made = self._tests(tests)
            curves = {(s, t): [(s, name) for name in made[t]] for s in systems for t in made}
        elif self._sweep.varies == "train":
            if self._recipe.train is None:
                raise UserError(
                    f"{self._place('key')}: varies the training set, but the recipe has no "
                    "`train`. Add one, or remove the sweep."
                )
            trains = self._varied(self._recipe.train, self._sweep.key.partition(".")[2])
            made = self._trained(systems, trains)
            held = {test: self._held_out(test, trains) for test in tests}
            curves = {(s, t): [*zip(made[s], held[t], strict=True)] for s in made for t in tests}
        else:
            made = self._set(systems)
            curves = {(s, t): [(name, t) for name in made[s]] for s in made for t in tests}
        self._into.curves[self._name] = curves

    def _place(self, *key: str | int) -> str:
        return self._recipe.place("sweeps", self._name, *key)

    def _listed(self, section: str) -> list[str]:
        known, listed = list(getattr(self._recipe, section)), getattr(self._sweep, section)
        for name in listed:
            if name not in known:
                raise UserError(
                    f"{self._place(section)}: `{name}` is not among the {section}. "
                    f"{_remedy(name, known)}"
                )
        return list(dict.fromkeys(listed)) or known

    def _decoding_systems(self) -> list[str]:
        """A system that is a file of hypotheses cannot be run with other settings."""
        listed = self._listed("systems")
        given = [name for name in listed if self._recipe.systems[name].hypotheses is not None]
        if given and (self._sweep.systems or given == listed):
            raise UserError(
                f"{self._place('systems')}: `{given[0]}` is a file of hypotheses, which no setting "
                "can change. List other systems."
            )
        return [name for name in listed if name not in given]

    def _held_out(self, test: str, trains: list[TrainSpec]) -> list[str]:
        """The test to pair with each training set.

        A test that holds the fold which training leaves out must move along with that fold. If it
        stayed, every other fold would be trained on the test's speakers.
        """
        spec, plain = self._recipe.tests[test], self._recipe.training_set.holdout
        others = [_other_part(train.holdout) for train in trains]
        if not plain or spec.holdout != _other_part(plain) or {*others} <= {spec.holdout}:
            return [test] * len(trains)
        names = self._names("tests", test)
        for name, holdout in zip(names, others, strict=True):
            self._into.tests[name] = spec.model_copy(update={"holdout": holdout or spec.holdout})
        return names

    def _set(self, systems: list[str]) -> dict[str, list[str]]:
        key, plain = self._sweep.key, self._recipe.systems
        lacks = {name: _missing_key(_written(plain[name]), key) for name in systems}
        having = [name for name in systems if not lacks[name]]
        if not having or (self._sweep.systems and having != systems):
            # The system that has most of the key gives the best hint.
            name = max((name for name in systems if lacks[name]), key=lambda n: lacks[n][:1])
            who = f"`{name}` has no" if self._sweep.systems else "no system has"
            raise UserError(f"{self._place('key')}: {who} `{key}`. {lacks[name][1]}")
        made = {}
        for name in having:
            made[name] = self._names("systems", name)
            varied = self._varied(plain[name], key, f"for `{name}`, ")
            self._into.systems.update(zip(made[name], varied, strict=True))
        return made

    def _trained(self, systems: list[str], trains: list[TrainSpec]) -> dict[str, list[str]]:
        made = {name: self._names("systems", name) for name in systems}
        for plain, names in made.items():
            self._into.systems.update(dict.fromkeys(names, self._recipe.systems[plain]))
            self._into.trains.update(zip(names, trains, strict=True))
        return made

    def _tests(self, tests: list[str]) -> dict[str, list[str]]:
        rest = self._sweep.key.partition(".")[2]
        # A test's name may itself have dots.
        named = [name for name in ("*", *tests) if f"{rest}.".startswith(f"{name}.")]
        if not named:
            raise UserError(
                f"{self._place('key')}: names none of the sweep's tests. Write tests.NAME.KEY, "
                f"where NAME is {', '.join(tests)} or * for all."
            )
        chosen = max(named, key=len)
        made = {}
        for name in tests if chosen == "*" else [chosen]:
            made[name] = self._names("tests", name)
            varied = self._varied(self._recipe.tests[name], rest[len(chosen) + 1 :])
            self._into.tests.update(zip(made[name], varied, strict=True))
        return made

    def _names(self, section: str, plain: str) -> list[str]:
        taken = {name.casefold() for name in getattr(self._into, section)}
        names = []
        for position, label in enumerate(self._sweep.shown_values):
            name = _folder_name(f"{plain}+{self._name}=", label)
            if name.casefold() in taken:
                raise UserError(
                    f"{self._place('values', position)}: gives the name `{name}`, which is taken. "
                    "Remove a repeated value, or tell the values apart with `labels`."
                )
            taken.add(name.casefold())
            names.append(name)
            self._into.variants[section, name] = Variant(plain, self._name, position)
        return names

    def _varied(self, plain: Settings, key: str, whose: str = "") -> list[Any]:
        """`plain` with each of the values at `key`."""
        problems, varied = Problems(), []
        for position, value in enumerate(self._sweep.values):
            data = _changed(plain, key, deepcopy(value), self._place("key"))
            try:
                varied.append(type(plain).model_validate(data))
            except ValidationError as error:
                for at, cause in causes(error, Document(data), type(plain)):
                    dotted = ".".join(map(str, at))
                    is_key = cause.startswith("unknown key") and f"{key}.".startswith(f"{dotted}.")
                    place = self._place("key") if is_key else self._place("values", position)
                    problems.add(f"{place}: {whose}{dotted}{': ' * bool(at)}{cause}")
        problems.raise_if_any()
        return varied


def _other_part(holdout: Holdout | None) -> Holdout | None:
    if holdout is None:
        return None
    return holdout.model_copy(update={"part": "held" if holdout.part == "rest" else "rest"})


def _written(settings: Settings) -> dict[str, Any]:
    data = settings.model_dump(mode="json")
    if isinstance(settings, TestSpec):
        data |= settings.own_choices()
    return data


def _changed(plain: Settings, key: str, value: Any, place: str) -> Any:
    data, parts = _written(plain), key.split(".")
    if value == "null":
        value = None
    if isinstance(plain, System) and parts[0] == "normalize" and parts[2:] == ["method"]:
        # One method's defaults are not another's.
        chosen = plain.normalize[int(parts[1])].model_dump(mode="json", exclude_defaults=True)
        data["normalize"][int(parts[1])] = chosen
    if not key:
        return merge(data, value)
    if isinstance(value, dict) and "method" not in value:
        *_, current = data, *_values_along(data, parts)
        if not _missing_key(data, key):
            value = merge({parts[-1]: current}, {parts[-1]: value})[parts[-1]]
    set_key(data, key, value, place)
    return data


def _values_along(data: Any, parts: list[str]) -> Iterator[Any]:
    """The value at each part of a key, as far as there is one."""
    for part in parts:
        if isinstance(data, list):
            data = {str(position): item for position, item in enumerate(data)}
        if not isinstance(data, dict) or part not in data:
            return
        yield (data := data[part])


def _missing_key(data: dict[str, Any], key: str) -> tuple[Any, ...]:
    """Empty if `data` has the key. Otherwise how many of its parts it has, and a remedy."""
    parts = key.split(".")
    found = list(_values_along(data, parts))
    last, depth = [data, *found][-1], len(found)
    # The keys of an optional section that is unset are left to validation.
    if depth == len(parts) or last is None:
        return ()
    if isinstance(last, dict):
        return depth, _remedy(parts[depth], list(last))
    above = ".".join(parts[:depth])
    if isinstance(last, list):
        return depth, f"The length of `{above}` is {len(last)}, and its items count from 0."
    return depth, f"Sweep `{above}` as a whole."


def _remedy(name: str, known: list[str]) -> str:
    return did_you_mean(name, known) or f"Choose from {', '.join(known)}."


def _folder_name(stem: str, label: str) -> str:
    name = stem + (re.sub(r"[^\w.+=-]+", "_", label).strip("_").rstrip(".") or "none")
    if len(name) <= LONGEST_NAME:
        return name
    mark = hashlib.sha256(name.encode()).hexdigest()[:8]
    return f"{name[: LONGEST_NAME - len(mark) - 1]}-{mark}"
