"""An aligned folder read back, with the corrections that the user has made in Praat."""

import unicodedata
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from pathlib import Path

from vtlnkit.commands.aligned_folder import (
    INDEX,
    PHONES,
    AlignedSpeech,
    IndexedUtterance,
    Phone,
    digest,
    read_doubtful,
    read_index,
    read_phones,
)
from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.textgrid import Interval, read_tiers
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import UserError
from vtlnkit.progress import Progress
from vtlnkit.report.text import counted

# What people and other aligners write in a pause.
_PAUSES = {"sil", "sp", "pau", "<sil>"}


def read_aligned(folder: Path, audio: Path | None, progress: Progress) -> list[AlignedSpeech]:
    """Sorted by speaker and id. `audio` is where the recordings are, if they have been moved."""
    index, phones, doubtful = read_index(folder), read_phones(folder), read_doubtful(folder)
    root = audio or index.audio_folder
    if missing := [str(r.audio) for r in index.recordings if not (root / r.audio).is_file()]:
        raise UserError(
            f"{root}: lacks {some_of(missing)}. If the recordings have moved, name their folder "
            "with --audio."
        )
    indexed = {entry.id for recording in index.recordings for entry in recording.utterances}
    if strangers := sorted(phones.keys() - indexed):
        raise UserError(
            f"{folder / PHONES}: has ids that {INDEX} lacks: {some_of(strangers)}. Undo the change "
            "to them, or run `vtlnkit align` again."
        )
    aligned, corrected = [], []
    for recording in index.recordings:
        grid = folder / recording.textgrid
        if grid.is_file() and digest(grid.read_bytes()) != recording.digest:
            corrected.append(str(recording.textgrid))
            phones |= dict(_from_textgrid(grid, recording.utterances, phones))
        for entry in recording.utterances:
            utterance = Utterance(
                entry.id,
                entry.speaker,
                root / recording.audio,
                group=entry.group,
                channel=entry.channel,
                raw_rate=recording.raw_rate,
            )
            if found := phones.get(entry.id):
                stretches = doubtful.get(entry.id, ())
                aligned.append(AlignedSpeech(utterance, found, _words(found), stretches))
    if corrected:
        progress.note(
            f"Times and labels are from {counted(len(corrected), 'TextGrid')} that you have "
            f"changed: {some_of(corrected)}."
        )
    return sorted(aligned, key=lambda speech: (speech.utterance.speaker, speech.utterance.id))


def _words(phones: Sequence[Phone]) -> list[tuple[float, float, str]]:
    runs = (list(run) for _, run in groupby(phones, lambda phone: phone.word))
    return [(run[0].start, run[-1].end, run[0].word) for run in runs]


def _from_textgrid(
    path: Path, entries: Sequence[IndexedUtterance], written: Mapping[str, Sequence[Phone]]
) -> Iterator[tuple[str, list[Phone]]]:
    """Each utterance's phones. A phone belongs to the nearest utterance of its tier."""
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
        scores = {_key(*p[1:4]): p.score for entry in sharing for p in written.get(entry.id, ())}
        borders = [(early.end + late.start) / 2 for early, late in pairwise(sharing)]
        found: list[list[Phone]] = [[] for _ in sharing]
        for phone in tiers[names[1]]:
            label, middle = phone.text.strip(), (phone.start + phone.end) / 2
            if label.lower() not in _PAUSES and phone.end > phone.start:
                score = scores.get(_key(label, phone.start, phone.end))
                word = _label_at(tiers[names[0]], middle)
                found[bisect_right(borders, middle)].append(
                    Phone(word, label, phone.start, phone.end, score)
                )
        yield from zip((entry.id for entry in sharing), found, strict=True)


def _key(label: str, start: float, end: float) -> tuple[str, float, float]:
    return unicodedata.normalize("NFC", label), round(start, 6), round(end, 6)


def _label_at(tier: Sequence[Interval], time: float) -> str:
    index = bisect_right(tier, time, key=lambda interval: interval.start) - 1
    return tier[index].text.strip() if index >= 0 and time <= tier[index].end else ""
