"""Praat's TextGrid, in the long text form."""

from collections.abc import Iterator, Sequence

from vtlnkit.commands.export.tiers import Clock, Interval, Tiers
from vtlnkit.report.text import seconds_text


def text_grid(tiers: Tiers, clock: Clock) -> bytes:
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', ""]
    lines += _span(clock.start, clock.end, 0)
    lines += ["tiers? <exists>", f"size = {len(tiers)}", "item []:"]
    for number, (name, labelled) in enumerate(tiers.items(), 1):
        intervals = list(_with_pauses(labelled, clock))
        lines += [f"    item [{number}]:", '        class = "IntervalTier"']
        lines += [f"        name = {_quoted(name)}", *_span(clock.start, clock.end, 8)]
        lines.append(f"        intervals: size = {len(intervals)}")
        for position, (start, end, label) in enumerate(intervals, 1):
            lines += [f"        intervals [{position}]:", *_span(start, end, 12)]
            lines.append(f"            text = {_quoted(label)}")
    return "".join(f"{line}\n" for line in lines).encode()


def _with_pauses(intervals: Sequence[Interval], clock: Clock) -> Iterator[Interval]:
    """A tier must be covered, by intervals that still have a length once they are rounded."""
    reached = clock.start
    for interval in (*intervals, Interval(clock.end, clock.end, "")):
        for each in (Interval(reached, interval.start, ""), interval):
            if seconds_text(each.start) != seconds_text(each.end):
                yield each
        reached = interval.end


def _span(start: float, end: float, indent: int) -> list[str]:
    margin = " " * indent
    return [f"{margin}xmin = {seconds_text(start)}", f"{margin}xmax = {seconds_text(end)}"]


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
