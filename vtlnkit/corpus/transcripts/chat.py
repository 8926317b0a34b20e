"""CHAT, the format of CHILDES and TalkBank (MacWhinney 2000).

A main line is `*CHI:`, the words with their codes, and perhaps a *bullet* with its start and end in
milliseconds. Lines with `%` depend on it and are not speech. Lines with `@` are headers.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from vtlnkit.corpus.ages import in_years
from vtlnkit.corpus.groups import check_gender_and_age
from vtlnkit.corpus.transcripts.transcript import (
    Passage,
    Transcript,
    WrittenTurn,
    tiers_by_speaker,
)
from vtlnkit.errors import UserError
from vtlnkit.unused import Unused

_MAIN_LINE = re.compile(r"\*([^\s:]+):(.*)", re.DOTALL)
# CLAN shows the control character as a dot, which is what a copy of its window has.
_BULLET = re.compile(r'[\x15\u2022](?:%\w+:_?"[^"]*"_)?(\d{1,9})_(\d{1,9})-?[\x15\u2022]')
_CODES = re.compile(r"\[[^\[\]]*\]|\x15[^\x15]*\x15|[<>\x15]")
_REPEATED = re.compile(r"(<[^<>]*+>|(?<!\S)[^\s<>\[\]]++)\s*+\[x (\d{1,2})\]")
_STUTTER = re.compile("\u21ab([^\u21ab]*)\u21ab")
# Inside a word: what was not pronounced, the kind of word, and marks of length, pitch and overlap.
_IN_A_WORD = re.compile(
    r"\([^()]*\)|@.*|[:^\u02c8\u02cc\u02d0\u00b0\u2021\u201e\u204e\u2047\u2190-\u27ff]"
)
_SHORTEST_ROOM_SECONDS = 0.1
_ID_FIELDS = {"age": 3, "gender": 4, "role": 7}


class _Line(NamedTuple):
    number: int
    turn: WrittenTurn
    span: tuple[float, float] | None


def is_chat(lines: Sequence[str]) -> bool:
    return any(line.startswith(("@Begin", "@Participants:")) for line in lines[:20])


def read_chat(path: Path, lines: Sequence[str]) -> Transcript:
    """A speaker is named by their code. Lines without bullets share the time between two with."""
    said, speakers = [], {}
    with Unused(path) as unused:
        for number, line in _whole_lines(lines):
            if found := _MAIN_LINE.fullmatch(line):
                times = [int(ms) / 1000 for bullet in _BULLET.findall(line) for ms in bullet]
                span = (times[0], times[-1]) if times else None
                said.append(_Line(number, WrittenTurn(found[1], _spoken(found[2])), span))
            elif line.startswith("@ID:") and line.count("|") >= max(_ID_FIELDS.values()):
                cells = [cell.strip() for cell in line.split("|")]
                known = {key: cells[index] for key, index in _ID_FIELDS.items() if cells[index]}
                if "age" in known:
                    known["age"] = in_years(known["age"].rstrip(".;"))
                check_gender_and_age(known.get("gender", ""), known.get("age", ""), unused, number)
                speakers[cells[2]] = known
            elif line[0] not in "@%":
                remedy = "Start it with *, % or @, or with a tab if it continues a line."
                unused.add("is no line of CHAT, so it is left out", remedy, line=number, value=line)
        if not said:
            raise UserError(f"{path}: has no line such as `*CHI:`. Check that it is a CHAT file.")
        passages = list(_passages([line for line in said if line.turn.text], unused))
    return Transcript(passages, tiers_by_speaker(passages), speakers=speakers)


def _whole_lines(lines: Sequence[str]) -> list[tuple[int, str]]:
    """The lines with their numbers. One that starts with white space continues the one before."""
    parts: list[tuple[int, list[str]]] = []
    for number, line in enumerate(lines, start=1):
        if text := line.strip():
            if not parts or not line[0].isspace() or _MAIN_LINE.match(text):
                parts.append((number, []))
            parts[-1][1].append(text)
    return [(number, " ".join(texts)) for number, texts in parts]


def _passages(lines: Sequence[_Line], unused: Unused) -> Iterator[Passage]:
    runs = [list(run) for _, run in groupby(lines, lambda line: line.span is None)]
    reached = 0.0
    for run, following in zip(runs, [*runs[1:], []], strict=False):
        if run[0].span:
            timed = [Passage((line.turn,), *line.span) for line in run if line.span]
            reached = max(reached, *(passage.end or 0.0 for passage in timed))
            yield from timed
            continue
        end = following[0].span[0] if following and following[0].span else None
        if end is None or end - reached >= _SHORTEST_ROOM_SECONDS:
            yield Passage(tuple(line.turn for line in run), reached, end)
            continue
        for line in run:
            cause = "has no bullet, and its neighbours leave it no time, so it is left out"
            unused.add(cause, "Give it a bullet in CLAN.", line=line.number, value=line.turn.text)


def _spoken(text: str) -> str:
    """The words as they were said: with repetitions and slips, and without corrections.

    A fragment gets a hyphen, and speech that was not transcribed is `xxx`.
    """
    # `no [x 3]` is "no no no".
    text = _REPEATED.sub(lambda found: f"{found[1]} " * int(found[2]), text)
    plain = _STUTTER.sub(r"\1- ", _CODES.sub(" ", _BULLET.sub(" ", text)))
    words = []
    for token in plain.split():
        # These are events, another speaker's interjections, omitted words and terminators.
        if token.startswith(("&=", "&*", "&{", "&}", "0", "+")):
            continue
        word = _IN_A_WORD.sub("", token)
        if word.startswith("&-") or word in ("&uh", "&um"):
            word = word.lstrip("&-")
        elif word.startswith("&"):
            word = word.lstrip("&+~") + "-"
        elif word in ("www", "xx", "yy"):
            word = "xxx"
        words += [part for part in re.split("[+_]", word) if any(map(str.isalnum, part))]
    return " ".join(words)
