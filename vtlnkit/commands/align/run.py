"""A corpus aligned by a trained system, and the folder of results."""

import os
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count, groupby
from pathlib import Path
from statistics import median
from typing import NamedTuple

from vtlnkit.commands import aligned_folder as names
from vtlnkit.commands.align.speakers import AlignSpeaker, DoubtfulStretch, SpeakerResult, shortened
from vtlnkit.commands.align.textgrids import recording_grid
from vtlnkit.commands.align.words import Vocabulary, find_pronunciations
from vtlnkit.commands.aligned_folder import (
    AlignedSpeech,
    Index,
    IndexedUtterance,
    Recording,
    digest,
    phones_table,
    read_index,
    tsv,
)
from vtlnkit.commands.pack import opened_system
from vtlnkit.corpus.audio import AudioInfo, probe_audio
from vtlnkit.corpus.load import guess_corpus, load_leniently
from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.plausibility import audio_warnings, corpus_warnings
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.textgrid import read_tiers
from vtlnkit.corpus.utterance import Corpus, Utterance
from vtlnkit.errors import UserError
from vtlnkit.executors import Executor
from vtlnkit.experiment.system_files import load_system
from vtlnkit.language.lexicon import Lexicon, load_lexicon
from vtlnkit.language.unknown_words import unknown_words_text
from vtlnkit.progress import Progress
from vtlnkit.recipe.document import read_document
from vtlnkit.recipe.explain import validated
from vtlnkit.recognizer.aligning.aligner import Aligner
from vtlnkit.report.text import counted, duration, seconds_text
from vtlnkit.store.output_folder import OutputFolder
from vtlnkit.store.ownership import folded_name

_TITLE = "aligning"
# Readers of tables, spreadsheets among them, have a limit on a cell.
_MOST_WORDS_IN_A_CELL = 1000


@dataclass(frozen=True)
class AlignRequest:
    experiment: Path
    """An experiment's folder, a system's, or a packed system."""
    corpus: CorpusSpec
    out: Path
    system: str | None = None
    lexicon: Path | None = None
    page: bool = True


class Outcome(NamedTuple):
    summary: str
    aligned: int
    failed: int


def corpus_spec(path: Path, overrides: Sequence[str]) -> CorpusSpec:
    """`overrides` are KEY=VALUE, with the keys of a recipe's set. The layout may be guessed."""
    document = read_document({}, overrides)
    del document.data["name"]
    document.data |= {"corpus": document.data.get("corpus") or guess_corpus(path), "path": path}
    spec = validated(CorpusSpec, document)
    if spec.speed != 1:
        raise UserError("--set speed: times would not be those of the recordings. Leave it out.")
    return spec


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
    users = load_lexicon(request.lexicon) if request.lexicon else Lexicon({})
    with opened_system(request.experiment, request.system) as files:
        system = load_system(files)
    first_pass = Aligner.of(system, request.experiment).recognizer(0)
    known = {*system.words, *users.pronunciations}
    corpus, failed = load_leniently(request.corpus, cache=folder.cache, known_words=known)
    for warning in users.warnings:
        progress.warn(warning)
    audio = _checked_audio(corpus, str(request.corpus.path), system.frontend.upper_edge, progress)
    root, grid_names = _textgrid_names(corpus.utterances, folder.path)
    transcripts = (utterance.words or () for utterance in corpus.utterances)
    vocabulary = find_pronunciations(transcripts, first_pass, users.pronunciations, request.lexicon)
    aligner = Aligner.of(system.with_words(vocabulary.added), request.experiment)
    speakers = _align_all(AlignSpeaker(aligner, vocabulary), corpus.utterances, executor, progress)

    aligned = [speech for speaker in speakers for speech in speaker.aligned]
    failed = sorted(failed + [failure for speaker in speakers for failure in speaker.failed])
    doubts = sorted((doubt for speaker in speakers for doubt in speaker.doubts), key=_urgency)
    summary = _summary(aligned, len(failed), doubts, vocabulary)
    index, grids = _textgrids(aligned, audio, root, grid_names)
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


def _checked_audio(
    corpus: Corpus, source: str, needed_hz: float, progress: Progress
) -> dict[Path, AudioInfo]:
    """Each file's length and rate. Warns of all that is implausible in the corpus."""
    files_heard = dict.fromkeys((u.path, u.raw_rate) for u in corpus.utterances)
    audio = {path: probe_audio(path, raw_rate) for path, raw_rate in files_heard}
    narrow = audio_warnings(audio, needed_hz=needed_hz)
    seconds = {
        u.id: (u.end or audio[u.path].frames / audio[u.path].sample_rate) - u.start
        for u in corpus.utterances
    }
    # Words that differ only by their capitals are usual here, and get the same pronunciation.
    written = {word for utterance in corpus.utterances for word in utterance.words or ()}
    odd = corpus_warnings(corpus.utterances, seconds, source=source, known_words=written)
    for warning in dict.fromkeys([*corpus.warnings, *narrow, *odd]):
        progress.warn(warning)
    return audio


def _align_all(
    work: AlignSpeaker, utterances: Sequence[Utterance], executor: Executor, progress: Progress
) -> list[SpeakerResult]:
    groups = [list(group) for _, group in groupby(utterances, lambda u: u.speaker)]
    progress.begin(_TITLE, len(groups))
    started, speakers, warned = time.perf_counter(), [], defaultdict(list)
    for speaker in executor.map(work, groups):
        speakers.append(speaker)
        for warning in speaker.warnings:
            warned[warning].append(speaker.name)
        progress.advance()
    progress.end(_TITLE, time.perf_counter() - started)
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
            median(phone.score or 0.0 for speech in found.aligned for phone in speech.phones),
        )
        for found in speakers
        if found.aligned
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
    """Without `..`, which would lead out of the output folder. A file that is a link stays one."""
    return path.parent.resolve() / path.name if ".." in path.parts else path.absolute()


def _textgrids(
    aligned: Sequence[AlignedSpeech],
    audio: Mapping[Path, AudioInfo],
    root: Path,
    grid_names: Mapping[Path, Path],
) -> tuple[Index, dict[str, bytes]]:
    by_audio = defaultdict(list)
    for speech in aligned:
        by_audio[speech.utterance.path].append(speech)
    recordings, files = [], {}
    for path, speeches in by_audio.items():
        first, info = speeches[0].utterance, audio[path]
        grid = first.labels.get("textgrid")
        users_tiers = read_tiers(Path(grid), unlabelled=True) if grid else []
        data, tiers = recording_grid(speeches, users_tiers, info.frames / info.sample_rate)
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
            )
            for speech in speeches
        ]
        recordings.append(
            Recording(
                audio=_plain(path).relative_to(root),
                raw_rate=first.raw_rate,
                textgrid=grid_names[path],
                digest=digest(data),
                utterances=entries,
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
    before = set(folder.path.rglob("*.yours-*"))
    folder.publish(outputs)
    if kept := sorted(set(folder.path.rglob("*.yours-*")) - before):
        progress.warn(
            f"{folder.path}: files that you had changed are kept as "
            f"{some_of(str(path.relative_to(folder.path)) for path in kept)}. `measure` reads a "
            "TextGrid only under its first name."
        )
