"""The reference speaker's phones, and the digits spelt in them. Frequencies are in Hz."""

from dataclasses import dataclass

Formants = tuple[float, float, float, float]

NEUTRAL: Formants = (500, 1500, 2500, 3500)
"""F1 to F4 of a uniform tube of 17.5 cm."""

FRICATION: dict[str, tuple[tuple[float, float, float], ...]] = {
    "sibilant": ((4300, 700, 0.7), (5400, 1100, 1.0), (7200, 2000, 0.6)),
    "labial": ((1400, 900, 0.6), (3300, 2500, 0.6), (6500, 4000, 1.0)),
    "dental": ((2600, 900, 0.5), (4600, 2000, 0.8), (6800, 3000, 1.0)),
    "alveolar": ((2700, 500, 0.5), (3700, 700, 1.0), (5000, 1500, 0.7)),
    "velar": ((2100, 300, 1.0), (2900, 500, 0.6), (4400, 1200, 0.3)),
}
"""Resonances in front of each constriction: frequency, bandwidth and peak gain."""


@dataclass(frozen=True)
class Phone:
    """Targets for one stretch of speech. A source's amplitude is 1 in a full vowel."""

    seconds: float
    formants: Formants
    glide: Formants | None = None
    """Where a diphthong ends."""
    voicing: float = 0.0
    aspiration: float = 0.0
    frication: float = 0.0
    place: str | None = None
    """The key in `FRICATION`."""
    nasality: float = 0.0
    damping: float = 1.0
    """Multiplies the formant bandwidths."""


_ALVEOLAR: Formants = (300, 1650, 2650, 3500)
_LABIAL: Formants = (320, 1100, 2200, 3400)
_DENTAL: Formants = (320, 1350, 2550, 3500)
_VELAR: Formants = (300, 2000, 2500, 3400)

_PHONES = {
    "iy": Phone(0.17, (330, 2050, 2750, 3550), glide=(280, 2250, 2950, 3600), voicing=1.0),
    "ih": Phone(0.10, (410, 1900, 2570, 3500), glide=(440, 1750, 2520, 3500), voicing=1.0),
    "eh": Phone(0.10, (550, 1750, 2500, 3500), glide=(580, 1620, 2480, 3500), voicing=1.0),
    "ah": Phone(0.12, (630, 1200, 2500, 3450), voicing=0.9),
    "ax": Phone(0.06, (480, 1450, 2480, 3500), voicing=0.7),
    "ao": Phone(0.14, (520, 850, 2450, 3350), glide=(500, 920, 2250, 3300), voicing=0.9),
    "uw": Phone(0.18, (350, 1400, 2250, 3350), glide=(320, 950, 2250, 3350), voicing=1.0),
    "ey": Phone(0.17, (490, 1850, 2520, 3500), glide=(350, 2150, 2700, 3550), voicing=1.0),
    "ay": Phone(0.21, (720, 1200, 2500, 3450), glide=(460, 1820, 2520, 3500), voicing=0.9),
    "ow": Phone(0.19, (560, 1080, 2400, 3400), glide=(420, 850, 2350, 3350), voicing=0.9),
    "w": Phone(0.07, (310, 680, 2250, 3350), voicing=0.6),
    "r": Phone(0.07, (400, 1150, 1600, 3250), voicing=0.7),
    "n": Phone(0.07, (420, 1550, 2600, 3500), voicing=0.4, nasality=1.0, damping=2.2),
    "s": Phone(0.10, _ALVEOLAR, frication=0.45, place="sibilant", damping=2.0),
    "z": Phone(0.08, _ALVEOLAR, voicing=0.25, frication=0.25, place="sibilant", damping=1.6),
    "f": Phone(0.09, _LABIAL, frication=0.07, place="labial", damping=2.0),
    "v": Phone(0.06, _LABIAL, voicing=0.25, frication=0.04, place="labial", damping=1.6),
    "th": Phone(0.09, _DENTAL, frication=0.07, place="dental", damping=2.0),
    "t-closure": Phone(0.05, _ALVEOLAR),
    "t-burst": Phone(0.02, _ALVEOLAR, frication=0.45, place="alveolar"),
    "t-breath": Phone(0.04, (380, 1600, 2500, 3450), aspiration=0.2, damping=2.5),
    "k-closure": Phone(0.05, _VELAR),
    "k-burst": Phone(0.02, _VELAR, frication=0.35, place="velar"),
}

_SPELLINGS = {
    "ZERO": "z ih r ow",
    "OH": "ow",
    "ONE": "w ah n",
    "TWO": "t-closure t-burst t-breath uw",
    "THREE": "th r iy",
    "FOUR": "f ao r",
    "FIVE": "f ay v",
    "SIX": "s ih k-closure k-burst s",
    "SEVEN": "s eh v ax n",
    "EIGHT": "ey t-closure t-burst",
    "NINE": "n ay n",
}

DIGITS = {
    word: tuple(_PHONES[name] for name in spelling.split()) for word, spelling in _SPELLINGS.items()
}
