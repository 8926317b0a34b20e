"""How time and memory grow with the corpus, the utterance and the vocabulary: `make bench`.

    python benchmarks/scale.py [CASE]...

The speech is speechocean762's, repeated, and AN4's, joined. The large vocabularies are synthetic:
AN4's words and random strings of its phones, under a random bigram.
"""

import csv
import json
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from itertools import cycle
from pathlib import Path

import numpy as np
import soundfile
from measure import VTLNKIT, Cost, data_folder, measure, print_row, stage_seconds, word_error
from workloads import utterances

from vtlnkit.corpus.audio import read_audio
from vtlnkit.corpus.load import load_corpus
from vtlnkit.language.lexicon import read_lexicon
from vtlnkit.recipe.load import load_recipe

_RATE = 16000
_SENTENCES_PER_SPEAKER = {"train": 10, "test": 3}
_BIGRAMS_PER_WORD = 50
_VOCABULARIES = (5000, 50_000)


def manifest(path: Path, rows: Iterable[tuple[str, str, Path, Sequence[str]]]) -> str:
    """Writes the rows of id, speaker, audio and words. Returns the recipe's mapping for them."""
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(("id", "speaker", "path", "text"))
        writer.writerows((*row, " ".join(words)) for *row, words in rows)
    return json.dumps({"corpus": "csv", "path": str(path)})


def recipe(path: Path, train: str = "", test: str = "", lexicon: str = "", arpa: str = "") -> Path:
    """AN4's baseline and `emss`, with some parts replaced."""
    an4 = data_folder("an4") / "an4"
    train_set, test_set = (
        json.loads(given) if given else {"corpus": "sphinx", "path": str(an4), "split": split}
        for given, split in ((train, "train"), (test, "test"))
    )
    phones = {"units": "phone", "lexicon": lexicon or str(an4 / "etc/an4.dic"), "mixtures": 16}
    grammar = {"grammar": {"arpa": arpa or str(an4 / "etc/an4.lm")}}
    systems = {"baseline": {}, "emss": {"normalize": ["emss"]}}
    content = {"include": ["mfcc39"], "train": train_set, "model": phones, "systems": systems}
    path.write_text(json.dumps(content | {"tests": {"test": test_set | grammar}}))
    return path


def run(path: Path, out: Path, *systems: str, **environment: str) -> Cost:
    chosen = [part for system in systems for part in ("--system", system)]
    return measure([*VTLNKIT, "score", path, "--out", out, *chosen], cores=2, **environment)


def sentences(scratch: Path, **sizes: int) -> None:
    """speechocean's `best` on some of each speaker's sentences, once and ten times over."""
    shipped, costs = load_recipe("speechocean"), []
    for copies in (1, 10):
        train, test = (
            manifest(
                scratch / f"{name}{copies}.csv",
                (
                    (f"{copy}-{said.id}", f"{copy}-{said.speaker}", said.path, said.words or ())
                    for said in load_corpus(some, cache=scratch).utterances
                    for copy in range(copies)
                ),
            )
            for name, spec in (("train", shipped.training_set), ("test", shipped.tests["quick"]))
            for some in [
                spec.model_copy(update={"utterances_per_speaker": _SENTENCES_PER_SPEAKER[name]})
            ]
        )
        content = {
            "include": ["child_sentences"],
            "train": json.loads(train),
            "model": {"lexicon": str(shipped.model.lexicon), "drop_stress": True} | sizes,
            "grammar": shipped.grammar and {"arpa": str(shipped.grammar.arpa)},
            "tests": {"test": json.loads(test)},
        }
        path, out = scratch / "copies.yaml", scratch / f"times{copies}{'-fixed' * bool(sizes)}"
        path.write_text(json.dumps(content))
        if copies == 1 and not sizes:
            on_dask = [*VTLNKIT, "score", path, "--system", "best", "--executor", "dask"]
            measure([*on_dask, "--out", scratch / "compiled-sentences"])
            dask = measure([*on_dask, "--out", scratch / "dask"])
        costs.append(cost := run(path, out, "best"))
        hours = sum(soundfile.info(row["path"]).duration for row in rows_of(train)) / 3600
        size = sum(file.stat().st_size for file in out.glob("stages/**/*")) / 1e9
        note = f"{cost.cpu_seconds:.0f} processor s, {size / hours:.2f} GB of stages for an hour"
        what = "the same at a fixed size" if sizes else "`best` of `speechocean`"
        report(f"{what}, trained on {hours:.1f} hours", cost, note)
    once, tenfold = costs
    growth = tenfold.cpu_seconds / once.cpu_seconds, tenfold.megabytes / once.megabytes
    print_row("growth", *(f"**{factor:.1f}** times" for factor in growth), "in processor time")
    if sizes:
        return
    heard = [
        (scratch / out / "systems/best/test/hyp.txt").read_text() for out in ("times1", "dask")
    ]
    verdict = "the same words" if heard[0] == heard[1] else "other words"
    report("the smaller, on two Dask workers", dask, f"{verdict}; the memory is one process's")


def fixed_size(scratch: Path) -> None:
    """A model grows with its speech. This holds it at about the smaller corpus's size."""
    sentences(scratch, leaves=800, gaussians=4300)


def rows_of(corpus: str) -> list[dict[str, str]]:
    with Path(json.loads(corpus)["path"]).open(newline="") as file:
        return list(csv.DictReader(file))


def utterance(scratch: Path) -> None:
    """`emss` takes the long utterance through decoding, forced alignment and forward-backward."""
    parts, seconds = [], 0.0
    words: list[str] = []
    for each in cycle(utterances("an4", "test")):
        parts.append(read_audio(each, _RATE))
        words += each.words or ()
        if (seconds := seconds + len(parts[-1]) / _RATE) >= 600:
            break
    soundfile.write(scratch / "long.wav", np.concatenate(parts), _RATE)
    test = manifest(scratch / "long.csv", [("long", "all", scratch / "long.wav", words)])
    path, out = recipe(scratch / "long.yaml", test=test), scratch / "long"
    measure([*VTLNKIT, "train", path, "--out", out])
    cost = run(path, out)
    note = f"{len(words)} words by ten speakers, {word_error(out, 'baseline', 'test'):.1f}% errors"
    report("a ten-minute utterance: decoded, warped and decoded again", cost, note)
    what = "--system", "emss", "--test", "test", "--format", "ctm", "--out", scratch / "aligned"
    report("its true words, aligned phone by phone", measure([*VTLNKIT, "export", out, *what]), "")


def language(folder: Path, size: int) -> tuple[str, str]:
    """Writes a lexicon and a bigram of that many words."""
    random, lexicon = np.random.default_rng(0), data_folder() / "an4/etc/an4.dic"
    known = read_lexicon(lexicon)
    spoken = {word for each in utterances("an4", "train") for word in each.words or ()}
    phones = sorted({phone for word in spoken for phone in known[word][0]})
    invented = {
        f"W{i}": random.choice(phones, random.integers(4, 10)) for i in range(size - len(spoken))
    }
    lines = [f"{word} {' '.join(spelling)}" for word, spelling in invented.items()]
    (folder / "large.dic").write_text("\n".join([lexicon.read_text(), *lines]))
    words = ["</s>", *sorted(spoken), *invented]
    shares = np.where(np.arange(len(words)) <= len(spoken), 0.5 / len(spoken), 0.5 / len(invented))
    unigrams = [f"{np.log10(p):.4f} {word} -0.1" for p, word in zip(shares, words, strict=True)]
    bigrams = [
        f"{np.log10(0.2 / _BIGRAMS_PER_WORD):.4f} {history} {words[index]}"
        for history in ["<s>", *words[1:]]
        for index in random.choice(len(words), _BIGRAMS_PER_WORD, replace=False)
    ]
    counts = ["\\data\\", f"ngram 1={len(words) + 1}", f"ngram 2={len(bigrams)}"]
    sections = ["\\1-grams:", "-99 <s> -0.1", *unigrams, "\\2-grams:", *bigrams, "\\end\\"]
    (folder / "large.lm").write_text("\n".join(counts + sections))
    return str(folder / "large.dic"), str(folder / "large.lm")


def vocabulary(scratch: Path) -> None:
    sample = utterances("an4", "test")[::10]
    rows = ((each.id, each.speaker, each.path, each.words or ()) for each in sample)
    test = manifest(scratch / "sample.csv", rows)
    speech = sum(soundfile.info(each.path).duration for each in sample)
    for size in _VOCABULARIES:
        path, out = (
            recipe(scratch / "large.yaml", "", test, *language(scratch, size)),
            scratch / f"v{size}",
        )
        megabytes = run(path, out, "baseline").megabytes
        seconds, errors = stage_seconds(out)["first-pass"], word_error(out, "baseline", "test")
        note = f"{speech / seconds:.1f} times faster than real time, {errors:.0f}% errors"
        report(f"decoding with a {size:,}-word bigram", Cost(seconds, megabytes), note)


def compilation(scratch: Path) -> None:
    """`vtlnkit run demo` with no compiled kernel."""
    out = Path(tempfile.mkdtemp(dir=scratch))
    command = [*VTLNKIT, "run", "demo", "--out", out / "demo"]
    cost = measure(command, NUMBA_CACHE_DIR=str(out / "numba"))
    report("the first `demo`", cost, f"{cost.cpu_seconds:.0f} processor s")


def report(work: str, cost: Cost, note: str) -> None:
    print_row(work, f"{cost.seconds:.1f} s", f"{cost.megabytes:.0f} MB", note)


CASES: dict[str, Callable[[Path], None]] = {
    case.__name__: case for case in (sentences, fixed_size, utterance, vocabulary, compilation)
}


def main(names: Sequence[str]) -> None:
    if unknown := set(names) - CASES.keys():
        raise SystemExit(f"No case {', '.join(unknown)}. Choose from: {', '.join(CASES)}.")
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        run(recipe(scratch / "plain.yaml"), scratch / "compiled")
        print_row("work, on two cores", "time", "peak memory", "")
        print_row(":--", "--:", "--:", ":--")
        for name in names or CASES:
            CASES[name](scratch)


if __name__ == "__main__":
    main(sys.argv[1:])
