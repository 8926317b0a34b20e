"""Reading a transcript of any format. A `.txt` may hold several, and is known by its content."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from vtlnkit.corpus.audio import probe_audio
from vtlnkit.corpus.text import read_text
from vtlnkit.corpus.transcripts.chat import is_chat, read_chat
from vtlnkit.corpus.transcripts.columns import read_columns, timed_rows
from vtlnkit.corpus.transcripts.elan import read_elan
from vtlnkit.corpus.transcripts.plain_layouts import with_plain_labels
from vtlnkit.corpus.transcripts.praat import read_textgrid
from vtlnkit.corpus.transcripts.speaker_labels import labelled_turns, opening_label
from vtlnkit.corpus.transcripts.speaker_table import headed_turns, say_if_like_a_table
from vtlnkit.corpus.transcripts.subtitles import has_cues, read_subtitles
from vtlnkit.corpus.transcripts.transcript import Passage, Transcript, WrittenTurn
from vtlnkit.errors import UserError

SUFFIXES = (".textgrid", ".eaf", ".cha", ".lab", ".txt", ".vtt", ".srt")
"""The suffixes of transcripts, in lower case. If a recording has several, the first listed wins."""

# HTK's label files and TIMIT's transcripts start each line with two times.
_TIMED_LINE = re.compile(r"\d+\s+\d{4,}\s+(\D.*)")
_HTK_SILENCES = ("sil", "sp", "pau")


def read_transcript(
    path: Path, audio: Path, *, tiers: Sequence[str] = (), raw_rate: int | None = None
) -> Transcript:
    """The transcript of the recording `audio`, which has `raw_rate` Hz if it has no header.

    `tiers` names the tiers of speech. Without it, they are told from the others by their names,
    their times and what they depend on.
    """
    suffix = path.suffix.lower()
    if suffix == ".textgrid":
        return read_textgrid(path, _seconds(audio, raw_rate), tiers)
    if suffix == ".eaf":
        return read_elan(path, audio, tiers)
    lines = read_text(path).split("\n")
    if suffix == ".cha" or is_chat(lines):
        return read_chat(path, lines)
    if suffix in (".srt", ".vtt") or has_cues(lines):
        return read_subtitles(path, lines)
    filled = [line.strip() for line in lines if line.strip()]
    timed = [found[1] for found in map(_TIMED_LINE.fullmatch, filled) if found]
    if len(timed) == len(filled):
        text = " ".join(label for label in timed if label not in _HTK_SILENCES)
        return Transcript([Passage((WrittenTurn("", text),))])
    if rows := timed_rows(lines):
        return read_columns(path, rows, _seconds(audio, raw_rate), tiers)
    if turns := headed_turns(path, lines):
        return Transcript([Passage(turns)])
    say_if_like_a_table(path, lines)
    text = "\n".join(with_plain_labels(path, lines))
    (turns,) = labelled_turns([text])
    # A file of one turn has only one label, which counts if the speaker's folder bears it out.
    if (name := opening_label(turns[0].text)) and name.casefold() == audio.parent.name.casefold():
        turns = (WrittenTurn("", turns[0].text.partition(":")[2]), *turns[1:])
    return Transcript([Passage(turns)])


def _seconds(audio: Path, raw_rate: int | None) -> float | None:
    # A recording that cannot be read is reported by whoever needs its sound.
    with suppress(UserError):
        info = probe_audio(audio, raw_rate)
        return info.frames / info.sample_rate
    return None
