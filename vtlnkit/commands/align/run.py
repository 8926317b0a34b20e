"""A corpus aligned by a trained system, and the folder of results."""

import os
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import count, groupby
from pathlib import Path
from statistics import median
from typing import NamedTuple

from vtlnkit.commands import aligned_folder as names
from vtlnkit.commands.align.preparation import AlignRequest, prepare
from vtlnkit.commands.align.speakers import AlignSpeaker, DoubtfulStretch, SpeakerResult, shortened
from vtlnkit.commands.align.textgrids import recording_grid
from vtlnkit.commands.align.turns import timed_turns
from vtlnkit.commands.align.words import Vocabulary
from vtlnkit.commands.aligned_folder import (
    AlignedSpeech,
    Index,
    IndexedUtterance,
    Recording,
    phones_table,
    read_index,
    tsv,
)
from vtlnkit.corpus.audio import AudioInfo
from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.readers.folder import OWN_LABELS, tiers_of_transcript
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import UserError
from vtlnkit.executors import Executor
from vtlnkit.language.unknown_words import unknown_words_text
from vtlnkit.progress import Progress
from vtlnkit.report.text import counted, duration, seconds_text
from vtlnkit.store.keys import bytes_digest
from vtlnkit.store.output_folder import OutputFolder
from vtlnkit.store.ownership import folded_name

# Readers of tables, spreadsheets among them, have a limit on a cell.
_MOST_WORDS_IN_A_CELL = 1000


class Outcome(NamedTuple):
    summary: str
    aligned: int
    failed: int


def align_corpus(request: AlignRequest, executor: Executor, progress: Progress) -> Outcome:
    """Every utterance of the corpus ends in the table of phones or in that of failures."""
    folder = OutputFolder(request.out)
    if (
        request.lexicon
        and request.lexicon.resolve() == (folder.path / names.UNKNOWN_WORDS).resolve()
    ):
        raise UserError(
            f"{request.lexicon}: `align` writes this file. Give --lexicon a copy of it."
        )
    prepared = prepare(request, folder.cache, progress)
    vocabulary, utterances = prepared.vocabulary, prepared.corpus.utterances
    root, grid_names = _textgrid_names(utterances, folder.path)
    work, failed = AlignSpeaker(prepared.aligner, vocabulary), prepared.failed
    if conversations := [utterance for utterance in utterances if utterance.turns]:
        located = _align_all("finding the turns", work, conversations, executor, progress)
        turns, lost = timed_turns(located)
        utterances = (*(utterance for utterance in utterances if not utterance.turns), *turns)
        failed = failed + lost
    speakers = _align_all("aligning", work, utterances, executor, progress)

    aligned = [speech for speaker in speakers for speech in speaker.aligned]
    failed = sorted(failed + [failure for speaker in speakers for failure in speaker.failed])
    doubts = sorted((doubt for speaker in speakers for doubt in speaker.doubts), key=_urgency)
    summary = _summary(aligned, len(failed), doubts, vocabulary)
    # A speaker with a channel of their own is not in the others' audio.
    timed = [u for u in prepared.corpus.utterances if not u.turns and u.channel is None]
    index, grids = _textgrids(aligned, timed, prepared.audio, root, grid_names, request)
    outputs = (
        grids | _tables(speakers, doubts, failed, vocabulary) | {names.INDEX: index.as_bytes()}
    )
    if request.page:
        from vtlnkit.commands.align.page import alignment_page

        # The page plays a little around each utterance, where the audio may be damaged.
        try:
            outputs[names.PAGE] = alignment_page(
                speakers, doubts, failed, vocabulary, summary, executor
            )
        except UserError as error:
            progress.warn(f"{names.PAGE} is not written. {error}")
    _publish(folder, outputs, progress)
    return Outcome(summary, len(aligned), len(failed))


def _align_all(
    title: str,
    work: AlignSpeaker,
    utterances: Sequence[Utterance],
    executor: Executor,
    progress: Progress,
) -> list[SpeakerResult]:
    ordered = sorted(utterances, key=lambda u: u.speaker)
    groups = [list(group) for _, group in groupby(ordered, lambda u: u.speaker)]
    progress.begin(title, len(groups))
    started, speakers, warned = time.perf_counter(), [], defaultdict(list)
    for speaker in executor.map(work, groups):
        speakers.append(speaker)
        for warning in speaker.warnings:
            warned[warning].append(speaker.name)
        progress.advance()
    progress.end(title, time.perf_counter() - started)
    for warning, affected in warned.items():
        progress.warn(f"{some_of(affected)}: {warning}.")
    return speakers


def _urgency(doubt: DoubtfulStretch) -> tuple[bool, float]:
    """Disagreements of text and audio by their size, and then poor fits by their score."""
    if doubt.cause == "poor fit":
        return True, doubt.score or -100.0
    return False, -max(doubt.end - doubt.start, 0.3 * len(doubt.words))


def _summary(
    aligned: Sequence[AlignedSpeech],
    failed: int,
    doubts: Sequence[DoubtfulStretch],
    vocabulary: Vocabulary,
) -> str:
    speakers = {speech.utterance.speaker for speech in aligned}
    seconds = sum(end - start for speech in aligned for start, end, _ in speech.words)
    return (
        f"{counted(len(aligned), 'utterance')} of {counted(len(speakers), 'speaker')} aligned "
        f"({duration(seconds)} of speech), {failed:,} failed. Doubtful stretches: {len(doubts):,}. "
        f"Unknown words: {len(vocabulary.unknown):,}."
    )


def _tables(
    speakers: Sequence[SpeakerResult],
    doubts: Iterable[DoubtfulStretch],
    failed: Iterable[tuple[str, str]],
    vocabulary: Vocabulary,
) -> dict[str, bytes]:
    aligned = [speech for speaker in speakers for speech in speaker.aligned]
    speaker_of = {speech.utterance.id: speech.utterance.speaker for speech in aligned}
    doubt_rows = (
        (
            name,
            speaker_of[name],
            seconds_text(start),
            seconds_text(end),
            cause,
            shortened(words, _MOST_WORDS_IN_A_CELL),
            score,
        )
        for name, start, end, cause, words, score in doubts
    )
    speaker_rows = (
        (
            found.name,
            len(found.aligned),
            found.warp.alpha if found.warp else None,
            found.warp.kappa if found.warp else None,
            median(scores) if scores else None,
        )
        for found in speakers
        if found.aligned
        for scores in [[p.score for s in found.aligned for p in s.phones if p.score is not None]]
    )
    return {
        names.PHONES: phones_table(aligned),
        names.FAILED: tsv(
            ("id", "reason"), ((name, " ".join(why.split())) for name, why in failed)
        ),
        names.DOUBTFUL: tsv(
            ("id", "speaker", "start", "end", "cause", "words", "score"), doubt_rows
        ),
        names.SPEAKERS: tsv(("speaker", "utterances", "alpha", "kappa", "score"), speaker_rows),
        names.UNKNOWN_WORDS: unknown_words_text(vocabulary.unknown, vocabulary.counts).encode(),
    }


def _textgrid_names(utterances: Sequence[Utterance], out: Path) -> tuple[Path, dict[Path, Path]]:
    """The folder that holds all the audio, and each file's TextGrid, as a path below `out`."""
    recordings = sorted({utterance.path for utterance in utterances})
    root = Path(os.path.commonpath([_plain(path).parent for path in recordings] or [Path.cwd()]))
    if recordings and root.resolve() == out.resolve():
        raise UserError(
            f"{out}: TextGrids written here would be taken for the recordings' transcripts. "
            "Give --out a folder of its own."
        )
    grids, taken = {}, set()
    for path in recordings:
        stem = _plain(path).relative_to(root).with_suffix("")
        choices = (f"{stem}{f'-{n}' if n > 1 else ''}.TextGrid" for n in count(1))
        name = next(choice for choice in choices if folded_name(choice) not in taken)
        taken.add(folded_name(name))
        grids[path] = Path(name)
    return root, grids


def _plain(path: Path) -> Path:
    """Make a path absolute and free of `..`, which would lead out of the output folder.

    If the file itself is a link, the link is not followed.
    """
    return path.parent.resolve() / path.name if ".." in path.parts else path.absolute()


def _textgrids(
    aligned: Sequence[AlignedSpeech],
    timed: Sequence[Utterance],
    audio: Mapping[Path, AudioInfo],
    root: Path,
    grid_names: Mapping[Path, Path],
    request: AlignRequest,
) -> tuple[Index, dict[str, bytes]]:
    """The index, and each TextGrid by its name. `timed` gives the index its turns."""
    hidden = OWN_LABELS if request.corpus.corpus == "folder" else ()
    turns = defaultdict(list)
    for u in timed:
        if u.end is not None:
            turns[u.path].append((u.speaker, u.start, u.end))
    by_audio = defaultdict(list)
    for speech in aligned:
        by_audio[speech.utterance.path].append(speech)
    recordings, files = [], {}
    for path, speeches in by_audio.items():
        first, info = speeches[0].utterance, audio[path]
        seconds, is_bare = info.frames / info.sample_rate, request.only_words_and_phones
        data, tiers = recording_grid(speeches, tiers_of_transcript(first), seconds, is_bare=is_bare)
        files[grid_names[path].as_posix()] = data
        entries = [
            IndexedUtterance(
                id=speech.utterance.id,
                speaker=speech.utterance.speaker,
                group=speech.utterance.group,
                channel=speech.utterance.channel,
                start=speech.phones[0].start,
                end=speech.phones[-1].end,
                word_tier=tiers[speech.utterance.id][0],
                phone_tier=tiers[speech.utterance.id][1],
                labels={k: v for k, v in speech.utterance.labels.items() if k not in hidden},
            )
            for speech in speeches
        ]
        recordings.append(
            Recording(
                audio=_plain(path).relative_to(root),
                raw_rate=first.raw_rate,
                textgrid=grid_names[path],
                digest=bytes_digest(data),
                utterances=entries,
                turns=turns[path],
            )
        )
    return Index(audio_folder=root, recordings=recordings), files


def _publish(folder: OutputFolder, outputs: Mapping[str, bytes], progress: Progress) -> None:
    """What an earlier run left and this one has not made is removed, unless the user changed it."""
    earlier = [names.PAGE]
    with suppress(UserError):
        earlier += [found.textgrid.as_posix() for found in read_index(folder.path).recordings]
    for name in set(earlier) - outputs.keys():
        folder.publish({}, replacing_all_in=name)
    folder.publish(outputs)
    if folder.kept:
        kept = some_of(str(path.relative_to(folder.path)) for path in folder.kept)
        progress.warn(
            f"{folder.path}: files that you had changed are kept as {kept}. `measure` reads a "
            "TextGrid only under its first name."
        )
