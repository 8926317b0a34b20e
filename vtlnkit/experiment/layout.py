"""The steps of a run, and the names in its folder. Light enough for help and completion."""

from typing import Literal

RESOLVED_RECIPE = "recipe.resolved.yaml"
RESULTS = "results.json"
REPORT = "report.html"
REPORT_PARTS = (REPORT, "tables", "figures")
"""The page, and the folders that hold its tables and its charts as files."""
SYSTEMS = "systems"
"""Holds each trial's results, in <system>/<test>/."""
MODELS = "models"
"""Holds a folder for each trained system."""
SYSTEM_SETTINGS = "system.json"
"""This file and the next two are in the folder of a trained system."""
UNKNOWN_WORDS = "unknown_words.txt"
NGRAMS = "ngrams.npz"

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
    "report": "Write report.html, and its tables and figures as files.",
}


def is_reached(step: str, until: Step) -> bool:
    order: list[str] = list(STEPS)
    return order.index(step) <= order.index(until)
