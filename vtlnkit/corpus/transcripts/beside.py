"""Which transcript belongs to which recording of a folder, and what is left unread."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from vtlnkit.corpus.folders import audio_below, files_below
from vtlnkit.corpus.ids import id_from_stem
from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.transcripts.formats import SUFFIXES, read_transcript
from vtlnkit.corpus.transcripts.speaker_labels import opening_label
from vtlnkit.corpus.transcripts.transcript import Transcript
from vtlnkit.errors import UserError
from vtlnkit.unused import reporting_unused, say_unused

_NOT_A_TRANSCRIPT = re.compile(r"readme|licen[cs]e|notes?$|lexicon|dict", re.IGNORECASE)
# Subtitles are often named like `talk.en.srt`.
_LANGUAGE = re.compile(r"\.[a-z]{2,3}(?:-\w+)?$")
UNTIMED_SUFFIXES = (".lab", ".txt")


def transcripts_beside(root: Path) -> dict[Path, list[Path]]:
    """Map each audio file below `root` to the transcripts that lie beside it, best first."""
    if not root.is_dir():
        return {}
    by_stem = defaultdict(list)
    for file in sorted(files_below(root, SUFFIXES), key=lambda f: SUFFIXES.index(f.suffix.lower())):
        stems = {file.stem}
        if file.suffix.lower() in (".srt", ".vtt"):
            stems.add(_LANGUAGE.sub("", file.stem))
        for stem in stems:
            by_stem[file.parent, id_from_stem(stem)].append(file)
    return {
        audio: by_stem.get((audio.parent, id_from_stem(audio.stem)))
        or by_stem.get((audio.parent, id_from_stem(audio.name)), [])
        for audio in audio_below(root)
    }


def tables_beside(root: Path) -> list[Path]:
    """The `.csv` and `.tsv` files that would be a recording's transcript with another suffix."""
    if not root.is_dir():
        return []
    stems = {(a.parent, id_from_stem(name)) for a in audio_below(root) for name in (a.stem, a.name)}
    tables = files_below(root, (".csv", ".tsv"))
    return sorted(file for file in tables if (file.parent, id_from_stem(file.stem)) in stems)


@dataclass
class FolderTranscripts:
    """What has been read of the transcripts of one folder."""

    spec: CorpusSpec
    used: dict[Path, tuple[Path, Transcript]] = field(default_factory=dict)
    """Maps each recording to the transcript file that is used for it, and that file's content."""
    unread_tiers: set[str] = field(default_factory=set)
    passed_over: list[Path] = field(default_factory=list)

    def add(self, audio: Path, files: Sequence[Path]) -> None:
        """Take the first of the `files` that has speech."""
        for file in files:
            found = self._read(file, audio)
            others = [other for other in files if other != file]
            if found.tiers and not self.spec.tiers and self._only_annotates(found, others, audio):
                self.unread_tiers |= {passage.tier for passage in found.passages}
                found = replace(found, passages=())
            self.unread_tiers |= set(found.unread_tiers)
            if found.passages:
                self.used[audio] = file, found
                self.passed_over += files[files.index(file) + 1 :]
                return

    def _read(self, file: Path, audio: Path) -> Transcript:
        return read_transcript(
            file, audio, tiers=self.spec.tiers, raw_rate=self.spec.raw_sample_rate
        )

    def _only_annotates(self, found: Transcript, others: Sequence[Path], audio: Path) -> bool:
        """Whether the tiers hold too few of a text file's words to stand in for it."""
        text = next((file for file in others if file.suffix.lower() in UNTIMED_SUFFIXES), None)
        # The faults of that file matter only if it comes to be used.
        with suppress(UserError), reporting_unused(lambda _: None):
            return text is not None and 2 * found.word_count < self._read(text, audio).word_count
        return False


def say_what_is_unread(
    root: Path, beside: Mapping[Path, list[Path]], reading: FolderTranscripts
) -> None:
    """Report the files and the tiers that had no effect. `beside` is from `transcripts_beside`."""

    def listed(files: Sequence[Path]) -> str:
        return some_of(str(file.relative_to(root)) for file in files)

    paired = {file for files in beside.values() for file in files}
    unpaired = (file for file in files_below(root, SUFFIXES) if file not in paired)
    if orphans := [file for file in unpaired if not _NOT_A_TRANSCRIPT.match(file.stem)]:
        remedy = "Give each transcript the stem of its audio file."
        say_unused(root, f"no audio beside {listed(orphans)}", remedy)
    if reading.passed_over:
        cause = (
            f"another transcript of the same audio is read, and not {listed(reading.passed_over)}"
        )
        say_unused(root, cause, "To use such a file, move the other one away.")
    transcripts = [found for _, found in reading.used.values()]
    spoken = {passage.tier for found in transcripts for passage in found.passages}
    if lacking := [name for name in reading.spec.tiers if name not in spoken]:
        cause = f"no transcript has labels on the tier {some_of(lacking)}, which `tiers` lists"
        say_unused(root, cause, f"The other tiers are {some_of(sorted(reading.unread_tiers))}.")
    elif reading.unread_tiers and not reading.spec.tiers:
        cause = f"the tiers {some_of(sorted(reading.unread_tiers))} are not read as speech"
        say_unused(root, cause, "To choose the tiers yourself, list them in `tiers`.")
    if unsure := [
        file
        for file, found in reading.used.values()
        if found.passages[0].end is None and opening_label(found.passages[0].turns[0].text)
    ]:
        cause = f"what may be a speaker's label is read as words at the start of {listed(unsure)}"
        say_unused(root, cause, "If it is one, remove it, or name the file's folder after it.")
