"""What counts as a word. Transcripts and lexicons share the rule, so that they agree."""

import re

_FILLER = re.compile(r"<.+>|\[.+\]|\+\+.+\+\+|!SIL", re.IGNORECASE)
_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_SENTENCE_MARK = re.compile(r"</?s>", re.IGNORECASE)
_UNCLEAR = (
    r"cut-?off|unk|unknown|unclear|unintelligible|inaudible|indistinct|incomprehensible|x{2,}"
)
UNCLEAR_SPEECH = re.compile(
    rf"""
      [<\[{{(/]{{1,2}}(?:{_UNCLEAR})(?:[-_:\s][^<>\[\]{{}}()/]{{0,40}})?[>\]}})/]{{1,2}}
    | \(\(\s*+\)\)                                           # as the LDC and FAVE write it
    | (?<![\w'-])(?:xxx|yyy)(?![\w'-])                       # CHAT
    | (?<![\w'-])[^\W\d_][\w']*+(?:-\w++)*+(?:\[[\w']++\])?-(?![\w-])  # di- or di[fferent]-
    """,
    re.IGNORECASE | re.VERBOSE,
)
"""A word that is broken off, or a mark for speech that the transcriber could not make out."""


def is_unclear(token: str) -> bool:
    """Whether the token stands for speech whose sounds are not known, such as `di-` or `xxx`."""
    return UNCLEAR_SPEECH.fullmatch(token) is not None


def is_filler(token: str) -> bool:
    """Whether it marks a sentence end, silence or noise: `<s>`, `[noise]`, `++UM++`, `!SIL`."""
    return token[0] in "<[+!" and _FILLER.fullmatch(token) is not None


def without_variant(token: str) -> str:
    """Drop the number of a pronunciation, so that `WORD(2)` becomes `WORD`."""
    return _VARIANT.sub("", token) if token.endswith(")") else token


def spoken_words(transcript: str) -> tuple[str, ...]:
    """The words of a transcript, without fillers or pronunciation numbers."""
    words = map(without_variant, _SENTENCE_MARK.sub(" ", transcript).split())
    return tuple(word for word in words if not is_filler(word))
