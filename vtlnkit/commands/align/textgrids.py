"""A recording's TextGrid: the tiers that the user had, then words and phones for each speaker."""

from collections.abc import Collection, Sequence
from itertools import count
from typing import NamedTuple

from vtlnkit.commands.aligned_folder import AlignedSpeech
from vtlnkit.corpus import textgrid as read
from vtlnkit.report.textgrid import Tier, textgrid_bytes

# A doubt about words that were never said has no length, and Praat would not show it.
_SHORTEST_DOUBT_SECONDS = 0.02


class Grid(NamedTuple):
    data: bytes
    tier_names: dict[str, tuple[str, str]]
    """The word and the phone tier of each utterance, by its id."""


def recording_grid(
    aligned: Sequence[AlignedSpeech],
    users_tiers: Sequence[read.Tier],
    seconds: float,
    *,
    is_bare: bool = False,
) -> Grid:
    """Tiers are named as the Montreal Forced Aligner names them: `words`, or `anna - words`.

    Speakers come in the order of the user's tiers, since Praat scripts address tiers by number. A
    bare grid has no other tiers, for programs that pair them by their position.
    """
    order = {tier.name: number for number, tier in reversed(list(enumerate(users_tiers)))}
    ranks: dict[str, tuple[int, float]] = {}
    for utterance in (speech.utterance for speech in aligned):
        rank = order.get(utterance.labels.get("tier", ""), len(users_tiers)), utterance.start
        ranks[utterance.speaker] = min(rank, ranks.get(utterance.speaker, rank))
    rows = sorted(_without_overlap(aligned), key=lambda row: ranks[row[0].utterance.speaker])
    users_tiers = () if is_bare else users_tiers
    tiers, has_several = [_kept(tier) for tier in users_tiers], len(ranks) > 1
    names: dict[str, tuple[str, str]] = {}
    for row in rows:
        prefix = f"{' '.join(row[0].utterance.speaker.split())} - " if has_several else ""
        taken = {tier.name for tier in tiers}
        word_tier, phone_tier, doubt_tier = _free_names(prefix, taken)
        phones = [(p.start, p.end, p.label) for speech in row for p in speech.phones]
        tiers.append(Tier(word_tier, [word for speech in row for word in speech.words]))
        tiers.append(Tier(phone_tier, phones))
        doubts = [
            (first, max(end, first + _SHORTEST_DOUBT_SECONDS), label)
            for speech in row
            for start, end, label in speech.doubtful
            for first in [min(start, seconds - _SHORTEST_DOUBT_SECONDS)]
        ]
        if doubts and not is_bare:
            tiers.append(Tier(doubt_tier, doubts))
        names |= {speech.utterance.id: (word_tier, phone_tier) for speech in row}
    end = max([seconds, *(interval.end for tier in users_tiers for interval in tier.intervals)])
    return Grid(textgrid_bytes(tiers, 0, end), names)


def _kept(tier: read.Tier) -> Tier:
    if tier.has_points:
        return Tier(tier.name, [(point.start, point.text) for point in tier.intervals], True)
    return Tier(tier.name, [(part.start, part.end, part.text) for part in tier.intervals])


def _without_overlap(aligned: Sequence[AlignedSpeech]) -> list[list[AlignedSpeech]]:
    """The utterances of each pair of tiers. A speaker whose own overlap gets further pairs."""
    rows: list[list[AlignedSpeech]] = []
    for speech in sorted(aligned, key=lambda a: (a.utterance.speaker, a.phones[0].start)):
        for row in rows:
            is_free = row[-1].phones[-1].end <= speech.phones[0].start
            if is_free and row[-1].utterance.speaker == speech.utterance.speaker:
                row.append(speech)
                break
        else:
            rows.append([speech])
    return rows


def _free_names(prefix: str, taken: Collection[str]) -> list[str]:
    endings = ("" if number == 1 else f" {number}" for number in count(1))
    choices = (
        [f"{prefix}{kind}{end}" for kind in ("words", "phones", "doubts")] for end in endings
    )
    return next(names for names in choices if not any(name in taken for name in names))
