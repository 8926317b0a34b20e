"""Plain text for language models, cleaned as transcripts are, as an array of word ids."""

import re
from array import array
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np

from vtlnkit.arrays import Ints
from vtlnkit.corpus.cleaning import TranscriptCleaner
from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.text import text_pieces
from vtlnkit.corpus.words import spoken_words
from vtlnkit.errors import UserError
from vtlnkit.language.limits import MOST_TEXT_WORDS
from vtlnkit.language.ngram_table import MARKERS
from vtlnkit.progress import Progress

START_ID, END_ID, UNKNOWN_ID = range(len(MARKERS))

_ARPA_HEADER = re.compile(r"^\\data\\\s+ngram\s", re.MULTILINE)
_LEADING_ID = re.compile(r"^[ \t]*(\S+)", re.MULTILINE)
_TRAILING_ID = re.compile(r"\(([^()\s]+)\)[ \t]*$", re.MULTILINE)
_FEWEST_LINES_WITH_IDS = 5
_LINE_BREAK_IN_A_PARAGRAPH = re.compile(r"(?<=\S)[ \t]?\n(?=[ \t]*\S)")
_SENTENCE_END = re.compile(
    # Not the full stop of an initial or of a title such as Mr. or Mrs., nor one before lower case.
    r"((?:[!?\u061f\u0964]|\.(?<!\b[A-HJ-Z]\.)(?<!\b[DMS][rst]\.)(?<!\bMrs\.))"
    r"[\"'\u2019\u201d\u00bb)_]*[ \t]+(?=[^a-z])|[\u3002\uff01\uff1f])"
)
_LONG_SENTENCE_WORDS = 100


@dataclass(frozen=True)
class Text:
    words: tuple[str, ...]
    """`<s>`, `</s>` and `<unk>`, and then the others."""
    ids: Ints
    """int32: `<s>`, the words and `</s>` of each sentence in turn."""

    @property
    def sentence_count(self) -> int:
        return int(np.count_nonzero(self.ids == END_ID))

    @property
    def word_count(self) -> int:
        return len(self.ids) - 2 * self.sentence_count


def read_sentences(
    paths: Sequence[Path],
    progress: Progress,
    *,
    known_words: Collection[str] = (),
    prose: bool = False,
    clean: bool = True,
) -> Text:
    """A line is a sentence. In `prose`, sentences end at full stops and blank lines instead.

    A file with utterance ids or with no full stops is never prose. Cleaning leaves the
    `known_words` as they are written.
    """
    pieces, tokens = [], 0
    for path in paths:
        for piece in _sentence_lines(path, prose, progress):
            tokens += len(piece.split())
            if tokens > MOST_TEXT_WORDS:
                raise UserError(
                    f"{path}: brings the text to over {MOST_TEXT_WORDS:,} words, which is the "
                    "limit. Use less text, or a pruned ARPA file from a tool such as KenLM."
                )
            pieces.append(piece)

    def lines() -> Iterator[list[str]]:
        return ([line] for piece in pieces for line in piece.split("\n") if line)

    cleaner = TranscriptCleaner(lines(), known_words) if clean else None
    index = defaultdict(count(len(MARKERS)).__next__, {w: n for n, w in enumerate(MARKERS)})
    ids = array("i")
    for line in lines():
        if words := cleaner.clean(line) if cleaner else spoken_words(line[0]):
            ids.append(START_ID)
            ids.extend(map(index.__getitem__, words))
            ids.append(END_ID)
    names = some_of(map(str, paths), most=3)
    if not ids:
        raise UserError(f"{names}: there are no words. Give text with a sentence on each line.")
    text = Text(tuple(index), np.frombuffer(ids, np.int32))
    if cleaner and cleaner.changes:
        progress.note(
            f"{names}: punctuation and notes in brackets are left out, as in transcripts "
            f"({some_of((repr(token[:40]) for token in cleaner.changes), most=3)})."
        )
    if text.word_count > _LONG_SENTENCE_WORDS * text.sentence_count and not prose:
        progress.warn(
            f"{names}: a line counts as a sentence, and these have "
            f"{text.word_count // text.sentence_count:,} words on average. Put each sentence on "
            "a line of its own, or use `vtlnkit lm --prose`."
        )
    return text


def _sentence_lines(path: Path, prose: bool, progress: Progress) -> Iterator[str]:
    """The file's pieces, less the utterance ids of a Kaldi `text` or a Sphinx transcription."""
    pattern = None
    for number, piece in enumerate(text_pieces(path)):
        if number == 0:
            if _ARPA_HEADER.search(piece):
                raise UserError(
                    f"{path}: this is an ARPA language model, not a text. Give it as `arpa` in a "
                    "recipe, or with --arpa."
                )
            if pattern := _id_pattern(path, piece):
                progress.note(
                    f"{path}: each line has an utterance id, such as "
                    f"{pattern.findall(piece)[0]!r}, which is left out."
                )
        if pattern:
            yield pattern.sub("", piece)
        elif prose and _SENTENCE_END.search(piece.replace("\n", " ")):
            yield _SENTENCE_END.sub("\\1\n", _LINE_BREAK_IN_A_PARAGRAPH.sub(" ", piece))
        else:
            yield piece


def _id_pattern(path: Path, piece: str) -> re.Pattern[str] | None:
    """Ids are on every line, all differ, have a digit in them, and are mostly not words too."""
    lines = len(_LEADING_ID.findall(piece))
    if lines and path.name == "text" and path.with_name("wav.scp").exists():
        return _LEADING_ID
    for pattern in (_LEADING_ID, _TRAILING_ID):
        ids = set(pattern.findall(piece))
        if len(ids) == lines >= _FEWEST_LINES_WITH_IDS and all(re.search(r"\d", n) for n in ids):
            also_words = ids.intersection(pattern.sub("", piece).split())
            return pattern if 2 * len(also_words) < len(ids) else None
    return None
