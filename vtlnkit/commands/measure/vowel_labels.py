"""Which phone labels are vowels, and what they say of stress."""

import re
import unicodedata
from collections.abc import Collection
from typing import NamedTuple

_ARPABET = {
    *("AA", "AE", "AH", "AO", "AW", "AX", "AX-H", "AXR", "AY", "EH", "ER", "EY"),
    *("IH", "IX", "IY", "OW", "OY", "UH", "UW", "UX", "EA", "IA", "UA", "OH"),
}
# Labels that no IPA transcription has. In ARPAbet, Y is a consonant.
_ONLY_ARPABET = {"AH", "EH", "ER", "IH", "UH", "IY", "HH", "AX"}
_IPA_VOWELS = set("iyɨʉɯuɪʏʊeøɘɵɤoəɛœɜɞʌɔæɐaɶɑɒɚɝᵻᵿ")  # noqa: RUF001
_IPA_GLIDES = set("jwɥɹ")
_IPA_STRESS = {
    "\N{MODIFIER LETTER VERTICAL LINE}": "1",
    "\N{MODIFIER LETTER LOW VERTICAL LINE}": "2",
}
_NOT_SYLLABIC = "\N{COMBINING INVERTED BREVE BELOW}"
_NUMBERED = re.compile(r"(.*\D)(\d)")


class VowelLabel(NamedTuple):
    vowel: str
    """The label without its stress."""
    stress: str
    """0, 1 for primary, 2 for secondary, or empty if the lexicon does not say."""


def vowels_among(labels: Collection[str], listed: Collection[str] = ()) -> dict[str, VowelLabel]:
    """Of all the `labels` in use, the vowels of ARPAbet or of the IPA, and those `listed`."""
    marks_stress = any(mark in label for label in labels for mark in _IPA_STRESS)
    split = {label: _split(label, "0" if marks_stress else "") for label in labels}
    is_arpabet = _is_arpabet({vowel for vowel, _ in split.values()})
    found = {}
    for label, (vowel, stress) in split.items():
        is_known = vowel.upper() in _ARPABET if is_arpabet else _is_ipa_vowel(vowel)
        if is_known or vowel in listed:
            found[label] = VowelLabel(vowel, stress)
        elif label in listed:
            found[label] = VowelLabel(label, "")
    return found


def _is_arpabet(labels: set[str]) -> bool:
    """One telltale label is not enough: Pinyin has `er` and `ao` among its many vowels."""
    ours = {label for label in labels if label.upper() in _ARPABET}
    others = {label for label in labels - ours if _is_ipa_vowel(label)}
    return any(label.upper() in _ONLY_ARPABET for label in labels) and len(ours) >= len(others)


def _split(label: str, unmarked: str) -> VowelLabel:
    if numbered := _NUMBERED.fullmatch(label):
        return VowelLabel(numbered[1], numbered[2])
    for mark, stress in _IPA_STRESS.items():
        if mark in label:
            return VowelLabel(label.replace(mark, ""), stress)
    return VowelLabel(label, unmarked)


def _is_ipa_vowel(label: str) -> bool:
    """A vowel letter, perhaps with others or with glides, and with any diacritics."""
    spelt = re.sub(f".{_NOT_SYLLABIC}", "j", unicodedata.normalize("NFD", label.lower()))
    letters = {letter for letter in spelt if unicodedata.category(letter) in ("Ll", "Lo")}
    return bool(letters & _IPA_VOWELS) and letters <= _IPA_VOWELS | _IPA_GLIDES
