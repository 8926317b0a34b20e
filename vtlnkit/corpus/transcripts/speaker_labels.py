"""Labels such as `A:` and `Anna:`, which name the speaker of the turn that follows."""

import re
from collections import Counter
from collections.abc import Sequence

from vtlnkit.corpus.transcripts.transcript import WrittenTurn

TIME_STAMP = r"[\[(]?\d{1,2}(?::\d\d){1,2}(?:[.,]\d+)?[\])]?"
_NAME = r"[^\W\d_][\w.'\u2019-]{0,24}(?: [\w.'\u2019#-]{1,24}){0,3}"
# A note may follow the name, as in `Anna (laughing):` or a video call's `Anna (she/her):`.
_NOTE = r"\([^()\n]{1,40}\)|\[[^\[\]\n]{1,40}\]"
_PARTICLE = re.compile(r"v[ao]n|de[lnr]?|d[aiou]s?|l[ae]|te[nr]|bin|[ae]l(?:-.+)?|[dl]'.+|i[A-Z].+")
_IN_BRACKETS = re.compile(rf"^[ \t]*+\[({_NAME})\](?![ \t]*+:)", re.MULTILINE)
_LABEL = re.compile(
    rf"^[ \t]*+(?:{TIME_STAMP}[ \t]*+)?(?:>>|[-*])?[ \t]*+[\[<]?(?P<name>{_NAME})[\]>]?"
    rf"(?: (?:{TIME_STAMP}|{_NOTE}))? ?(?::(?![\d/:])|\uff1a)",
    re.MULTILINE,
)
# Word processors put a no-break space after `Dr.`, and in French before a colon.
_OTHER_SPACE = re.compile(r"[^\S\n\t ]")
_PLACEHOLDER = re.compile(
    r"[A-Z]|[A-Z]{1,3}\d{1,2}|(?i:speaker|spk|sp|participant|subject|informant|person|voice"
    r"|interviewer|interviewee|respondent|child|mother|father|teacher|student)[ _#-]?(?:\d+|[A-Z])?"
)
# Sentences often begin with one of these or have nothing else, and nobody is called by them.
_OPENER = re.compile(
    r"yes|yeah|yep|no|nope|well|oh|ok|okay|so|now|then|right|sure|u[hm]+|erm?|ah|h?m+|hello|hi|hey"
    r"|please|thanks|sorry|look|first|second|next|finally|however|anyway|actually|also|and|but"
    r"|m+-?hm+|uh-huh|thank you|ja|nein|nee|oui|non|alors|bon|s[ií]|bueno|pues|sim|não",
    re.IGNORECASE,
)


def is_opener(word: str) -> bool:
    """Whether a word such as `Okay` has only the form of a name."""
    return _OPENER.fullmatch(word) is not None


def is_placeholder(name: str) -> bool:
    """Whether a name such as `A` or `Speaker 1` may be someone else's in the next recording."""
    return _PLACEHOLDER.fullmatch(name) is not None


def opening_label(text: str) -> str | None:
    """The name in what looks like a label at the start of the text."""
    found = _LABEL.match(_OTHER_SPACE.sub(" ", text).lstrip())
    return found["name"] if found and _is_capitalised(found["name"]) else None


def labelled_turns(texts: Sequence[str], speaker: str = "") -> list[tuple[WrittenTurn, ...]]:
    """The turns in each of a transcript's `texts`, without their labels.

    A turn goes on until the next label, also into the next text. The `speaker` has whatever comes
    before the first label, and everything if the transcript turns out not to use labels.
    """
    texts = [_OTHER_SPACE.sub(" ", text) for text in texts]
    texts = texts if speaker else _with_colons(texts)
    names = _names(texts)
    if not names:
        return [(WrittenTurn(speaker, text),) for text in texts]
    # Once a name is known, its label also counts in the middle of a line.
    inline = rf"(?<=\s)(?P<inline>{'|'.join(map(re.escape, names))}):(?=\s)"
    labels = re.compile(f"{_LABEL.pattern}|{inline}", _LABEL.flags)
    found = []
    for text in texts:
        turns, position = [], 0
        for label in labels.finditer(text):
            if (name := label["name"] or label["inline"]) in names:
                turns.append(WrittenTurn(speaker, text[position : label.start()].strip()))
                speaker, position = name, label.end()
        turns.append(WrittenTurn(speaker, text[position:].strip()))
        found.append(tuple(turn for turn in turns if turn.text) or (turns[-1],))
    return found


def _with_colons(texts: Sequence[str]) -> Sequence[str]:
    """Write `[Anna] hello` as `Anna: hello`, if names in brackets are this transcript's labels.

    Sounds such as `[Music]` are written alike. So the first text and most others must open with a
    name and go on with words, and there must be two names.
    """
    opening = [_IN_BRACKETS.match(text) for text in texts]
    names = [
        found[1]
        for found in opening
        if found and _is_capitalised(found[1]) and found.string[found.end() :].strip()
    ]
    if 2 * len(names) <= len(texts) or not 1 < len(set(names)) < len(names) or not opening[0]:
        return texts
    return [
        _IN_BRACKETS.sub(lambda found: f"{found[1]}:" if found[1] in names else found[0], text)
        for text in texts
    ]


def _names(texts: Sequence[str]) -> set[str]:
    """The speakers' names. Prose has colons too, so one `Warning:` is not enough."""
    counts = Counter(label["name"] for text in texts for label in _LABEL.finditer(text))
    names = {name for name in counts if _is_capitalised(name)}
    lines = [line for text in texts for line in text.split("\n") if line.strip()]
    opens = bool(lines) and _LABEL.match(lines[0]) is not None
    # A name in lower case must return, and have words after it, unlike a long vowel such as `a:`.
    if opens and all(_LABEL.sub("", line).strip() for line in lines):
        recurring = {name for name, count in counts.items() if count > 1}
        names |= set(counts) if recurring and counts.total() == len(lines) else recurring
    if opens and any(map(is_placeholder, names)):
        letters = (re.findall(r"(?<=\s)([A-Z]):\s", text) for text in texts)
        return names.union(*letters)
    recurs = any(counts[name] > 1 for name in names)
    return names if (opens and len(names) > 1) or (recurs and (opens or len(names) > 1)) else set()


def _is_capitalised(name: str) -> bool:
    """A script without capitals passes too, and so do `Ben van Dijk` and `Anna's iPad`."""
    first, *others = name.split()
    words = [first, *(word for word in others if not _PARTICLE.fullmatch(word))]
    return not any(word[0].islower() for word in words)
