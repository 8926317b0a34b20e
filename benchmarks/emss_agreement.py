"""How near `emss` comes to `grid`'s alphas, at what cost, and whether its errors are honest.

    python benchmarks/emss_agreement.py [--set model.mixtures=4]

A small model is trained on adults of speechocean762's `train` half. Alphas are estimated on true
transcripts, for 10 adults who are held out and for 10 children aged 11 to 15, who are in no test.
The times are processor time, and both methods start with the transcripts' graphs built.
"""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, islice
from pathlib import Path

import click
import numpy as np
from measure import data_folder, print_row
from threadpoolctl import threadpool_limits

from vtlnkit.corpus.audio import read_audio
from vtlnkit.corpus.load import load_corpus
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.executors import local_executor
from vtlnkit.experiment.run import Run
from vtlnkit.experiment.system_files import load_system
from vtlnkit.frontend.speech import Speech
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.interface import Estimate, Evidence, Normalizer
from vtlnkit.normalize.registry import find_normalizer
from vtlnkit.normalize.vtln.emss import EmSufficientStatistics
from vtlnkit.normalize.vtln.refinement import Batch
from vtlnkit.progress import Progress
from vtlnkit.recipe.load import load_recipe
from vtlnkit.recognizer.interface import Speaker

_RECIPE = """
train: {corpus: speechocean, path: "${VTLNKIT_DATA}/speechocean762", split: train,
        where: {age: 18..99}, holdout: {of: 6, part: rest}}
model: {units: phone, lexicon: "${VTLNKIT_DATA}/sentences/ocean.lexicon", context: word,
        mixtures: 8, iterations: 8, split_iterations: 3}
tests:
  held: {corpus: speechocean, path: "${VTLNKIT_DATA}/speechocean762", split: train,
         where: {age: 18..99}, holdout: {of: 6, part: held}}
  children: {corpus: speechocean, path: "${VTLNKIT_DATA}/speechocean762", split: train,
             where: {age: 11..15}}
systems: {baseline: {}}
"""


class WithoutEm(EmSufficientStatistics):
    """The race alone: it begins at the likeliest of `starts`, with no step of EM."""

    def _proposal(self, pilot: Batch, start: int, warps: list[Adaptation]) -> int:
        return start


_VARIANTS = {
    "`emss`": EmSufficientStatistics(method="emss"),
    "without the EM step": WithoutEm(method="emss"),
    "from 0.64": EmSufficientStatistics(method="emss", starts=(0.64,)),
    "from 1.30": EmSufficientStatistics(method="emss", starts=(1.3,)),
    "from 1.30, without the EM step": WithoutEm(method="emss", starts=(1.3,)),
    "`tolerance: 0`": EmSufficientStatistics(method="emss", tolerance=0),
    "`refine: false`": EmSufficientStatistics(method="emss", refine=False),
}


def speakers(spec: CorpusSpec, system_folder: Path, count: int) -> Iterator[Evidence]:
    system = load_system(system_folder)
    recognizer, rate = system.passes[0].hmms, system.frontend.sample_rate
    assert recognizer
    utterances = load_corpus(spec, cache=system_folder.parent).utterances
    for _, group in islice(groupby(utterances, lambda utterance: utterance.speaker), count):
        known = [said for said in group if set(said.words or ()) <= set(system.words)]
        speaker = Speaker([read_audio(said, rate) for said in known], system.frontend)
        yield recognizer.evidence(speaker, [said.words or () for said in known])


def converged(normalizer: Normalizer, evidence: Evidence) -> Estimate:
    """The rounds of estimation on fixed transcripts."""
    estimate = normalizer.estimate(evidence)
    for _ in range(normalizer.rounds - 1 if normalizer.realigns else 0):
        previous = estimate
        estimate = normalizer.estimate(replace(evidence, current=previous.adaptation))
        if estimate.warp == previous.warp:
            break
    return estimate


def timed(normalizer: Normalizer, everyone: Sequence[Evidence]) -> tuple[list[Estimate], float]:
    # A second thread would count its waiting as processor time.
    with threadpool_limits(1):
        started = time.process_time()
        estimates = [converged(normalizer, evidence) for evidence in everyone]
        return estimates, time.process_time() - started


def alphas(estimates: Sequence[Estimate]) -> np.ndarray:
    return np.array([estimate.warp.alpha if estimate.warp else 1.0 for estimate in estimates])


def with_reference(
    normalizer: Normalizer, training: Sequence[Evidence], tested: Sequence[Evidence]
) -> list[Evidence]:
    reference = normalizer.prepare(map(normalizer.gather, training), training[0].speech.settings)
    return [replace(evidence, reference=reference) for evidence in tested]


def alone(whole: Evidence, start: int, stride: int) -> Evidence:
    """Some utterances as a speaker, with a cepstral mean and variance from them only."""
    part = whole.part(range(start, len(whole.speech), stride))
    speech = Speech(part.speech.spectra, part.speech.settings).projected(part.speech.projection)
    return replace(part, speech=speech)


def print_spread(normalizer: Normalizer, tested: Sequence[Evidence], parts: int) -> None:
    """Two disjoint parts of each speaker: their alphas' spread, and what their errors claim."""
    divisible = [whole for whole in tested if len(whole.speech) > 1]
    first, second = (
        timed(normalizer, [alone(whole, start, parts) for whole in divisible])[0]
        for start in (0, 1)
    )
    differences = alphas(first) - alphas(second)
    errors = np.array([[found.standard_error for found in part] for part in (first, second)], float)
    spread, claimed = np.sqrt(np.mean(differences**2) / 2), np.sqrt(np.nanmean(errors**2))
    covered = np.mean(np.abs(differences) <= 1.96 * np.hypot(*errors))
    print_row(f"1/{parts}", f"{spread:.3f}", f"{claimed:.3f}", f"{covered:.0%}")


@click.command(help=__doc__)
@click.option("--set", "overrides", multiple=True, metavar="KEY=VALUE", help="For the recipe.")
@click.option("--out", type=click.Path(path_type=Path), default="exp/emss-agreement")
def main(overrides: tuple[str, ...], out: Path) -> None:
    data_folder("speechocean762", "sentences")
    out.mkdir(parents=True, exist_ok=True)
    (out / "recipe.yaml").write_text(_RECIPE, encoding="utf-8")
    recipe = load_recipe(str(out / "recipe.yaml"), overrides)
    with local_executor(None) as executor:
        Run(recipe, out / "model", ["baseline"]).execute(executor, Progress(), "train")
    folder = out / "model/models/baseline"
    training = list(speakers(recipe.training_set, folder, 12))
    tested = [found for spec in recipe.tests.values() for found in speakers(spec, folder, 10)]

    default = _VARIANTS["`emss`"]
    # Compiles the kernels and builds the graphs.
    timed(default, with_reference(default, training, tested))
    for evidence in tested:
        evidence.densities(evidence.features())
    searched, grid_seconds = timed(find_normalizer("grid")(method="grid"), tested)
    print_row("method", "furthest from `grid`", "within 0.02", "seconds", "times cheaper")
    print_row(":--", *["--:"] * 4)
    print_row("`grid`", "", "", f"{grid_seconds:.2f}", 1)
    for name, normalizer in _VARIANTS.items():
        found, seconds = timed(normalizer, with_reference(normalizer, training, tested))
        distances = np.abs(alphas(found) - alphas(searched)).round(6)
        near = f"{np.count_nonzero(distances <= 0.02)} of {len(distances)}"
        cheaper = f"{grid_seconds / seconds:.1f}"
        print_row(name, f"{distances.max():.2f}", near, f"{seconds:.2f}", cheaper)

    click.echo()
    print_row("share of the speech", "spread of alpha", "standard error", "within 1.96 errors")
    print_row(":--", *["--:"] * 3)
    tested = with_reference(default, training, tested)
    for parts in (2, 5, 10):
        print_spread(default, tested, parts)


if __name__ == "__main__":
    main()
