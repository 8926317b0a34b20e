"""A folder of audio with a transcript beside each file.

This is the layout of the Montreal Forced Aligner. A speaker is named by the transcript, or else by
a subfolder.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count, groupby
from pathlib import Path

from vtlnkit.corpus.folders import speaker_folder
from vtlnkit.corpus.groups import group_of
from vtlnkit.corpus.ids import id_from_stem
from vtlnkit.corpus.messages import no_such_split, own_speakers
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.textgrid import Tier
from vtlnkit.corpus.transcripts.beside import (
    UNTIMED_SUFFIXES,
    FolderTranscripts,
    say_what_is_unread,
    transcripts_beside,
)
from vtlnkit.corpus.transcripts.formats import SUFFIXES, read_transcript
from vtlnkit.corpus.transcripts.speaker_labels import is_placeholder
from vtlnkit.corpus.transcripts.transcript import Transcript
from vtlnkit.corpus.utterance import Corpus, Utterance
from vtlnkit.errors import UserError
from vtlnkit.unused import reporting_unused

OWN_LABELS = ("textgrid", "transcript", "tier")
"""The labels that say where an utterance is written, and nothing of the speech."""


def is_at(path: Path) -> bool:
    """Whether most of the audio has a transcript beside it."""
    beside = transcripts_beside(path)
    return 2 * sum(map(bool, beside.values())) > len(beside)


def is_partly_at(path: Path) -> bool:
    return any(transcripts_beside(path).values())


def read(path: Path, spec: CorpusSpec, *, transcripts: bool) -> Corpus:
    root = path / (spec.split or "")
    if spec.split is not None and not root.is_dir():
        raise no_such_split(path, spec.split, (folder.name for folder in path.glob("[!.]*/")))
    beside = transcripts_beside(root)
    if not beside:
        raise UserError(f"{root}: no audio files in this folder. Check `path` and `corpus`.")
    ids = _recording_ids(root, list(beside))
    reading, rejected = FolderTranscripts(spec), {}
    for audio, files in beside.items():
        try:
            # Even without transcripts, the other formats give the times and the speakers.
            reading.add(audio, files)
        except UserError as error:
            if transcripts or files[0].suffix.lower() not in UNTIMED_SUFFIXES:
                rejected[ids[audio]] = str(error)
    folders = {
        audio: speaker_folder(audio.relative_to(root).parent.parts, spec.speaker_folder)
        for audio in beside
    }
    names = _speaker_names(reading, {audio: folders[audio] or ids[audio] for audio in beside})
    utterances: list[Utterance] = []
    unnamed = False
    for audio in (audio for audio in beside if ids[audio] not in rejected):
        speaker = folders[audio] or ids[audio]
        recording = Utterance(ids[audio], speaker, audio, labels=_labels(audio, beside, reading))
        found = [recording]
        if audio in reading.used:
            found = list(_utterances(recording, reading.used[audio][1], names[audio]))
        if not transcripts:
            found = [replace(u, words=None, turns=()) if u.end is None else u for u in found]
        unnamed |= not folders[audio] and any(u.speaker == speaker and not u.turns for u in found)
        utterances += found
    if transcripts:
        say_what_is_unread(root, beside, reading)
    remedy = "Give each speaker a folder or a tier."
    warnings = (own_speakers(root, remedy),) if unnamed else ()
    return Corpus(tuple(utterances), warnings, tuple(rejected.values()), rejected=rejected)


def tiers_of_transcript(utterance: Utterance) -> Sequence[Tier]:
    """All the tiers of the transcript beside the utterance's recording, in the recording's time."""
    written = utterance.labels.get("textgrid") or utterance.labels.get("transcript")
    if not written or Path(written).suffix.lower() not in SUFFIXES:
        return ()
    # Its faults were reported when the corpus was read.
    with reporting_unused(lambda _: None):
        return read_transcript(Path(written), utterance.path, raw_rate=utterance.raw_rate).tiers


def _recording_ids(root: Path, recordings: Sequence[Path]) -> dict[Path, str]:
    """The stems; if one repeats, the paths below `root`; if one still does, with their suffixes."""
    below = ["_".join(audio.relative_to(root).parts) for audio in recordings]
    for names in ([audio.stem for audio in recordings], [Path(name).stem for name in below], below):
        ids = list(map(id_from_stem, names))
        if len(set(ids)) == len(ids):
            break
    return dict(zip(recordings, ids, strict=True))


def _labels(
    audio: Path, beside: Mapping[Path, list[Path]], reading: FolderTranscripts
) -> dict[str, str]:
    """The file whose tiers an aligned TextGrid keeps. A TextGrid counts even without speech."""
    file, found = reading.used.get(audio, (None, None))
    if file and found and found.tiers and file.suffix.lower() != ".textgrid":
        return {"transcript": str(file)}
    grids = [file for file in beside[audio] if file.suffix.lower() == ".textgrid"]
    return {"textgrid": str(grids[0])} if grids else {}


def _speaker_names(
    reading: FolderTranscripts, owners: Mapping[Path, str]
) -> dict[Path, dict[str, str]]:
    """For each recording, the speaker that each name in its transcript stands for.

    `owners` has each recording's folder or id, which is the speaker of whatever has no name.
    """
    written = {
        audio: {turn.speaker for passage in found.passages for turn in passage.turns} - {""}
        for audio, (_, found) in reading.used.items()
    }
    tiers = {
        audio: {passage.tier for passage in found.passages} - {""}
        for audio, (_, found) in reading.used.items()
    }
    # One tier of one name in the folders of several speakers does not name a speaker.
    is_one_tier = len(set().union(*tiers.values())) == 1
    is_one_tier &= len({audio.parent for audio in tiers if tiers[audio]}) > 1
    places = Counter(name for name, _ in {(n, owners[a]) for a in written for n in written[a]})
    names: dict[Path, dict[str, str]] = {}
    for audio, (file, _) in reading.used.items():
        names[audio], suffix = {}, file.suffix.lower()
        is_alone = len(written[audio]) == len(tiers[audio]) == 1
        if is_alone and (is_one_tier or reading.spec.speaker_folder):
            continue
        for name in written[audio]:
            # `CHI` or `A` is someone else in the next recording. A TextGrid's tier never is.
            is_local = suffix == ".cha" or (suffix != ".textgrid" and is_placeholder(name))
            names[audio][name] = (
                f"{owners[audio]}_{name}" if is_local and places[name] > 1 else name
            )
    return names


def _utterances(
    recording: Utterance, transcript: Transcript, names: Mapping[str, str]
) -> Iterator[Utterance]:
    """Ids count through the whole transcript, unless it is one turn without times."""
    numbers = count(1)
    for passage in sorted(transcript.passages, key=lambda passage: passage.start):
        turns = []
        for name, said in groupby(passage.turns, lambda turn: turn.speaker):
            known = transcript.speakers.get(name, {})
            tier = passage.tier or name
            group = group_of(known.get("gender", ""), known.get("age", ""))
            turns.append(
                replace(
                    recording,
                    id=f"{recording.id}-{next(numbers):04d}",
                    speaker=names.get(name, recording.speaker),
                    words=tuple(word for turn in said for word in turn.text.split()),
                    group=group,
                    start=passage.start,
                    end=passage.end,
                    labels={**recording.labels, **known, **({"tier": tier} if tier else {})},
                )
            )
        is_whole = len(transcript.passages) == 1 and passage.end is None
        if len(turns) == 1:
            yield replace(turns[0], id=recording.id) if is_whole else turns[0]
            continue
        yield replace(
            recording,
            id=recording.id if is_whole else turns[0].id,
            words=tuple(word for turn in turns for word in turn.words or ()),
            start=passage.start,
            end=passage.end,
            turns=tuple(turns),
        )
