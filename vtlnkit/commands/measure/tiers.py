"""Which tiers of a TextGrid from elsewhere hold whose phones and words.

The Montreal Forced Aligner writes `anna - phones` and `anna - words`, FAVE `anna - phone` and
`anna - word`, and WebMAUS `MAU` and `ORT-MAU`. People write `vowel`, `ben_segments` or `Phon@ben`.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from vtlnkit.commands.measure.vowel_labels import is_pause, vowels_among
from vtlnkit.corpus.textgrid import Tier

_KINDS = {
    "words": r"ort-mau|words?|wrd|ort",
    "other": r"ka[ns]-mau|trn",
    "phones": r"phon(?:e|eme)?s?|phonetic|phn|seg(?:ment)?s?|mau",
    "vowels": r"vowels?",
    "doubts": r"doubts",
}
_KIND = "|".join(f"(?P<{kind}>{spelling})" for kind, spelling in _KINDS.items())
_BETWEEN = r"[-_@:./\s]+"
_NAMES = [
    re.compile(rf"(?:{_KIND})(?P<speaker>)(?: (?P<copy>\d))?", re.IGNORECASE),
    re.compile(rf"(?P<speaker>.+?){_BETWEEN}(?:{_KIND})(?: (?P<copy>\d))?", re.IGNORECASE),
    re.compile(rf"(?:{_KIND})(?:{_BETWEEN}|(?=\d))(?P<speaker>.+)(?P<copy>)", re.IGNORECASE),
]


class SpeakerTiers(NamedTuple):
    speaker: str
    """Empty if the tiers' names do not say."""
    phones: Tier | None
    words: Tier | None = None
    doubts: Tier | None = None
    has_only_vowels: bool = False
    """Whether the tier of phones is called a tier of vowels."""


def speaker_tiers(
    tiers: Sequence[Tier], phone_names: Collection[str], word_names: Collection[str]
) -> list[SpeakerTiers]:
    """Pair the tiers by the speakers in their names, and by their order where names repeat.

    The user's `phone_names` and `word_names` replace the usual ones in a TextGrid that has any.
    """
    usable = [tier for tier in tiers if not tier.has_points]
    chosen = {tier.name: "words" for tier in usable if tier.name in word_names}
    chosen |= {tier.name: "phones" for tier in usable if tier.name in phone_names}
    found: dict[tuple[str, str], dict[str, list[Tier]]] = defaultdict(lambda: defaultdict(list))
    for tier in usable:
        kind, speaker, copy = _parsed(tier.name)
        if tier.name in chosen:
            kind = kind if (kind, chosen[tier.name]) == ("vowels", "phones") else chosen[tier.name]
        elif kind.replace("vowels", "phones") in chosen.values():
            continue
        found[speaker, copy][kind].append(tier)
    if not any(kinds["phones"] or kinds["vowels"] for kinds in found.values()):
        unnamed = found["", ""]
        likely = [tier for tier in unnamed["other"] if _is_mostly_vowels(tier)]
        unnamed["phones"] = likely if len(likely) == 1 else []
    paired = []
    for (speaker, _), kinds in found.items():
        has_phones = any(tier.intervals for tier in kinds["phones"])
        phones = kinds["phones"] if has_phones else kinds["vowels"] or kinds["phones"]
        for index in range(max(len(phones), len(kinds["words"]))):
            name = speaker
            if len(phones) > 1 and index < len(phones):
                # These are different people, who are known by their tiers' names or numbers.
                is_named = len({tier.name for tier in phones}) == len(phones)
                name = phones[index].name if is_named else f"{speaker} {index + 1}".strip()
            words, doubts = _nth(kinds["words"], index), _nth(kinds["doubts"], index)
            only_vowels = phones is kinds["vowels"]
            paired.append(SpeakerTiers(name, _nth(phones, index), words, doubts, only_vowels))
    return _with_lone_words_joined(paired)


def _parsed(name: str) -> tuple[str, str, str]:
    """Return a tier's kind, its speaker, and the number that `align` gives to a further pair."""
    for pattern in _NAMES:
        if found := pattern.fullmatch(name.strip()):
            kind = next(kind for kind in _KINDS if found[kind])
            return kind, found["speaker"].strip(), found["copy"] or ""
    return "other", "", ""


def _nth(tiers: Sequence[Tier], index: int) -> Tier | None:
    return tiers[index] if index < len(tiers) else None


def _is_mostly_vowels(tier: Tier) -> bool:
    """Whether the labels are short and over a quarter are vowels, as in a tier of phones.

    In running speech over a third of the phones are vowels, and hardly a word looks like one.
    """
    labels = [label for part in tier.intervals if not is_pause(label := part.text.strip())]
    vowels = vowels_among(set(labels))
    is_short = all(len(label) <= 7 and " " not in label for label in labels)
    return is_short and 4 * sum(label in vowels for label in labels) > len(labels)


def _with_lone_words_joined(paired: Sequence[SpeakerTiers]) -> list[SpeakerTiers]:
    """One tier of phones and one of words belong together, unless they name two speakers."""
    with_phones = [tiers for tiers in paired if tiers.phones]
    if len(paired) == 2 and len(with_phones) == 1 and not with_phones[0].words:
        (phones,), (words,) = with_phones, (tiers for tiers in paired if not tiers.phones)
        if not (phones.speaker and words.speaker):
            return [phones._replace(speaker=phones.speaker or words.speaker, words=words.words)]
    return list(paired)
