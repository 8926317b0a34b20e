"""The three alphabets in which aligners write phones: ARPAbet, the IPA and SAMPA.

SAMPA is read as X-SAMPA (Wells 1995), which WebMAUS writes. Any label can be put into the IPA, and
an English one into ARPAbet, so that a rule about phones needs to be written only once.
"""

# ruff: noqa: RUF001

import re
import unicodedata
from collections.abc import Collection
from functools import cache
from typing import Literal

Alphabet = Literal["ARPAbet", "IPA", "SAMPA"]


def _pairs(text: str) -> dict[str, str]:
    return dict(pair.split("=") for pair in text.split())


# EA, IA, UA and OH are the British vowels of the BEEP dictionary.
ARPABET_VOWELS = _pairs(
    "AA=ɑ AE=æ AH=ʌ AO=ɔ AW=aʊ AX=ə AX-H=ə̥ AXR=ɚ AY=aɪ EH=ɛ ER=ɝ EY=eɪ IH=ɪ IX=ɨ IY=i OW=oʊ "
    "OY=ɔɪ UH=ʊ UW=u UX=ʉ EA=ɛə IA=ɪə UA=ʊə OH=ɒ"
)
_ARPABET_CONSONANTS = _pairs(
    "B=b CH=tʃ D=d DH=ð DX=ɾ F=f G=ɡ HH=h JH=dʒ K=k L=l M=m N=n NG=ŋ P=p Q=ʔ R=ɹ S=s SH=ʃ T=t "
    "TH=θ V=v W=w WH=ʍ Y=j Z=z ZH=ʒ EL=l̩ EM=m̩ EN=n̩ ENG=ŋ̩ NX=ɾ̃ HV=ɦ BCL=b̚ DCL=d̚ GCL=ɡ̚ "
    "KCL=k̚ PCL=p̚ TCL=t̚"
)
_ARPABET = ARPABET_VOWELS | _ARPABET_CONSONANTS
_UNSTRESSED = {"AH": "ə", "ER": "ɚ"}
# No transcription in the IPA or in SAMPA has these labels.
_ONLY_ARPABET = {"AH", "EH", "ER", "IH", "UH", "IY", "HH", "AX"}

_SAMPA = _pairs(
    r"@`=ɚ 3`=ɝ @\=ɘ 3\=ɞ I\=ᵻ U\=ᵿ r\=ɹ R\=ʀ h\=ɦ j\=ʝ _h=ʰ _j=ʲ _w=ʷ _^=̯ _~=̃ ~=̃ :=ː `=˞ "
    "A=ɑ {=æ 6=ɐ Q=ɒ E=ɛ @=ə 3=ɜ I=ɪ O=ɔ 2=ø 9=œ &=ɶ U=ʊ }=ʉ V=ʌ Y=ʏ 1=ɨ M=ɯ 7=ɤ 8=ɵ "
    "B=β C=ç D=ð F=ɱ G=ɣ H=ɥ J=ɲ K=ɬ L=ʎ N=ŋ P=ʋ R=ʁ S=ʃ T=θ W=ʍ X=χ Z=ʒ ?=ʔ 4=ɾ 5=ɫ g=ɡ"
) | {"=": "\N{COMBINING VERTICAL LINE BELOW}"}
_SAMPA_SYMBOL = re.compile("|".join(map(re.escape, sorted(_SAMPA, key=len, reverse=True))))
_ONLY_SAMPA = re.compile(r"""["'%]?([@{}].?|[A-Za-z239]:|[aeoO][IUY]|r\\)""")

_IPA_VOWELS = set("iyɨʉɯuɪʏʊeøɘɵɤoəɛœɜɞʌɔæɐaɶɑɒɚɝᵻᵿ")
_IPA_GLIDES = set("jwɥɹ")
_NOT_SYLLABIC = "\N{COMBINING INVERTED BREVE BELOW}"

# The usual spellings of English phones, with those of the Montreal Forced Aligner's dictionaries.
_ENGLISH = {ipa: label for label, ipa in _ARPABET.items()} | _pairs(
    "a=AE ɐ=AH aj=AY ɑɪ=AY ʌɪ=AY aw=AW ɑʊ=AW æʊ=AW ej=EY ɛɪ=EY eː=EY e=EH ɜ=ER ow=OW əw=OW əʊ=OW "
    "o=OW ɔj=OY oɪ=OY ʉ=UW ᵻ=IH ɒː=AO ɛː=EA eə=EA iə=IA uə=UA r=R ʁ=R ɻ=R ɫ=L ʎ=L g=G c=K ɟ=G "
    "ɲ=N ɱ=M ç=HH ʧ=CH ʤ=JH"
)

PHONE_CLASSES = {
    "nasal": set("mnŋɲɳɴɱ"),
    "liquid": set("lɫʎɭʟrɹɻɽʀʁ"),
    "glide": set("jwɥʍ"),
    "voiceless": set("ptkcqʈʔfθsʃʂɕçxχɸhɬʧ"),
}
"""The first letters, in the IPA, of the consonants of each class."""


def alphabet_of(labels: Collection[str]) -> Alphabet | None:
    """Return the alphabet that a set of phone labels is in, or None if they do not show it."""
    bare = {re.sub(r"(?<=\D)\d?(_[BIES])?$", "", label) for label in labels}
    arpabet = {label for label in bare if label.upper() in ARPABET_VOWELS}
    others = {label for label in bare - arpabet if is_ipa_vowel(label.lower())} - {"Y", "y"}
    has_telltale = any(label.upper() in _ONLY_ARPABET for label in bare) or any(
        re.fullmatch("[A-Z]{2}[012]", label) and label[:2] in arpabet for label in labels
    )
    # One telltale label is not enough, because Pinyin has `er` and `ao` among its many vowels.
    if has_telltale and len(arpabet) >= len(others):
        return "ARPAbet"
    sampa = sum(bool(_ONLY_SAMPA.fullmatch(label)) for label in labels)
    ipa = sum(not label.isascii() for label in labels)
    if sampa or ipa:
        return "SAMPA" if sampa > ipa else "IPA"
    if arpabet and all(label in _ARPABET for label in bare):
        return "ARPAbet"
    return None


@cache
def to_ipa(label: str, alphabet: Alphabet, stress: str = "") -> str:
    """Write a label that has no mark of stress in the IPA. An unknown label stays as it is.

    ARPAbet has one label for the vowels of *cut* and *sofa*, which a `stress` of 0 tells apart.
    """
    if alphabet == "ARPAbet":
        unstressed = _UNSTRESSED.get(label.upper()) if stress == "0" else None
        return unstressed or _ARPABET.get(label.upper(), label)
    if alphabet == "SAMPA":
        spelt = _SAMPA_SYMBOL.sub(lambda symbol: _SAMPA[symbol[0]], label)
        return unicodedata.normalize("NFC", spelt)
    return label


@cache
def to_arpabet(label: str, alphabet: Alphabet) -> str:
    """Return the nearest English phone in ARPAbet, or an empty string if English has none."""
    if alphabet == "ARPAbet" and label.upper() in _ARPABET:
        return label.upper()
    ipa = to_ipa(label, alphabet)
    return _ENGLISH.get(ipa) or _ENGLISH.get(_letters(ipa), "")


def is_arpabet(label: str) -> bool:
    return label.upper() in _ARPABET


def is_ipa_vowel(label: str) -> bool:
    """Tell whether a label is a vowel letter, perhaps with others, glides or diacritics."""
    glided = re.sub(f".{_NOT_SYLLABIC}", "j", unicodedata.normalize("NFD", label))
    letters = set(_letters(glided))
    return bool(letters & _IPA_VOWELS) and letters <= _IPA_VOWELS | _IPA_GLIDES


def has_vowel_letter(ipa: str) -> bool:
    return bool(set(_letters(ipa.lower())) & _IPA_VOWELS)


def _letters(ipa: str) -> str:
    """Drop diacritics and marks of length, aspiration and the like."""
    spelt = unicodedata.normalize("NFD", ipa)
    return "".join(c for c in spelt if unicodedata.category(c) in ("Ll", "Lo", "Lu"))
