"""An exported alignment as a TextGrid."""

from vtlnkit.commands.export.tiers import Clock, Tiers
from vtlnkit.report.textgrid import Tier, textgrid_bytes


def text_grid(tiers: Tiers, clock: Clock) -> bytes:
    return textgrid_bytes([Tier(*named) for named in tiers.items()], clock.start, clock.end)
