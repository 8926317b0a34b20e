"""The folder that `align` wrote, read back with the corrections that the user has made in Praat."""

import unicodedata
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from pathlib import Path

from vtlnkit.commands.aligned_folder import (
    INDEX,
    PHONES,
    AlignedSpeech,
    IndexedUtterance,
    Labelled,
    Phone,
    read_doubtful,
    read_index,
    read_phones,
)
from vtlnkit.commands.measure.recording import AlignedRecording, index_at, phones_in_words, spoken
from vtlnkit.commands.measure.vowel_labels import may_be_vowel, vowels_among
from vtlnkit.corpus.folders import files_below
from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.textgrid import read_tiers
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import UserError
from vtlnkit.language.alphabets import Alphabet, alphabet_of
from vtlnkit.progress import Progress
from vtlnkit.report.text import counted
from vtlnkit.store.keys import bytes_digest
from vtlnkit.unused import say_unused


def read_aligned(
    folder: Path, audio: Path | None, listed: Collection[str], progress: Progress
) -> list[AlignedRecording]:
    """Read the recordings of the folder's index.

    `audio` is where they are if they have been moved, and `listed` are the user's further vowels.
    """
    index, written, doubtful = read_index(folder), read_phones(folder), read_doubtful(folder)
    root = audio or index.audio_folder
    if missing := [str(r.audio) for r in index.recordings if not (root / r.audio).is_file()]:
        raise UserError(
            f"{root}: lacks {some_of(missing)}. If the recordings have moved, name their folder "
            "with --audio."
        )
    indexed = {entry.id for recording in index.recordings for entry in recording.utterances}
    if strangers := sorted(written.keys() - indexed):
        raise UserError(
            f"{folder / PHONES}: has ids that {INDEX} lacks: {some_of(strangers)}. Undo the change "
            "to them, or run `vtlnkit align` again."
        )
    _say_if_unlisted(folder, {folder / recording.textgrid for recording in index.recordings})
    alphabet = alphabet_of({p.label for phones in written.values() for p in phones}) or "IPA"
    recordings, corrected = [], []
    for recording in index.recordings:
        grid, entries = folder / recording.textgrid, recording.utterances
        phones = {entry.id: written.get(entry.id, []) for entry in entries}
        words = {name: _words(found) for name, found in phones.items()}
        relabelled: set[str] = set()
        if grid.is_file():
            is_corrected = bytes_digest(grid.read_bytes()) != recording.digest
            for name, its_words, its_phones in _from_textgrid(grid, entries, written):
                words[name] = its_words
                phones[name] = its_phones if is_corrected else phones[name]
            if is_corrected:
                corrected.append(str(recording.textgrid))
                relabelled = _relabelled(grid, entries, written, phones, listed, alphabet, progress)
        speeches = [
            AlignedSpeech(
                Utterance(
                    entry.id,
                    entry.speaker,
                    root / recording.audio,
                    group=entry.group,
                    channel=entry.channel,
                    labels=entry.labels,
                    raw_rate=recording.raw_rate,
                ),
                phones[entry.id],
                words[entry.id],
                doubtful.get(entry.id, ()),
            )
            for entry in entries
            if phones[entry.id]
        ]
        if speeches:
            turns = [(start, end, speaker) for speaker, start, end in recording.turns]
            name = recording.audio.as_posix()
            recordings.append(AlignedRecording(name, grid, speeches, alphabet, relabelled, turns))
    if corrected:
        progress.note(
            f"Times and labels are from {counted(len(corrected), 'TextGrid')} that you have "
            f"changed: {some_of(corrected)}."
        )
    return recordings


def _say_if_unlisted(folder: Path, listed: Collection[Path]) -> None:
    found = (grid for grid in files_below(folder, (".textgrid",)) if grid not in listed)
    if others := [str(grid.relative_to(folder)) for grid in found if ".yours-" not in grid.name]:
        say_unused(
            folder,
            f"{INDEX} does not list {some_of(others)}, so nothing there is measured",
            "Save a correction under the name that `align` gave it, and keep TextGrids from "
            "elsewhere in a folder of their own.",
        )


def _words(phones: Sequence[Phone]) -> list[Labelled]:
    """Join consecutive phones into words. A word that is said twice in a row becomes one."""
    runs = (list(run) for _, run in groupby(phones, lambda phone: phone.word))
    return [(run[0].start, run[-1].end, run[0].word) for run in runs]


def _from_textgrid(
    path: Path, entries: Sequence[IndexedUtterance], written: Mapping[str, Sequence[Phone]]
) -> Iterator[tuple[str, list[Labelled], list[Phone]]]:
    """Yield each utterance's id, words and phones.

    An interval belongs to the nearest utterance of its tier. A phone that is still as it was
    `written` keeps its score.
    """
    tiers = {tier.name: tier.intervals for tier in read_tiers(path) if not tier.has_points}
    by_tiers = defaultdict(list)
    for entry in sorted(entries, key=lambda entry: entry.start):
        by_tiers[entry.word_tier, entry.phone_tier].append(entry)
    for names, sharing in by_tiers.items():
        if lacking := [name for name in names if name not in tiers]:
            raise UserError(
                f"{path}: has lost the tier `{lacking[0]}`. Give the tier that name again, or move "
                f"the TextGrid away to measure the times in {PHONES}."
            )
        scores = {_key(p): p.score for entry in sharing for p in written.get(entry.id, ())}
        borders = [(early.end + late.start) / 2 for early, late in pairwise(sharing)]
        all_words = spoken(tiers[names[0]])
        words: list[list[Labelled]] = [[] for _ in sharing]
        phones: list[list[Phone]] = [[] for _ in sharing]
        for word in all_words:
            words[bisect_right(borders, (word[0] + word[1]) / 2)].append(word)
        for phone in phones_in_words(spoken(tiers[names[1]]), all_words):
            scored = phone._replace(score=scores.get(_key(phone)))
            phones[bisect_right(borders, (phone.start + phone.end) / 2)].append(scored)
        yield from zip((entry.id for entry in sharing), words, phones, strict=True)


def _key(phone: Phone) -> tuple[str, float, float]:
    return unicodedata.normalize("NFC", phone.label), round(phone.start, 6), round(phone.end, 6)


def _relabelled(
    path: Path,
    entries: Sequence[IndexedUtterance],
    written: Mapping[str, Sequence[Phone]],
    corrected: Mapping[str, Sequence[Phone]],
    listed: Collection[str],
    alphabet: Alphabet,
    progress: Progress,
) -> set[str]:
    """Return the labels of the user's own that stand where `align` had put vowels.

    The user hears of these, and of each vowel that has become a consonant or a pause.
    """
    labels = {p.label for e in entries for p in (*written.get(e.id, ()), *corrected[e.id])}
    vowels = vowels_among(labels, listed, alphabet)
    own, gone = set(), []
    for entry in entries:
        now = [(phone.start, phone.end, phone.label) for phone in corrected[entry.id]]
        for old in (phone for phone in written.get(entry.id, ()) if phone.label in vowels):
            first = bisect_right(now, old.start + 1e-4, key=lambda phone: phone[1])
            stop = bisect_right(now, old.end - 1e-4, key=lambda phone: phone[0])
            there = [label for *_, label in now[first:stop]]
            middle = index_at(now, (old.start + old.end) / 2)
            label = "" if middle is None else now[middle][2]
            if label and label not in vowels and may_be_vowel(label, alphabet):
                own.add(label)
            elif vowels.keys().isdisjoint(there):
                gone.append(f"{old.label} at {old.start:g} s is now {label or 'a pause'}")
    if own:
        progress.note(f"{path}: your labels {some_of(sorted(own))} are measured as vowels.")
    if gone:
        progress.warn(
            f"{path}: your corrections have removed {counted(len(gone), 'vowel')} from the table: "
            f"{some_of(gone)}. If such a label is a vowel, list it with --vowels."
        )
    return own
