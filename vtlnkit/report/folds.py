"""Join the folds of a cross-validation into one outcome, in which each speaker is tested once."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from vtlnkit.report.outcome import Outcome, Swept


def joined_folds(sweeps: Iterable[Swept]) -> Iterator[Outcome]:
    """Join the folds of a cross-validation into one outcome for each system and test.

    The folds are the points of a sweep of the training set, if all are tested on different
    speakers. The outcome's test is called `<test>+<sweep>`. A sweep with a point that has not run
    gives none.
    """
    for sweep in (sweep for sweep in sweeps if sweep.varies == "train" and sweep.repeats):
        for (system, test), points in sweep.curves.items():
            folds = [point for point in points if point]
            speakers = [{utterance.speaker for utterance in fold.utterances} for fold in folds]
            are_apart = len(set().union(*speakers)) == sum(map(len, speakers))
            if 1 < len(folds) == len(points) and are_apart:
                yield replace(
                    folds[0],
                    system=system,
                    test=f"{test}+{sweep.name}",
                    utterances=tuple(u for fold in folds for u in fold.utterances),
                    warps=tuple(warp for fold in folds for warp in fold.warps),
                    baseline=sweep.baselines[system],
                    warnings=tuple(dict.fromkeys(text for f in folds for text in f.warnings)),
                    seen_speakers=sum(fold.seen_speakers for fold in folds),
                )
