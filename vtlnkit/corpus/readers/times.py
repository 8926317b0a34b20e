"""The start, end and channel of a segment, as tables write them."""

from vtlnkit.corpus.table import parse_number
from vtlnkit.errors import UserError

_END_OF_FILE = -1
_MOST_CHANNEL_DIGITS = 5


def parse_times(place: str, start: str, end: str) -> tuple[float, float | None]:
    """Empty texts mean the ends of the file, and so does an end of -1."""
    first, last = parse_number(start or "0"), parse_number(end or str(_END_OF_FILE))
    if first is None or last is None:
        raise UserError(
            f"{place}: {start if first is None else end!r} is not a time. "
            "Write a number of seconds, such as 1.25."
        )
    if first < 0 or (last <= first and last != _END_OF_FILE):
        raise UserError(
            f"{place}: the segment runs from {first:g} to {last:g}. It must start at 0 or later, "
            "and end after its start or at -1 for the end of the file."
        )
    return first, None if last == _END_OF_FILE else last


def parse_channel(place: str, channel: str) -> int:
    if not channel.isdecimal() or len(channel) > _MOST_CHANNEL_DIGITS:
        raise UserError(f"{place}: {channel!r} is not a channel. Write 0 for the first one.")
    return int(channel)
