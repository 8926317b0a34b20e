"""The IPA symbols for the vowel labels of a table."""

# ruff: noqa: RUF001

import re
from collections.abc import Sequence

from vtlnkit.language.alphabets import ARPABET_VOWELS, alphabet_of, to_ipa

_HILLENBRAND = {
    **{"ae": "æ", "ah": "ɑ", "aw": "ɔ", "eh": "ɛ", "ei": "e", "er": "ɝ"},
    **{"ih": "ɪ", "iy": "i", "oa": "o", "oo": "ʊ", "uh": "ʌ", "uw": "u"},
}
# Labov's classes and Hillenbrand's codes share letters with ARPAbet, but mean other vowels by them.
_NOT_IN_LABOVS = {"aa", "ao", "ih", "eh", "er", "ax"}


def ipa_labels(labels: Sequence[str], stresses: Sequence[str]) -> list[str]:
    """Put ARPAbet, SAMPA and Hillenbrand's codes into the IPA. Classes and keywords stay.

    `stresses` has a digit or an empty string for each label, and tells schwa from the STRUT vowel.
    """
    used = set(labels)
    if used <= _HILLENBRAND.keys() and not used.isdisjoint({"ei", "oa", "oo"}):
        return [_HILLENBRAND[label] for label in labels]
    bare = {label: re.sub(r"(?<=[A-Za-z]{2})[012]$", "", label) for label in used}
    arpabet = {label for label in used if bare[label].upper() in ARPABET_VOWELS}
    if arpabet != used or _NOT_IN_LABOVS.isdisjoint(bare.values()):
        arpabet = {label for label in arpabet if label.isupper()}
    is_short = all(len(label) <= 3 and "*" not in label for label in used)
    is_sampa = is_short and alphabet_of(used) == "SAMPA" and used.isdisjoint({"iy", "ey", "uw"})

    def spelt(label: str, stress: str) -> str:
        if label in arpabet:
            return to_ipa(bare[label], "ARPAbet", label.removeprefix(bare[label]) or stress)
        return to_ipa(label, "SAMPA") if is_sampa else label

    return list(map(spelt, labels, stresses))
