"""The steps of a run, in order. Every stage belongs to one."""

from typing import Literal

Step = Literal[
    "corpus", "features", "train", "first-pass", "estimate", "second-pass", "score", "report"
]

STEPS: dict[Step, str] = {
    "corpus": "Check the corpora and write their transcripts.",
    "features": "Compute the spectra and the training features.",
    "train": "Train the models, normalised ones included.",
    "first-pass": "Decode the tests without normalisation.",
    "estimate": "Estimate the test speakers' warps and transforms.",
    "second-pass": "Decode the tests with normalisation.",
    "score": "Write the hypotheses, the warps and results.json.",
    "report": "Write report.html.",
}


def is_reached(step: Step, until: Step) -> bool:
    order = list(STEPS)
    return order.index(step) <= order.index(until)
