"""Choosing utterances by field (`where`), by split or by count, and speakers by list or fold."""

import csv
import difflib
import math
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from vtlnkit.corpus.ages import age_range, parse_age
from vtlnkit.corpus.groups import groups_within
from vtlnkit.corpus.messages import no_such_split, some_of
from vtlnkit.corpus.spec import Holdout
from vtlnkit.corpus.table import column_name, parse_number
from vtlnkit.corpus.text import numbered_lines
from vtlnkit.corpus.utterance import Corpus, Utterance
from vtlnkit.errors import Problems, UserError
from vtlnkit.unused import say_unused

# A label's age is rounded to three decimals.
_ROUNDING_YEARS = 0.001
_OWN_FIELDS = ("id", "speaker", "group")


def select(corpus: Corpus, where: Mapping[str, Sequence[str]], *, source: str) -> Corpus:
    """The utterances that match on every field. `source` names the corpus in messages."""
    if not where:
        return corpus
    fields = [*_OWN_FIELDS, *sorted({name for u in corpus.utterances for name in u.labels})]
    problems = Problems()
    kept, warnings = corpus.utterances, list(corpus.warnings)
    summaries = []
    for typed, wanted in where.items():
        field = typed if typed in fields else column_name(typed)
        if field not in fields:
            near = difflib.get_close_matches(field, fields, n=1)
            problems.add(
                f"{source}: `where` names the unknown field {typed!r}. "
                + (f"Did you mean {near[0]!r}? " if near else "")
                + f"This corpus has {', '.join(fields)}."
            )
            continue
        present = {value for u in corpus.utterances if (value := _value(u, field)) is not None}
        matches = {value: _matching(field, value, present) for value in wanted}
        chosen = set().union(*matches.values())
        exists = _describe(field, present)
        summaries.append(f"{field}: {some_of(wanted)}")
        if not chosen:
            problems.add(f"{source}: `where` with {summaries[-1]} selects nobody. {exists}")
        elif unmatched := [value for value, found in matches.items() if not found]:
            warnings.append(f"{source}: no utterance has {field} {some_of(unmatched)}. {exists}")
        kept = tuple(u for u in kept if _value(u, field) in chosen)
    problems.raise_if_any()
    if not kept:
        raise UserError(
            f"{source}: `where` selects nobody, because no utterance matches all of "
            f"{'; '.join(summaries)}. Each matches on its own, so drop or widen one."
        )
    return Corpus(kept, tuple(warnings))


def split_at_commas(corpus: Corpus, where: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
    """`boy,girl` is two values, unless an utterance has the whole of it, as with `Leeds, UK`.

    In such a list, a value that has a comma stands in double quotes.
    """
    split: dict[str, list[str]] = {}
    for field, values in where.items():
        names = (field, column_name(field))
        present = {_value(utterance, name) for utterance in corpus.utterances for name in names}
        split[field] = []
        for value in values:
            if (whole := unicodedata.normalize("NFC", value.strip())) in present:
                split[field].append(whole)
            else:
                rows = csv.reader(value.splitlines(), skipinitialspace=True)
                split[field] += (part.strip() for row in rows for part in row)
    return split


def hold_out(corpus: Corpus, holdout: Holdout, *, source: str) -> Corpus:
    """Deal the speakers into folds like cards, one group after another, and keep one side."""
    groups = {u.speaker: u.group or "" for u in corpus.utterances}
    if len(groups) < holdout.of:
        raise UserError(
            f"{source}: `holdout` cannot make {holdout.of} folds of {len(groups)} speaker(s). "
            "Lower `of`, or select more speakers."
        )
    speakers = sorted(groups, key=lambda speaker: (groups[speaker], speaker))
    held = set(speakers[holdout.fold - 1 :: holdout.of])
    kept = (u for u in corpus.utterances if (u.speaker in held) == (holdout.part == "held"))
    return Corpus(tuple(kept), corpus.warnings)


def keep_split(corpus: Corpus, path: Path, split: str | None) -> Corpus:
    """The utterances whose `split` label is the given one, in any letter case."""
    if split is None:
        return corpus
    kept = [u for u in corpus.utterances if u.labels.get("split", "").lower() == split.lower()]
    if not kept:
        splits = {u.labels["split"] for u in corpus.utterances if "split" in u.labels}
        raise UserError(*corpus.problems, *no_such_split(path, split, splits).problems)
    if unsplit := [u.id for u in corpus.utterances if not u.labels.get("split")]:
        say_unused(
            path,
            f"the split is empty for {some_of(unsplit)}, so no split has them",
            "Fill in the column `split` on every row.",
        )
    return replace(corpus, utterances=tuple(kept))


def listed_speakers(corpus: Corpus, listing: Path, *, source: str) -> Corpus:
    """The speakers that start the lines of a file, which may be a table such as `spk2utt`."""
    present = {utterance.speaker for utterance in corpus.utterances}
    lines = (line for _, line in numbered_lines(listing.expanduser(), comments=("#",)))
    listed = dict.fromkeys(line if line in present else line.split()[0] for line in lines)
    if present.isdisjoint(listed):
        raise UserError(
            f"{listing}: `speakers_in` selects nobody in {source}. Write one speaker on each "
            f"line. {_describe('speaker', present)}"
        )
    warnings = corpus.warnings
    if absent := [speaker for speaker in listed if speaker not in present]:
        warnings += (
            f"{listing}: lists speakers that are not selected in {source}: {some_of(absent)}.",
        )
    return Corpus(tuple(u for u in corpus.utterances if u.speaker in listed), warnings)


def first_of_each_speaker(corpus: Corpus, count: int) -> Corpus:
    taken: Counter[str] = Counter()
    kept = []
    for utterance in corpus.utterances:
        taken[utterance.speaker] += 1
        if taken[utterance.speaker] <= count:
            kept.append(utterance)
    return Corpus(tuple(kept), corpus.warnings)


def _value(utterance: Utterance, field: str) -> str | None:
    return getattr(utterance, field) if field in _OWN_FIELDS else utterance.labels.get(field)


def _matching(field: str, wanted: str, present: Collection[str]) -> set[str]:
    """The values in the corpus that one value of a filter selects."""
    wanted = unicodedata.normalize("NFC", wanted)
    if field == "group":
        groups = {group.casefold() for group in groups_within(wanted)}
        return {value for value in present if value.casefold() in groups}
    if field == "age" and (span := _bounds(wanted, parse_age) or age_range(wanted)):
        bands = ((value, age_range(value)) for value in present)
        low, high = span[0] - _ROUNDING_YEARS, span[1] + _ROUNDING_YEARS
        return {value for value, band in bands if band and low <= band[0] and band[1] <= high}
    # Ids are text: speaker 1 is not speaker 001. In a label, age 6 is age 6.0.
    number = None if field in _OWN_FIELDS else parse_number(wanted)
    bounds = _bounds(wanted) if number is None else (number, number)
    if bounds is None:
        return {wanted} if wanted in present else set()
    low, high = bounds
    return {v for v in present if (n := parse_number(v)) is not None and low <= n <= high}


def _bounds(
    text: str, parse: Callable[[str], float | None] = parse_number
) -> tuple[float, float] | None:
    """The ends of `5..49`, `5..` or `..49`; None if the text is no range."""
    first, dots, last = (part.strip() for part in text.partition(".."))
    low = parse(first) if first else -math.inf
    high = parse(last) if last else math.inf
    return (low, high) if dots and low is not None and high is not None else None


def _describe(field: str, present: Collection[str]) -> str:
    if not present:
        return f"This corpus states no {field}; select by speaker, or add it to the tables."
    ordered = sorted(present, key=lambda value: (parse_number(value) or 0.0, value))
    return f"The values of {field} are {some_of(ordered, most=12)}."
