"""The processor time of `hybrid` and `combined`, beside whisper-small as `transformers` runs it.

    vtlnkit run speechocean --system hybrid --system combined --until train
    python benchmarks/networks.py exp/speechocean [--children 19]

All three hear the same children, in one process, on one thread and at one precision. Loading is
not timed, and everything from the samples to the words is: for ours, that includes the mixtures'
first pass for the warp, and the self-training. Whisper decodes greedily, in batches.
"""

import argparse
import os
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from rapidfuzz.distance import Levenshtein
from threadpoolctl import threadpool_limits

from vtlnkit.arrays import Floats
from vtlnkit.commands.transcribe import SearchRequest, open_recognizer, with_requested_search
from vtlnkit.corpus.audio import read_audio
from vtlnkit.corpus.load import load_corpus
from vtlnkit.experiment.layout import RESOLVED_RECIPE
from vtlnkit.language.normalization import nearest_words, normalized_words
from vtlnkit.recipe.load import load_recipe
from vtlnkit.recipe.schema import Recipe

PEER, RATE, BATCH = "openai/whisper-small", 16000, 5

Recognize = Callable[[Sequence[Floats]], list[str]]
"""Gives the text of each of one speaker's waveforms."""


def precision() -> str:
    from vtlnkit.neural.runtime import number_type

    return str(number_type("auto"))


def peer() -> Recognize:
    import torch
    from transformers import WhisperForConditionalGeneration, WhisperProcessor, logging

    from vtlnkit.neural.runtime import number_type

    logging.set_verbosity_error()  # type: ignore[no-untyped-call]
    dtype = number_type("auto")
    processor = WhisperProcessor.from_pretrained(PEER)
    model = WhisperForConditionalGeneration.from_pretrained(PEER, dtype=dtype)

    def recognize(waveforms: Sequence[Floats]) -> list[str]:
        texts = []
        for first in range(0, len(waveforms), BATCH):
            batch = list(waveforms[first : first + BATCH])
            given = processor.feature_extractor(batch, sampling_rate=RATE, return_tensors="pt")
            with torch.inference_mode():
                tokens = model.generate(
                    given.input_features.to(dtype), language="en", max_new_tokens=60
                )
            texts += processor.tokenizer.batch_decode(tokens, skip_special_tokens=True)
        return texts

    return recognize


def ours(experiment: Path, name: str) -> Recognize:
    system = with_requested_search(*open_recognizer(experiment, name), SearchRequest(), print)
    return lambda waveforms: [found.text for found in system.transcribe(waveforms)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("experiment", type=Path)
    parser.add_argument("--children", type=int, default=19)
    arguments = parser.parse_args()
    os.environ["OMP_NUM_THREADS"] = "1"
    recipe = load_recipe(arguments.experiment / RESOLVED_RECIPE)
    assert isinstance(recipe, Recipe)
    utterances = load_corpus(
        recipe.tests["children"], cache=arguments.experiment / "cache"
    ).utterances
    names = list(dict.fromkeys(one.speaker for one in utterances))[: arguments.children]
    children = [[one for one in utterances if one.speaker == name] for name in names]
    audio = [[read_audio(one, RATE) for one in child] for child in children]
    truth = [normalized_words(" ".join(one.words or ())) for child in children for one in child]
    makers = {"whisper-small": peer} | {
        name: partial(ours, arguments.experiment, name) for name in ("hybrid", "combined")
    }
    print(f"{len(truth)} sentences, {precision()}")
    print(f"{'system':14} seconds each  of Whisper's  word error")
    seconds: dict[str, float] = {}
    with threadpool_limits(1):
        for name, make in makers.items():
            (recognize := make())(audio[0][:1])
            started = time.process_time()
            texts = [text for waveforms in audio for text in recognize(waveforms)]
            seconds[name] = (time.process_time() - started) / len(texts)
            pairs = zip(texts, truth, strict=True)
            errors = sum(Levenshtein.distance(nearest_words(t, words), words) for t, words in pairs)
            share, rate = seconds[name] / seconds["whisper-small"], errors / sum(map(len, truth))
            print(f"{name:14} {seconds[name]:12.2f}  {share:12.3f}  {rate:10.1%}", flush=True)


if __name__ == "__main__":
    main()
