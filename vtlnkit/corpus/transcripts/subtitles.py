"""Subtitles in SubRip (SRT) and WebVTT. Each cue is a line of two times, and the text below it."""

import html
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from vtlnkit.corpus.transcripts.speaker_labels import labelled_turns
from vtlnkit.corpus.transcripts.transcript import (
    Passage,
    Transcript,
    WrittenTurn,
    parse_time,
    tiers_by_speaker,
)
from vtlnkit.errors import UserError
from vtlnkit.unused import Unused

# Word processors turn the arrow's hyphens into a dash, or all of it into one character.
_ARROW = r"(?:[-\u2013\u2014]{1,2}>|[\u2192\u27f6\uf0e0])"
_TIMES = re.compile(rf"\s*+(\d+:[\d:.,]++)\s*+{_ARROW}\s*+(\d+:[\d:.,]++)(?:\s.*)?")
_LINE_BREAK = re.compile(r"(?i:<br\s*/?>)|\\N")
_VOICE = re.compile(r"<v(?:\.[^\s<>]*+)?\s++([^<>]*+)>")
# Other angle brackets stay, since they may hold a note such as <cutoff>.
_STYLE = re.compile(
    r"</?(?:[biucv]|font|ruby|rt|lang|span)(?:[.\s][^<>]*+)?>|<[\d:.]++>|\{\\[^{}]*+\}",
    re.IGNORECASE,
)
_CHANGE_OF_SPEAKER = re.compile(r"^\s*+(?:[-\u2013\u2014](?!\d)|>>)\s*+", re.MULTILINE)
_HEADERS = ("WEBVTT", "NOTE", "STYLE", "REGION")


class _Cue(NamedTuple):
    line: int
    start: float
    end: float
    texts: list[str]


def has_cues(lines: Sequence[str]) -> bool:
    return any(_TIMES.fullmatch(line) for line in lines[:20])


def read_subtitles(path: Path, lines: Sequence[str]) -> Transcript:
    """Speakers are named by WebVTT's `<v Anna>`, or by labels such as `ANNA:`."""
    with Unused(path) as unused:
        cues = _cues(lines, unused)
        if not cues:
            raise UserError(
                f"{path}: has no line such as `00:00:01,000 --> 00:00:02,500`. Check that it "
                "holds subtitles."
            )
        if any("<c>" in line for line in lines):
            cues = _without_rolled_lines(cues)
        texts = [_LINE_BREAK.sub("\n", "\n".join(cue.texts)) for cue in cues]
        if any(map(_VOICE.search, texts)):
            turns = [_voiced_turns(text) for text in texts]
        else:
            turns = labelled_turns([_plain(text) for text in texts])
        passages = []
        for cue, text, found in zip(cues, texts, turns, strict=True):
            said = tuple(WrittenTurn(who, " ".join(words.split())) for who, words in found if words)
            if len(_CHANGE_OF_SPEAKER.findall(_STYLE.sub("", text))) > max(len(said), 1):
                unused.add(
                    "a dash marks a second speaker without a name, so both count as one",
                    "Put a label such as `Anna:` before each turn.",
                    line=cue.line,
                )
            if said:
                passages.append(Passage(said, cue.start, cue.end))
    return Transcript(passages, tiers_by_speaker(passages))


def _cues(lines: Sequence[str], unused: Unused) -> list[_Cue]:
    cues: list[_Cue] = []
    texts: list[str] | None = None
    for number, (line, following) in enumerate(zip(lines, [*lines[1:], ""], strict=True), start=1):
        times = _TIMES.fullmatch(line)
        start, end = map(parse_time, times.groups()) if times else (None, None)
        precedes_times = "-->" in following or _TIMES.fullmatch(following) is not None
        if start is not None and end is not None:
            cues.append(_Cue(number, start, end, texts := []))
        elif times or "-->" in line:
            remedy = "Write them as in `00:00:01,000 --> 00:00:02,500`."
            cause = "cannot be read as two times, so its cue is left out"
            unused.add(cause, remedy, line=number, value=line.strip())
            texts = []
        elif not line:
            texts = None
        elif not line.strip() or (precedes_times and (texts is None or line.strip().isdigit())):
            # Before a cue's times stands its number or its name.
            continue
        elif texts is not None:
            texts.append(line.strip())
        else:
            if not line.startswith(_HEADERS):
                remedy = "Give it a line of times, or remove the empty line above it."
                unused.add("is in no cue, so it is left out", remedy, line=number, value=line)
            texts = []
    return cues


def _without_rolled_lines(cues: Sequence[_Cue]) -> list[_Cue]:
    """Automatic captions, which time each word with `<c>`, repeat a line as it rolls up."""
    kept, shown = [], ""
    for cue in cues:
        is_repeated = bool(cue.texts) and cue.texts[0] == shown
        kept.append(cue._replace(texts=cue.texts[is_repeated:]))
        shown = _STYLE.sub("", cue.texts[-1]) if cue.texts else shown
    return kept


def _voiced_turns(text: str) -> tuple[WrittenTurn, ...]:
    parts = ["", *_VOICE.split(text)]
    return tuple(
        WrittenTurn(html.unescape(name).strip(), _plain(said))
        for name, said in zip(parts[::2], parts[1::2], strict=True)
    )


def _plain(text: str) -> str:
    return _CHANGE_OF_SPEAKER.sub("", html.unescape(_STYLE.sub("", text))).strip()
