"""Which tiers hold speech, for the formats that have tiers: Praat's, ELAN's and FAVE's."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from vtlnkit.corpus.textgrid import Tier
from vtlnkit.corpus.transcripts.speaker_labels import labelled_turns
from vtlnkit.corpus.transcripts.tier_names import Role, parse_tier_name
from vtlnkit.corpus.transcripts.transcript import Passage, Transcript

# Two people never start and stop together this often, but a text and its translation do.
_SHARE_OF_SAME_TIMES = 0.9


@dataclass(frozen=True, eq=False)
class SpeakerTier:
    tier: Tier
    speaker: str
    role: Role
    parents: tuple[str, ...] = ()
    """The names of the tiers that it depends on, the nearest first."""

    @classmethod
    def by_name(cls, tier: Tier) -> "SpeakerTier":
        return cls(tier, *parse_tier_name(tier.name))

    @cached_property
    def times(self) -> set[tuple[float, float]]:
        return {(round(i.start, 3), round(i.end, 3)) for i in self.tier.intervals if i.text}


def transcript_of_tiers(tiers: Sequence[SpeakerTier], wanted: Sequence[str]) -> Transcript:
    """Each labelled interval of a tier of speech is a passage.

    Those tiers are the `wanted` ones, by their names, if any are listed.
    """
    labelled = [found for found in tiers if found.times]
    timed = [found for found in labelled if not found.tier.has_points]
    spoken = [found for found in timed if found.tier.name in wanted] if wanted else _speech(timed)
    passages = []
    for found in spoken:
        intervals = [interval for interval in found.tier.intervals if interval.text]
        turns = labelled_turns([interval.text for interval in intervals], found.speaker)
        passages += [
            Passage(said, interval.start, interval.end, found.tier.name)
            for interval, said in zip(intervals, turns, strict=True)
        ]
    unread = [found.tier.name for found in labelled if found not in spoken]
    return Transcript(passages, [found.tier for found in tiers], unread)


def _speech(tiers: Sequence[SpeakerTier]) -> list[SpeakerTier]:
    """Choose the tiers that hold speech, and return them in the order of the file.

    A tier of words is chosen only if no tier has that speaker's sentences.
    """
    chosen: list[SpeakerTier] = []
    best_first = sorted(
        (found for found in tiers if found.role != "annotation"),
        key=lambda found: (found.role == "words", len(found.parents), found.role == "unstated"),
    )
    labelled = {found.tier.name for found in tiers}
    for found in best_first:
        says_nothing = found.role == "unstated" and labelled.intersection(found.parents)
        if not says_nothing and not any(_repeats(found, other) for other in chosen):
            chosen.append(found)
    return [found for found in tiers if found in chosen]


def _repeats(found: SpeakerTier, speech: SpeakerTier) -> bool:
    """Whether a tier only describes again what a tier of `speech` holds."""
    is_same_speaker = found.speaker == speech.speaker
    if speech.tier.name in found.parents:
        return True
    if found.role == "words":
        return speech.role != "words" and (is_same_speaker or not found.speaker)
    if is_same_speaker and found.speaker and found.role == "unstated" != speech.role:
        return True
    times = found.times
    could_be_chance = len(times) == 1 and not is_same_speaker
    return not could_be_chance and len(times & speech.times) >= _SHARE_OF_SAME_TIMES * len(times)
