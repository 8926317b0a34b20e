"""Rules that give a vowel a class from its context, such as Labov's classes and Wells's sets.

A set of rules is a table. The column `class` is the result, and the columns `vowel`, `stress`,
`before`, `after` and `word` are conditions. The first row whose conditions all hold decides.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from vtlnkit.commands.measure.context import WORD_EDGE, Neighbour, Vowel
from vtlnkit.commands.measure.selection import plain_word
from vtlnkit.corpus.messages import did_you_mean, some_of
from vtlnkit.corpus.table import NoHeader, read_table
from vtlnkit.errors import Problems, UserError
from vtlnkit.language.alphabets import to_arpabet, to_ipa
from vtlnkit.unused import Unused

SHIPPED = ("labov", "wells")
IPA = "ipa"
_CONDITIONS = {
    "vowel": ("phone", "label"),
    "stress": (),
    "before": ("preceding", "previous", "pre_seg"),
    "after": ("following", "next", "fol_seg"),
    "word": ("words",),
}
_COLUMNS = {
    "class": ("new", "recode", "return"),
    **_CONDITIONS,
    "note": ("notes", "comment", "comments", "remarks"),
}

Facts = Mapping[str, Collection[str]]
"""Maps each kind of condition in a rule to all the names that are true of one vowel."""


class _Condition(NamedTuple):
    column: str
    wanted: re.Pattern[str] | None
    unwanted: re.Pattern[str] | None

    def holds(self, facts: Facts) -> bool:
        names = facts[self.column]
        if self.unwanted and any(map(self.unwanted.fullmatch, names)):
            return False
        return not self.wanted or any(map(self.wanted.fullmatch, names))


class _Rule(NamedTuple):
    line: int
    result: str
    conditions: Sequence[_Condition]


@dataclass(frozen=True)
class Rules:
    source: str
    """The name of a shipped set, or the path of the user's."""
    rules: Sequence[_Rule]

    def first_match(self, vowel: Vowel) -> tuple[int, str] | None:
        """Return the line and the class of the rule that decides, if any does."""
        if self.source == IPA:
            return 0, to_ipa(vowel.label.vowel, vowel.recording.alphabet, vowel.label.stress)
        facts = _facts(vowel, in_arpabet=self.source in SHIPPED)
        for line, result, conditions in self.rules:
            if all(condition.holds(facts) for condition in conditions):
                return line, result
        return None


def read_rules(source: str) -> Rules:
    """`source` is `labov`, `wells`, `ipa`, or the path of a table."""
    if (name := source.casefold()) == IPA:
        return Rules(IPA, ())
    path = Path(__file__).with_name("rules") / f"{name}.csv" if name in SHIPPED else Path(source)
    if not path.exists():
        raise UserError(
            f"--recode {source}: no such file. Give labov, wells, ipa or a table of rules."
        )
    try:
        table = read_table(path, known=_COLUMNS, required=["class"])
    except NoHeader as error:
        raise UserError(f"{error} Rules are a table such as `class,vowel,after`.") from None
    problems, rules = Problems(), []
    for column in sorted(table.headings.keys() - _COLUMNS.keys()):
        remedy = did_you_mean(column, _COLUMNS) or f"Choose from {', '.join(_COLUMNS)}."
        problems.add(f"{path}: a rule cannot ask about {table.headings[column]!r}. {remedy}")
    for row in table.rows:
        # R writes an empty cell as NA, and pandas a stress of 1 as 1.0.
        filled = {c: cell for c in _CONDITIONS if (cell := row.cells.get(c, "")) not in ("", "NA")}
        if "stress" in filled:
            filled["stress"] = filled["stress"].removesuffix(".0")
            if not re.fullmatch(r"(!?[0-9*]([ ,]+|$))+", filled["stress"]):
                problems.add(
                    f"{path}, line {row.line}: the stress is {filled['stress']!r}. Write 1, 2 or "
                    "0, with spaces between several."
                )
        if not row.cells["class"] or not filled:
            problems.add(
                f"{path}, line {row.line}: a rule needs a class and a condition. Fill them in, "
                "with * under `vowel` for any vowel."
            )
        conditions = [_condition(column, cell) for column, cell in filled.items()]
        rules.append(_Rule(row.line, row.cells["class"], conditions))
    if not rules:
        problems.add(f"{path}: has headings but no rules. Add a row for each.")
    problems.raise_if_any()
    return Rules(name if name in SHIPPED else source, rules)


def recoded(vowels: Sequence[Vowel], sets: Sequence[Rules]) -> list[str]:
    """Return each vowel's class under the first set that has one, or else its own label.

    The user hears of their rules that decide nothing, and of vowels that a shipped set lacks.
    """
    classes, used, unclassed = [], set(), set()
    for vowel in vowels:
        for rules in sets:
            if match := rules.first_match(vowel):
                used.add((rules.source, match[0]))
                classes.append(match[1])
                break
        else:
            unclassed.add(vowel.label.vowel)
            classes.append(vowel.label.vowel)
    for rules in sets:
        with Unused(rules.source) as unused:
            if rules.source not in SHIPPED:
                for rule in (r for r in rules.rules if (rules.source, r.line) not in used):
                    remedy = "Check its labels, and that no earlier rule takes its vowels."
                    unused.add("the rule decides no vowel", remedy, line=rule.line)
            elif unclassed:
                cause = f"has no class for {some_of(sorted(unclassed))}, so those labels stay"
                unused.add(cause, "Give rules of your own for them with another --recode.")
    return classes


def _condition(column: str, cell: str) -> _Condition:
    """A cell lists alternatives. A * in one stands for any letters, and a leading ! forbids it."""

    def pattern(names: Sequence[str]) -> re.Pattern[str] | None:
        # The atomic groups keep a name with many stars from backtracking for ever.
        spelt = []
        for name in names:
            first, *others = map(re.escape, name.split("*"))
            middle = "".join(f"(?>.*?{part})" for part in others[:-1])
            spelt.append(first + middle + "".join(f".*{last}" for last in others[-1:]))
        return re.compile("|".join(spelt)) if names else None

    if column == "word":
        cell = cell.casefold().replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
    names = cell.replace(",", " ").split()
    wanted = pattern([name for name in names if name[0] != "!"])
    return _Condition(column, wanted, pattern([name[1:] for name in names if name[0] == "!"]))


def _facts(vowel: Vowel, in_arpabet: bool) -> Facts:
    """The shipped rules are in ARPAbet, and a user's are in the labels of their own TextGrids."""

    def names(neighbour: Neighbour) -> set[str]:
        if not neighbour.is_in_word:
            return {WORD_EDGE}
        label = to_arpabet(neighbour.label, neighbour.alphabet) if in_arpabet else neighbour.label
        return {label, *neighbour.classes}

    return {
        "vowel": [vowel.arpabet] if in_arpabet else [vowel.label.vowel, vowel.phone.label],
        "stress": [vowel.label.stress],
        "before": names(vowel.before),
        "after": names(vowel.after),
        "word": [plain_word(vowel.phone.word)],
    }
