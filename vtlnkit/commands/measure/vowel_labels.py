"""Which phone labels are vowels, and what they say of stress."""

import re
from collections.abc import Collection
from typing import NamedTuple

from vtlnkit.language.alphabets import (
    ARPABET_VOWELS,
    Alphabet,
    alphabet_of,
    has_vowel_letter,
    is_arpabet,
    is_ipa_vowel,
    to_ipa,
)

_PAUSES = {"", "sil", "sp", "pau", "epi", "h#", "#", "_", "<sil>", "<eps>", "<p:>", "<p>"}
# FAVE's breath and noise, and WebMAUS's noise that is not human.
_NOISES = {"br", "ns", "{br}", "{ns}", "<nib>"}
# Speech or laughter without phones, as the Montreal Forced Aligner, FAVE and WebMAUS write it.
_WITHOUT_PHONES = {"spn", "lg", "cg", "ls", "<usb>", "<unk>"}
_LEXICAL_SETS = {
    *("KIT", "DRESS", "TRAP", "LOT", "STRUT", "FOOT", "BATH", "CLOTH", "NURSE", "FLEECE", "FACE"),
    *("PALM", "THOUGHT", "GOAT", "GOOSE", "PRICE", "CHOICE", "MOUTH", "NEAR", "SQUARE", "START"),
    *("NORTH", "FORCE", "CURE", "HAPPY", "LETTER", "COMMA"),
}
_IPA_STRESS = {
    "\N{MODIFIER LETTER VERTICAL LINE}": "1",
    "\N{MODIFIER LETTER LOW VERTICAL LINE}": "2",
}
_SAMPA_STRESS = {'"': "1", "'": "1", "%": "2"}
_NUMBERED = re.compile(r"(.*\D)(\d)")
# Kaldi marks a phone's place in its word.
_PLACE_IN_WORD = re.compile(r"(?<=.)_[BIES]$")


class VowelLabel(NamedTuple):
    vowel: str
    """The label without its stress."""
    stress: str
    """0, 1 for primary, 2 for secondary, or empty if the labels do not say."""


def is_pause(label: str) -> bool:
    """Tell whether a label stands for a stretch in which its speaker says nothing."""
    return label.lower() in _PAUSES or label.lower() in _NOISES


def vowels_among(
    labels: Collection[str], listed: Collection[str] = (), alphabet: Alphabet | None = None
) -> dict[str, VowelLabel]:
    """Pick out the vowels among all the `labels` in use, and those that the user has `listed`.

    Without an `alphabet`, the labels themselves tell which one they are in.
    """
    alphabet = alphabet or alphabet_of(labels) or "IPA"
    marks = _stress_marks(alphabet)
    unmarked = "0" if any(label.startswith(tuple(marks)) for label in labels) else ""
    found = {}
    for label in labels:
        vowel, stress = split_stress(label, alphabet)
        if _is_vowel(vowel, alphabet) or vowel in listed:
            found[label] = VowelLabel(vowel, stress or ("" if alphabet == "ARPAbet" else unmarked))
        elif label in listed:
            found[label] = VowelLabel(label, "")
    return found


def may_be_vowel(label: str, alphabet: Alphabet) -> bool:
    """Tell whether a label that is not a known vowel might be one, since it is no consonant."""
    bare = split_stress(label, alphabet).vowel
    if label.lower() in _WITHOUT_PHONES:
        return False
    if alphabet == "ARPAbet":
        return not is_arpabet(bare) and (bare.isascii() or has_vowel_letter(bare))
    ipa = to_ipa(bare, alphabet)
    return has_vowel_letter(ipa) or not any(map(str.isalpha, ipa))


def split_stress(label: str, alphabet: Alphabet) -> VowelLabel:
    """Split any phone's label, such as AH0, into the phone and its stress."""
    label = _PLACE_IN_WORD.sub("", label)
    # SAMPA's digits are vowels.
    if alphabet != "SAMPA" and (numbered := _NUMBERED.fullmatch(label)):
        return VowelLabel(numbered[1], numbered[2])
    for mark, stress in _stress_marks(alphabet).items():
        if label != mark and (label.startswith(mark) or (mark in _IPA_STRESS and mark in label)):
            return VowelLabel(label.replace(mark, ""), stress)
    return VowelLabel(label, "")


def _stress_marks(alphabet: Alphabet) -> dict[str, str]:
    return _IPA_STRESS | _SAMPA_STRESS if alphabet == "SAMPA" else _IPA_STRESS


def _is_vowel(label: str, alphabet: Alphabet) -> bool:
    """People who correct labels by hand write the IPA or Wells's keywords among any others."""
    if label.upper() in _LEXICAL_SETS:
        return True
    if alphabet == "ARPAbet" and is_arpabet(label):
        return label.upper() in ARPABET_VOWELS
    return is_ipa_vowel(to_ipa(label, alphabet).lower())
