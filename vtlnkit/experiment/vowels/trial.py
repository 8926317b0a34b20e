"""One system on one table: normalise towards each reference group, then recognise."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from vtlnkit.arrays import Bools, Floats
from vtlnkit.experiment.vowels.dataset import EVERYONE, VowelData
from vtlnkit.experiment.vowels.outputs import normalized_files
from vtlnkit.normalize.vowels.methods import METHODS, Normalized, Task
from vtlnkit.normalize.vowels.recognizer import UNDECIDED, recognize, recognize_left_out
from vtlnkit.normalize.vowels.tokens import Tokens
from vtlnkit.recipe.vowel_schema import VowelSystem
from vtlnkit.store.array_files import write_arrays
from vtlnkit.store.atomic import write_json
from vtlnkit.store.stages import Job

SCORES, ARRAYS = "scores.json", "normalized.npz"


def build_trial(data: VowelData, groups: Sequence[str], system: VowelSystem, job: Job) -> None:
    method, tokens = METHODS[system.method], data.tokens
    members = {group: data.members(group) for group in (EVERYONE, *groups)}
    pairs: dict[str, dict[str, Any]] = {group: {} for group in groups}
    for reference, speakers in members.items():
        result = method.normalize(Task(tokens, speakers, system, job.executor.map))
        job.warnings += [f"reference {reference}: {text}" for text in data.warnings_of(result)]
        decided = _decisions(tokens, result.formants, speakers)
        if (decided["all_tokens"] == UNDECIDED).all():
            job.warnings.append(
                f"reference {reference}: no vowel has enough complete tokens for a covariance, so "
                "every token counts as wrong. Add speakers."
            )
        right = {protocol: vowels == tokens.vowel for protocol, vowels in decided.items()}
        if reference == EVERYONE:
            overall = _accuracies(right, speakers[tokens.speaker])
            _write_normalized(data, result, job)
        else:
            for subject in groups:
                pairs[subject][reference] = _accuracies(right, members[subject][tokens.speaker])
        job.progress.advance()
    write_json(job.folder / SCORES, {"accuracy": overall, "pairs": pairs})


def _decisions(tokens: Tokens, formants: Floats, references: Bools) -> dict[str, Any]:
    """Every token's vowel under each protocol, by classes fitted on the reference speakers."""
    trains, labels = references[tokens.speaker], tokens.vowel
    decided = {
        "all_tokens": recognize(formants[trains], labels[trains], formants),
        "speaker_left_out": recognize_left_out(formants, labels, tokens.speaker, trains),
    }
    if len(set(tokens.person)) < len(tokens.person):
        person = tokens.person[tokens.speaker]
        decided["person_left_out"] = recognize_left_out(formants, labels, person, trains)
    return decided


def _accuracies(right: dict[str, Bools], tested: Bools) -> dict[str, float]:
    return {protocol: 100 * float(each[tested].mean()) for protocol, each in right.items()}


def _write_normalized(data: VowelData, result: Normalized, job: Job) -> None:
    for name, content in normalized_files(data, result).items():
        (job.folder / name).write_bytes(content)
    arrays = {"formants": result.formants, **result.parameters}
    if result.posteriors:
        for name in ("alpha", "kappa"):
            draws = np.array([getattr(each, name).draws for each in result.posteriors.values()])
            arrays[f"{name}_draws"] = np.full((len(result.fitted), *draws.shape[1:]), np.nan)
            arrays[f"{name}_draws"][list(result.posteriors)] = draws
    write_arrays(job.folder / ARRAYS, arrays)
