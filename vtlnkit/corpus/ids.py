"""Utterance ids. They head `<id> <words>` lines, so each is one visible token."""

import re
import unicodedata

_INVISIBLE = r"\x00-\x1f\x7f-\x9f\u200b\u2028\u2029\ud800-\udfff"
_UNFIT_FOR_ID = re.compile(rf"[\s{_INVISIBLE}]")
_UNFIT_FOR_NAME = re.compile(rf"[{_INVISIBLE}]")


def id_from_stem(stem: str) -> str:
    """The id for a file's stem: white space becomes `_`."""
    return unicodedata.normalize("NFC", re.sub(r"\s", "_", stem))


def id_problems(place: str, utterance_id: str, speaker: str) -> list[str]:
    """What is wrong with these ids, found at `place`. A speaker's name may contain spaces."""
    problems = []
    if _UNFIT_FOR_ID.search(utterance_id):
        problems.append(
            f"{place}: the id {utterance_id!r} contains white space or a control character. "
            "Use `_` instead."
        )
    if speaker != utterance_id and _UNFIT_FOR_NAME.search(speaker):
        problems.append(
            f"{place}: the speaker {speaker!r} contains a control character. Remove it."
        )
    return problems
