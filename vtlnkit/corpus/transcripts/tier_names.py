"""What a tier's name says of its role and its speaker.

People join the two in many ways: `anna - words`, `transcription@ben`, `ben_tx`, `A_phrase-gls-en`.
So a name is cut into words, the role is found among them, and the rest is the speaker.
"""

import re
from typing import Literal, NamedTuple

Role = Literal["sentences", "words", "annotation", "unstated"]

# An earlier role wins, so a `Phrase Free Translation` is an annotation. The abbreviations are those
# of Toolbox, FLEx and CHAT. They count only in lower case, since `MB` is someone's initials.
_ROLES: dict[Role, str] = {
    "annotation": (
        r"(?i:phon(?:e|eme|etic|emic)?s?|segments?|syllables?|vowels?|tones?|notes?|comments?"
        r"|translations?|transl|gloss(?:es|ing)?|noises?|silences|scores?|doubts?|mau|ipa|styles?"
        r"|morph(?:eme|ology)?s?|lemmas?|gestures?|gaze|events?|actions?|topics?|remarks?|segnum"
        r"|references?|coding|codes?|tobi|prosody|intonation|background|traduction|traducci[oó]n"
        r"|tradução|traduzione|(?:ü|ue)bersetzung|vertaling|laughs?|laughter|pauses?"
        r"|commentaires?|comentarios?|kommentare?|notizen|notas|glossen|gloses|glosas)"
        r"|ft[a-z]?|gls?|ge|gn|mb|ps|pos|nt|ref|lit|tl|mor|gra|pho|com|xds|vcm|lex|mwu"
    ),
    "words": r"(?i:words?)|wd|wor",
    "sentences": (
        r"(?i:utt(?:erance)?s?|sent(?:ence)?s?|phrases?|transcript(?:ion)?s?|text|speech|ipus?"
        r"|ortho?(?:graphy|graphic)?|ort|turns?|default|transcripci[oó]n|transkription)|tx|txt|trs"
    ),
    # It may be short for a transcription or for a translation.
    "unstated": r"(?i:trans)",
}
_WORD = re.compile(r"[A-Z]?[a-z]+(?=[A-Z])|[^\W\d_]+")
_NUMBERED_TIER = re.compile(r"(?:(.*?)\s*[-_@:]\s*)?(?:tier ?\d*)?", re.IGNORECASE)
_NOT_SPEECH = re.compile(r"(?<![^\W_])non[ _-]?(?:speech|verbal)", re.IGNORECASE)
_SEPARATORS = " -_@:./()[]"


class TierName(NamedTuple):
    speaker: str
    """Empty if the name has none."""
    role: Role


def parse_tier_name(name: str) -> TierName:
    """A name without a role, such as `Anna`, is all speaker."""
    if name.upper().endswith("ORT-MAU"):
        return TierName(name[: -len("ORT-MAU")].strip(_SEPARATORS), "words")
    if _NOT_SPEECH.search(name):
        return TierName(_NOT_SPEECH.sub("", name).strip(_SEPARATORS), "annotation")
    if numbered := _NUMBERED_TIER.fullmatch(name):
        return TierName(numbered[1] or "", "sentences")
    before, at, after = (part.strip() for part in name.partition("@"))
    if not at:
        return _without_role(name)
    # ELAN's own form is role@speaker, and that speaker may have any name.
    left, right = _without_role(before), _without_role(after)
    if left.role == "unstated" != right.role:
        return TierName(before, right.role)
    return TierName(after, left.role)


def _without_role(name: str) -> TierName:
    found = [
        (role, word)
        for role, pattern in _ROLES.items()
        for word in _WORD.finditer(name)
        if re.fullmatch(pattern, word[0])
    ]
    if not found:
        return TierName(name, "unstated")
    first, stop = min(word.start() for _, word in found), max(word.end() for _, word in found)
    # What follows the role is a language if a speaker stands before it, as in `A_phrase-txt-en`.
    speaker = name[:first].strip(_SEPARATORS) or name[stop:].strip(_SEPARATORS)
    return TierName(speaker, found[0][0])
