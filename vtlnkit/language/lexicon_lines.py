"""The lines of a lexicon or a word list, each split into its word and the fields after it."""

import re
from dataclasses import dataclass
from pathlib import Path

from vtlnkit.corpus.table import NoHeader, parse_number, read_table
from vtlnkit.corpus.text import numbered_lines
from vtlnkit.corpus.words import is_filler
from vtlnkit.errors import UserError
from vtlnkit.unused import Unused

_TRAILING_COMMENT = re.compile(r"\s(#|;;).*")
_FIRST_FIELD = re.compile(r"<[^<>\t]+>(?=\s)|\[[^\[\]\t]+\](?=\s)|[^ \t]+")
# For each mark that may end the word, as the comma does in Britfone, a line's word and its rest.
# The comma of a word such as 1,000 is no such mark.
_MARKED_LINES = {
    mark: re.compile(rf'(?:"([^"]+)"|(\S[^\s{mark}]*?))\s*(?!(?<=\d),\d{{3}} )[{mark}]{after}(.*)')
    for mark, after in {",": "", ";": "", "|": "", "=": ">?", ":": r"\s"}.items()
}
_COLUMNS = {
    "word": ("words", "headword", "orthography", "spelling"),
    "phones": (
        "pronunciation",
        "pronunciations",
        "pron",
        "phonemes",
        "transcription",
        "ipa",
        "arpabet",
    ),
}
_HEADER = re.compile(
    rf"(head)?words?\W+({'|'.join(['phones', *_COLUMNS['phones']])}|count|freq|frequency)(\W.*)?",
    re.IGNORECASE,
)
_BETWEEN_SLASHES = re.compile(r"\s*/([^/]+)/\s*")
_LINES_WITH_A_HEADER = 10
_LINES_SAMPLED = 1000
_IN_QUOTES = re.compile(r'"([^"]*)"')


@dataclass(slots=True)
class Entry:
    number: int
    """The number of the entry's line in the file, counted from 1."""
    word: str
    rest: str
    """What follows the word, with its tabs."""
    fields: list[str]
    """The parts of `rest`, which the reader of a lexicon cuts down to the phones."""


def read_entries(path: Path, *, words_only: bool = False) -> list[Entry]:
    """The lines that are neither comments nor a table's header.

    With `words_only`, the caller has no use for further columns, so they are not reported.
    """
    numbered = numbered_lines(path, comments=("#", ";;"), latin1_lines=True)
    entries = [_entry(number, line) for number, line in numbered]
    if (rows := _table_rows(path, entries)) is not None:
        entries = rows
    elif entries and _HEADER.fullmatch((entries[0].word + entries[0].rest).strip('"')):
        del entries[0]
    sample = entries[:: len(entries) // _LINES_SAMPLED + 1]
    if mark := next((mark for mark in _MARKED_LINES if _ends_the_words(mark, sample)), None):
        with Unused(path) as unused:
            entries = _split_at_mark(mark, entries, unused, words_only=words_only)
    _split_at_other_spaces(entries)
    for entry in entries:
        if inside := _BETWEEN_SLASHES.fullmatch(entry.rest):
            entry.fields = inside[1].split()
    return entries


def _entry(number: int, line: str) -> Entry:
    line = _TRAILING_COMMENT.sub("", line).rstrip()
    word = _FIRST_FIELD.match(line)
    assert word
    rest = line[word.end() :]
    return Entry(number, word[0], rest, rest.split())


def _table_rows(path: Path, entries: list[Entry]) -> list[Entry] | None:
    """The entries of a spreadsheet that has headings for the words and their phones."""
    opening = " ".join(entry.word + entry.rest for entry in entries[:_LINES_WITH_A_HEADER]).lower()
    named = set(re.findall(r"\w+", opening))
    if any(named.isdisjoint((name, *synonyms)) for name, synonyms in _COLUMNS.items()):
        return None
    try:
        table = read_table(path, known=_COLUMNS, required=list(_COLUMNS))
    except NoHeader:
        return None
    if nameless := [row.line for row in table.rows if not row.cells["word"]]:
        raise UserError(f"{path}, line {nameless[0]}: the word is empty. Write it on every row.")
    # The tab tells a later step that a word with a space in it is a phrase.
    return [_entry(row.line, "{word}\t{phones}".format_map(row.cells)) for row in table.rows]


def _ends_the_words(mark: str, entries: list[Entry]) -> bool:
    """Whether it follows the word on most lines. On a few, it is a part of the word or a phone."""
    marked = sum(bool(_MARKED_LINES[mark].match(entry.word + entry.rest)) for entry in entries)
    if mark != ":":
        return 2 * marked > len(entries)
    # The colon of a label such as `a:` marks its length, and the phone then has one too.
    return marked == len(entries) and not any(
        entry.word.endswith(":") and "".join(entry.fields).endswith(":") for entry in entries
    )


def _split_at_mark(
    mark: str, entries: list[Entry], unused: Unused, *, words_only: bool
) -> list[Entry]:
    """A line without the mark stays as it is. One with several words before it is left out."""
    rows, kept_entries = [], []
    for entry in entries:
        line = entry.word + entry.rest
        found = _MARKED_LINES[mark].match(line)
        word = (found[1] or found[2]) if found else line.partition(mark)[0]
        if mark in line and len(word.split()) != 1:
            unused.add(
                "is left out, since it is not one word, and transcripts are split at spaces",
                "List its words one by one.",
                line=entry.number,
                value=word,
            )
            continue
        kept_entries.append(entry)
        if found:
            entry.word = word.strip()
            parts = found[3].split(mark) if mark in ",;|" else [found[3]]
            rows.append((entry, [_unquoted(part.strip()) for part in parts if part.strip()]))
    has_a_cell_for_each_phone = all(len(cell.split()) <= 1 for _, cells in rows for cell in cells)
    for entry, cells in rows:
        # Numbers before the phones are probabilities, which a later step knows.
        phones = next((n for n, cell in enumerate(cells) if parse_number(cell) is None), 0)
        kept = len(cells) if has_a_cell_for_each_phone else phones + 1
        if cells[kept:] and not words_only:
            unused.add(
                f"follows a second {mark!r}, and is not read",
                "Write one pronunciation on each line, with spaces between its phones.",
                line=entry.number,
                value=cells[kept],
            )
        entry.rest = " " + " ".join(cells[:kept])
        entry.fields = entry.rest.split()
    return kept_entries


def _unquoted(cell: str) -> str:
    return found[1] if (found := _IN_QUOTES.fullmatch(cell)) else cell


def _split_at_other_spaces(entries: list[Entry]) -> None:
    """A no-break or ideographic space is part of a word, unless phones follow it."""
    spaced = [entry for entry in entries if len(entry.word.split()) > 1 or entry.word[-1].isspace()]
    phones = {phone for entry in entries for phone in entry.fields} if spaced else set()
    for entry in spaced:
        word, *parts = entry.word.split()
        is_separator = 2 * len(spaced) > len(entries) > 1 or not entry.fields
        if not is_filler(entry.word) and (is_separator or phones.issuperset(parts)):
            entry.rest = entry.word[len(word) :] + entry.rest
            entry.word, entry.fields = word, entry.rest.split()
