"""What a recipe's run and `vtlnkit compare` share on the way from hypotheses to the report."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from vtlnkit.corpus.hypotheses.matching import Hypotheses, read_hypotheses
from vtlnkit.corpus.references import Reference, kaldi_recordings
from vtlnkit.corpus.utterance import Corpus, Utterance
from vtlnkit.errors import Problems
from vtlnkit.experiment.dataset import Dataset
from vtlnkit.experiment.layout import REPORT, SYSTEMS
from vtlnkit.experiment.vocabulary import require_transcripts
from vtlnkit.language.lexicon import match_case, read_lexicon
from vtlnkit.language.unknown_words import pronounce_unknown
from vtlnkit.recipe.paths import require_set
from vtlnkit.recipe.schema import Recipe
from vtlnkit.recipe.sweeps import Expanded, Pair
from vtlnkit.report.bands import check_columns
from vtlnkit.report.delimited import delimited
from vtlnkit.report.outcome import Decoded, Experiment, Outcome, Phones
from vtlnkit.report.summary import Summary
from vtlnkit.unused import reporting_unused

HYPOTHESES, WARPS = "hyp.txt", "warps.tsv"
"""The files of each system on each test."""


def decoded(
    utterances: Sequence[Utterance], heard: Mapping[str, tuple[str, ...]]
) -> tuple[Decoded, ...]:
    """Each utterance with its hypothesis, which is empty if `heard` lacks it."""
    return tuple(
        Decoded(u.id, u.speaker, u.group, u.words or (), heard.get(u.id, ()), u.labels)
        for u in utterances
    )


def given_outcome(
    system: str, test: str, utterances: Sequence[Utterance], hypotheses: Hypotheses
) -> Outcome:
    """The outcome of a system that is only a file of hypotheses."""
    return Outcome(
        system,
        test,
        decoded(utterances, hypotheses.words),
        warnings=hypotheses.warnings,
        written=True,
        missing=len(utterances) - len(hypotheses.words),
    )


def given_outcomes(
    expanded: Expanded, pairs: Sequence[Pair], tests: Mapping[str, Dataset], problems: Problems
) -> list[Outcome]:
    """Read the systems among the `pairs` that are files of hypotheses."""
    outcomes = []
    for system, test in pairs:
        path = expanded.systems[system].hypotheses_for(test)
        if path is None or test not in tests:
            continue
        data, unused = tests[test], list[str]()
        with problems.collect(), reporting_unused(unused.append):
            require_set(path, expanded.place("systems", system, "hypotheses"))
            require_transcripts(data.utterances, f"{data.spec.path}: `{test}`")
            whole = Reference(Corpus(data.utterances), kaldi_recordings(data.spec))
            hypotheses = read_hypotheses(path, data.utterances, whole)
            outcomes.append(
                replace(
                    given_outcome(system, test, data.utterances, hypotheses),
                    baseline=expanded.baseline_of(system),
                    warnings=(*hypotheses.warnings, *unused),
                    **conditions_of(data),
                )
            )
    return outcomes


def conditions_of(data: Dataset) -> dict[str, Any]:
    """The fields of an `Outcome` that say how its test differs from real recordings."""
    noise = data.spec.noise
    return {
        "synthetic": data.is_synthetic,
        "snr": noise.snr if noise else None,
        "noise": (noise.path.name if noise.path else "white") if noise else "",
    }


def check_report(recipe: Recipe, tests: Mapping[str, Dataset]) -> None:
    """Find the faults of the `report` section before anything is trained."""
    # A test that is not run now may be the one that has a column.
    if tests.keys() >= recipe.tests.keys():
        labels = (utterance.labels for data in tests.values() for utterance in data.utterances)
        check_columns(recipe.report.by, labels, recipe.place("report", "by"))
    if recipe.report.lexicon:
        require_set(recipe.report.lexicon, recipe.place("report", "lexicon"))
        read_lexicon(recipe.report.lexicon)


def readable_lexicon(recipe: Recipe) -> Path | None:
    """The lexicon for the phone error rate. The model's is passed over where it does not exist."""
    of_model = recipe.model.lexicon if recipe.model.units == "phone" else None
    return recipe.report.lexicon or (of_model if of_model and of_model.is_file() else None)


def with_phones(experiment: Experiment, lexicon: Path | None) -> Experiment:
    """Give every word its first pronunciation in the lexicon, without stress, or else a guess."""
    if lexicon is None:
        return experiment
    entries = read_lexicon(lexicon, drop_stress=True)
    spoken = (u for outcome in experiment.every_outcome for u in outcome.utterances)
    words = sorted({word.casefold() for u in spoken for word in (*u.reference, *u.hypothesis)})
    phones = {word: entries[spelt][0] for word, spelt in match_case(words, entries).items()}
    guesses = pronounce_unknown([word for word in words if word not in phones], entries)
    # Letters keep two words without a guess apart, where one phone for noise would not.
    phones |= {w: tuple(w) if g.source == "garbage" else g.phones for w, g in guesses.items()}
    return replace(experiment, phones=Phones(phones, frozenset(guesses)))


def outcome_files(outcomes: Iterable[Outcome]) -> dict[str, bytes]:
    """Each outcome's hypotheses and warps, by their paths in the experiment folder."""
    files = {}
    for outcome in outcomes:
        folder = f"{SYSTEMS}/{outcome.system}/{outcome.test}"
        lines = (" ".join((spoken.id, *spoken.hypothesis)) + "\n" for spoken in outcome.utterances)
        files[f"{folder}/{HYPOTHESES}"] = "".join(lines).encode()
        if outcome.warps:
            header = "id", "alpha", "kappa", "alpha_error"
            rows = [
                (warp.id, warp.alpha, warp.kappa, "" if error is None else round(error, 4))
                for warp in outcome.warps
                for error in [warp.standard_error]
            ]
            files[f"{folder}/{WARPS}"] = delimited(header, rows, separator="\t").encode()
    return files


def report_files(experiment: Experiment, summary: Summary) -> dict[str, bytes]:
    """The page, its tables and its figures, by their paths in the experiment folder."""
    # Matplotlib is slow to import, and a run that stops at the scores needs none.
    from vtlnkit.report.page import render_report

    page, files = render_report(experiment, summary)
    return {REPORT: page.encode(errors="backslashreplace"), **files}
