"""A system's warps as a table for Kaldi, and what they would mean differently there."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from vtlnkit.commands.export.completed import CompletedStages
from vtlnkit.experiment.stages.estimation import read_history
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.warps import KALDI_LOW_HZ, NO_WARP, Warp


@dataclass(frozen=True)
class Warps:
    by_utterance: dict[str, Warp]
    per_speaker: bool
    is_whole: bool
    """Whether the features are these warps' filterbanks' and nothing else."""

    @property
    def file_name(self) -> str:
        return "spk2warp" if self.per_speaker else "utt2warp"

    def alphas(self, speakers: Mapping[str, str]) -> dict[str, float]:
        """`speakers` has each utterance's."""
        return {
            speakers[utterance] if self.per_speaker else utterance: warp.alpha
            for utterance, warp in self.by_utterance.items()
        }

    def differences(self, frontend: FrontendSettings, speed: float) -> Iterator[str]:
        """Why Kaldi, with its default options, would warp otherwise."""
        moved = [warp for warp in self.by_utterance.values() if warp.alpha != 1]
        if shapes := sorted({warp.shape for warp in moved} - {"kaldi"}):
            yield f"the warp's shape is `{shapes[0]}`, not `kaldi`"
        if any(warp.kappa for warp in moved):
            yield "kappa is not 0, and Kaldi has none"
        if frontend.kind == "lpcc":
            yield "`lpcc` has no filterbank"
        elif (frontend.low_hz, frontend.upper_edge) != (KALDI_LOW_HZ, frontend.nyquist):
            yield (
                f"the filterbank's band is {frontend.low_hz:g} to {frontend.upper_edge:g} Hz, "
                f"not {KALDI_LOW_HZ:g} to {frontend.nyquist:g}"
            )
        if speed != 1:
            yield f"the audio was played at speed {speed:g}"
        if not self.is_whole:
            yield "the features are also transformed by a matrix"


def read_warps(completed: CompletedStages) -> Warps | None:
    """Read each utterance's warp from the last normaliser that warps. None if none does.

    Kaldi needs an entry for every key, so an utterance without a warp gets alpha 1.
    """
    history, warping = read_history(completed.data, completed.estimates)
    if warping is None:
        return None
    warps = {u.id: history[warping][u.id].warp or NO_WARP for u in completed.data.utterances}
    is_whole = all(
        estimate.adaptation.transform is None and estimate.adaptation.static_transform is None
        for estimate in history[-1].values()
    )
    return Warps(warps, completed.estimates[warping][0].per == "speaker", is_whole)
