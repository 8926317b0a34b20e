"""Synthetic recordings with TextGrids as other aligners write them."""

from commands.align.voices import Speech, rows
from experiment.workbench import vtlnkit

from vtlnkit.report.textgrid import Tier, textgrid_bytes


def write_grid(path, tiers, end, start=0):
    """`tiers` are pairs of a name and its (start, end, label) intervals."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(textgrid_bytes([Tier(*tier) for tier in tiers], start, end))


def recorded(path, seed=0, words=16):
    """Write speech with its true boundaries in the Montreal Forced Aligner's layout."""
    speech = Speech(seed)
    speech.say(speech.sentence(words)).write(path)
    tiers = [("words", speech.words), ("phones", speech.phones)]
    write_grid(path.with_suffix(".TextGrid"), tiers, speech.now)
    return speech


def relabelled(intervals, labels=None, shift=0.0):
    return [(a + shift, b + shift, (labels or {}).get(text, text)) for a, b, text in intervals]


def measured(folder, *flags, status=0):
    """Return the table's rows, and all that the command said as one line."""
    out = folder.parent / "table.csv"
    out.unlink(missing_ok=True)
    result = vtlnkit(
        "measure", folder, "--out", out, "--no-page", "--jobs", 1, *flags, status=status
    )
    return rows(out) if out.exists() else None, " ".join(result.output.split())
