"""Word error against processor time, over the beams of the lexical-tree search, on one core.

It decodes a test again with the last pass of a finished system whose recipe has a `grammar`:

    python benchmarks/beams.py EXPERIMENT --system baseline --test quick --beams 140 200 400
"""

import argparse
import resource
import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from vtlnkit.commands.export.completed import find_completed
from vtlnkit.decoder.search import DEFAULT_PRUNING, search
from vtlnkit.experiment.vocabulary import true_transcripts
from vtlnkit.recognizer.decoders import SearchSettings, TreeDecoder
from vtlnkit.recognizer.grammar import Search
from vtlnkit.report.alignment import ErrorCounts, count_errors, total


def measure(experiment: Path, system: str, test: str, beams: list[float]) -> None:
    finished = find_completed(experiment, system, test)
    language, recognizer = finished.training.language, finished.training.passes[-1].load().hmms
    if language is None or recognizer is None:
        raise SystemExit("This needs a system of mixtures, and a `grammar` at the recipe's top.")
    started = time.process_time()
    recognizer = recognizer.with_search(Search(language, SearchSettings(lattices=True)))
    assert isinstance(recognizer.decoder, TreeDecoder)
    network, weights = recognizer.decoder.network, finished.system.decode.weights
    print(f"network: {time.process_time() - started:.2f} s, {network.nbytes / 1e6:.0f} MB")

    truth, scoring = true_transcripts(finished.data), 0.0
    searching: dict[float, float] = defaultdict(float)
    errors: dict[float, list[ErrorCounts]] = defaultdict(list)
    speakers = (
        one for shard in finished.data.shards for one in finished.source.files.speakers(shard)
    )
    for speaker in speakers:
        started = time.process_time()
        scored = list(recognizer.scorer.scores(speaker.speech, speaker.adaptations))
        scoring += time.process_time() - started
        for name, (transitions, scores) in zip(speaker.utterances, scored, strict=True):
            if not errors:  # Loading the kernels is not timed.
                search(network, transitions, scores, weights).best_path()
            for beam in beams:
                factor = beam / DEFAULT_PRUNING.beam
                pruning = replace(
                    DEFAULT_PRUNING,
                    beam=beam,
                    word_end_beam=factor * DEFAULT_PRUNING.word_end_beam,
                    max_active=round(factor * DEFAULT_PRUNING.max_active),
                )
                started = time.process_time()
                path = search(network, transitions, scores, weights, pruning).best_path()
                searching[beam] += time.process_time() - started
                errors[beam].append(count_errors(truth[name], path.words))

    speech = sum(finished.data.seconds.values())
    print(f"{speech:.0f} s of speech, scored in {scoring:.1f} s")
    print("beam  word error  search (s)  times real time, with scoring")
    for beam, seconds in searching.items():
        speed = speech / (scoring + seconds)
        print(f"{beam:4g}  {total(errors[beam]).wer:10.2f}  {seconds:10.1f}  {speed:.0f}")
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("experiment", type=Path)
    parser.add_argument("--system", default="baseline")
    parser.add_argument("--test", required=True)
    parser.add_argument("--beams", type=float, nargs="+", default=[140, 170, 200, 400])
    with threadpool_limits(1):
        measure(**vars(parser.parse_args()))
