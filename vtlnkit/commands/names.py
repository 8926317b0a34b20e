"""What utterances, speakers and recordings are called where their own names cannot stand."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import count
from pathlib import Path

from vtlnkit.corpus.ids import id_from_stem
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.store.ownership import folded_name

# A first character that hides the file, or makes it an option, a formula or a device of Windows.
_UNFIT_FOR_FILE = re.compile(
    r'[%/\\:*?"<>|]|^[.=+@-]|^(?=(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)).', re.IGNORECASE
)
_UNFIT_FOR_RECORDING = re.compile(r"^;|[\x00-\x1f\ud800-\udfff]")  # ;; begins a comment in a CTM
_LONGEST_STEM_BYTES = 180  # of 255, which must also hold the endings of temporary and kept files


def percent_encoded(text: str, unfit: re.Pattern[str]) -> str:
    """The `unfit` characters as in a URL."""

    def encoded(match: re.Match[str]) -> str:
        return "".join(f"%{byte:02X}" for byte in match[0].encode(errors="surrogateescape"))

    return unfit.sub(encoded, text)


def file_stems(utterances: Sequence[Utterance]) -> dict[str, str]:
    """Give each utterance's id a file stem, distinct even if case and Unicode form are ignored."""

    def stem(name: str) -> str:
        whole = percent_encoded(name, _UNFIT_FOR_FILE).encode()
        return whole[:_LONGEST_STEM_BYTES].decode(errors="ignore")

    wanted = {spoken.id: stem(spoken.id) for spoken in utterances}
    return _distinct(wanted, folded_name)


def speaker_keys(utterances: Sequence[Utterance]) -> dict[str, str]:
    """Map each speaker to a distinct name without white space."""
    return _distinct({spoken.speaker: id_from_stem(spoken.speaker) for spoken in utterances})


def recording_names(utterances: Sequence[Utterance]) -> dict[Path, str]:
    """Name each audio file by the id of the utterance that fills it, or else by its stem."""
    sharing = Counter(spoken.path for spoken in utterances)
    wanted = {}
    for spoken in utterances:
        is_whole = sharing[spoken.path] == 1 and not spoken.start and spoken.end is None
        name = spoken.id if is_whole else id_from_stem(spoken.path.stem)
        wanted[str(spoken.path)] = percent_encoded(name, _UNFIT_FOR_RECORDING)
    return {Path(path): name for path, name in _distinct(wanted).items()}


def _distinct(wanted: Mapping[str, str], folded: Callable[[str], str] = str) -> dict[str, str]:
    """A name that is taken gets -2, -3 and so on. One that is its owner's own goes first."""
    reserved = set(map(folded, wanted.values()))
    taken: dict[str, count[int]] = {}
    names = {}
    for owner in sorted(wanted, key=lambda owner: (owner != wanted[owner], owner)):
        name = wanted[owner]
        if numbers := taken.get(folded(name)):
            numbered = (f"{wanted[owner]}-{number}" for number in numbers)
            name = next(free for free in numbered if folded(free) not in reserved)
        taken[folded(name)] = count(2)
        names[owner] = name
    return names
