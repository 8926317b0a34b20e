"""The entries of Kaldi's `wav.scp`. The usual commands are recognised, and need not be run."""

import re
import shlex
from pathlib import PurePath

from vtlnkit.corpus.utterance import Command
from vtlnkit.errors import UserError

# For each program, the options that leave the samples as they are in the file.
_PLAIN_OPTIONS = {
    "cat": re.compile(r""),
    "flac": re.compile(r"(-[cds]+ |--(decode|stdout|silent|totally-silent) )*"),
    "sph2pipe": re.compile(r"(-f ?(wav|rif) |-p |-c ?(?P<channel>[12]) )*"),
}
_SHELL_SYNTAX = re.compile(r"[|;&<>`$*?]")
_ARCHIVE_OFFSET = re.compile(r"\.ark:\d+$")


def parse_entry(place: str, entry: str) -> tuple[str, int | None] | Command:
    """The audio file that an entry names and the channel, from 0, if it picks one; or a command."""
    if not entry.strip("| "):
        raise UserError(f"{place}: no audio file follows the id. Write `<id> <path>`.")
    if _ARCHIVE_OFFSET.search(entry):
        raise UserError(f"{place}: {entry!r} is inside a Kaldi archive. Extract it with wav-copy.")
    if not entry.endswith("|"):
        is_quoted = len(entry) > 2 and entry[0] == entry[-1] and entry[0] in "'\""
        return entry[1:-1] if is_quoted else entry, None
    return _plain_read(entry[:-1]) or Command(entry[:-1].strip(), place)


def _plain_read(command: str) -> tuple[str, int | None] | None:
    try:
        program, *options, file = shlex.split(command)
    except ValueError:
        return None
    allowed = _PLAIN_OPTIONS.get(PurePath(program).name)
    # The program may be written as $KALDI_ROOT/tools/..., which does no harm unexpanded.
    if allowed is None or file.startswith("-") or _SHELL_SYNTAX.search(file):
        return None
    match = allowed.fullmatch("".join(f"{option} " for option in options))
    if match is None:
        return None
    channel = match.groupdict().get("channel")
    return file, int(channel) - 1 if channel else None
