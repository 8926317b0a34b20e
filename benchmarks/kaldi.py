"""Kaldi's stock GMM scripts on the speech, lexicon and n-gram of one of our recipes.

    KALDI_ROOT=DIR python benchmarks/kaldi.py RECIPE TEST... [--setup an4] [--beside best]

This needs a built Kaldi with its programs on PATH, and sox. It trains monophones and then
speaker-adapted triphones in one job, and decodes each test with both. Kaldi gets the language
weight and the insertion penalty that are best on the test.

Every run starts from nothing in exp/kaldi-RECIPE, so all its times are of that run. The word errors
are also written to results.json there, which scripts/headline.py can record.
"""

import gzip
import json
import math
import os
import shlex
import shutil
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

import click
from measure import VTLNKIT, Cost, data_folder, measure, print_row, word_error, word_error_of

from vtlnkit.corpus.load import load_corpus
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.language.lexicon import read_lexicon
from vtlnkit.recipe.load import load_recipe
from vtlnkit.recognizer.grammar import Grammar

_WEIGHTS, _PENALTIES = range(7, 21), (0, 0.5, 1)
# Kaldi's scoring script stops at a penalty of 1, but a word loop on children needs far more.
_WIDER_WEIGHTS, _WIDER_PENALTIES = (10, 15, 20, 25, 30), (0, 2, 4, 8)
_ALIGN = "steps/align_si.sh --nj 1 data/train lang exp/{0} exp/{0}_ali && "


class Setup(NamedTuple):
    """The settings of one of the recipes in Kaldi's `egs` folder."""

    stages: dict[str, str]
    """The command that trains each model, in order."""
    search: tuple[str, ...] = ()
    """The lines of its decode.config."""


SETUPS = {
    "mini_librispeech": Setup(
        {
            "mono": "utils/subset_data_dir.sh --shortest data/train 500 data/short && "
            "steps/train_mono.sh --nj 1 --boost-silence 1.25 data/short lang exp/mono",
            "tri1": _ALIGN.format("mono") + "steps/train_deltas.sh --boost-silence 1.25 2000 10000 "
            "data/train lang exp/mono_ali exp/tri1",
            "tri2": _ALIGN.format("tri1") + "steps/train_lda_mllt.sh --splice-opts "
            "'--left-context=3 --right-context=3' 2500 15000 data/train lang exp/tri1_ali exp/tri2",
            "tri3": _ALIGN.format("tri2") + "steps/train_sat.sh 2500 15000 "
            "data/train lang exp/tri2_ali exp/tri3",
        }
    ),
    "an4": Setup(
        {
            "mono": "steps/train_mono.sh --nj 1 data/train lang exp/mono",
            "tri1": _ALIGN.format("mono") + "steps/train_deltas.sh 1800 9000 "
            "data/train lang exp/mono_ali exp/tri1",
            "tri2": _ALIGN.format("tri1") + "steps/train_lda_mllt.sh 1800 9000 "
            "data/train lang exp/tri1_ali exp/tri2",
            "tri3": _ALIGN.format("tri2") + "steps/train_sat.sh 1800 9000 "
            "data/train lang exp/tri2_ali exp/tri3",
        },
        ("first_beam=16", "beam=20", "lattice_beam=10"),
    ),
}


class Decoded(NamedTuple):
    word_error: float
    seconds: float
    """Processor time of the search alone."""


class Kaldi:
    """One recipe's work, in a fresh folder. Each step runs once, and `costs` keeps its time."""

    def __init__(self, recipe: str, setup: str = "mini_librispeech") -> None:
        if "KALDI_ROOT" not in os.environ:
            raise SystemExit("Set KALDI_ROOT to a built Kaldi, and put its programs on PATH.")
        self.recipe, self.work = load_recipe(recipe), Path("exp", f"kaldi-{recipe}").absolute()
        self.setup = SETUPS[setup]
        shutil.rmtree(self.work, ignore_errors=True)
        self._write("conf/mfcc.conf", ["--use-energy=false"])
        self._write("conf/decode.config", self.setup.search)
        self._write("path.sh", [])
        for name in ("steps", "utils"):
            (self.work / name).symlink_to(Path(os.environ["KALDI_ROOT"], "egs/wsj/s5", name))
        self.costs: dict[str, Cost] = {}

    def train(self) -> None:
        self.features("train", self.recipe.training_set)
        assert self.recipe.model.lexicon
        lexicon = read_lexicon(self.recipe.model.lexicon, drop_stress=self.recipe.model.drop_stress)
        entries = [(word, phones) for word, variants in lexicon.items() for phones in variants]
        self._write("dict/lexicon.txt", ["<unk> SPN", *(" ".join((w, *p)) for w, p in entries)])
        self._write(
            "dict/nonsilence_phones.txt", sorted({u for _, p in entries for u in p} - {"SIL"})
        )
        self._write("dict/silence_phones.txt", ["SIL", "SPN"])
        self._write("dict/optional_silence.txt", ["SIL"])
        self._write("dict/extra_questions.txt", [])
        self.step("lang", "utils/prepare_lang.sh dict '<unk>' tmp lang")
        for name, command in self.setup.stages.items():
            self.step(name, command)

    def features(self, name: str, spec: CorpusSpec) -> Sequence[Utterance]:
        utterances = load_corpus(spec, cache=self.work / "cache").utterances
        # Kaldi wants the order of utterances to be that of their speakers.
        keyed = sorted({f"{u.speaker}-{u.id}": u for u in utterances}.items())
        tables = {
            "utt2spk": [u.speaker for _, u in keyed],
            "text": [" ".join(u.words or ()) for _, u in keyed],
            "wav.scp": [f"sox {shlex.quote(str(u.path))} -t wav - |" for _, u in keyed],
        }
        data = f"data/{name}"
        for table, values in tables.items():
            rows = zip(keyed, values, strict=True)
            self._write(f"{data}/{table}", [f"{key} {value}" for (key, _), value in rows])
        self.step(
            f"features-{name}",
            f"utils/utt2spk_to_spk2utt.pl {data}/utt2spk > {data}/spk2utt && "
            f"steps/make_mfcc.sh --nj 1 {data} && steps/compute_cmvn_stats.sh {data}",
        )
        return utterances

    def graph(self, model: str, grammar: Grammar) -> str:
        """Builds HCLG, and returns its folder."""
        name = grammar.arpa.name.partition(".")[0] if grammar.arpa else "loop"
        self._write(f"{name}.arpa", _arpa_lines(grammar))
        self.step(
            f"graph-{model}-{name}",
            f"cp -rT lang lang_{name} && arpa2fst --disambig-symbol='#0' "
            f"--read-symbol-table=lang/words.txt {name}.arpa lang_{name}/G.fst && "
            f"utils/mkgraph.sh lang_{name} exp/{model} exp/{model}/graph_{name}",
        )
        return f"exp/{model}/graph_{name}"

    def decode(
        self, model: str, name: str, spec: CorpusSpec, grammar: Grammar, options: str = ""
    ) -> Decoded:
        """With `options` for the search, it is a single pass without adaptation."""
        utterances, graph = self.features(name, spec), self.graph(model, grammar)
        script = "decode_fmllr.sh" if model == "tri3" and not options else "decode.sh"
        if model == "tri3" and options:
            options += " --model exp/tri3/final.alimdl"
        label = "_".join(["decode", name, *(part for part in options.split() if part.isdigit())])
        folder = f"exp/{model}/{label}"
        search = (
            f"steps/{script} --config conf/decode.config --nj 1 --skip-scoring true {options} "
            f"{graph} data/{name} {folder}"
        )
        seconds = self.step(f"{label}-{model}", search).cpu_seconds
        references = {f"{u.speaker}-{u.id}": u.words or () for u in utterances}
        errors = []
        for weight, penalty in {
            *product(_WEIGHTS, _PENALTIES),
            *product(_WIDER_WEIGHTS, _WIDER_PENALTIES),
        }:
            lines = self._shell(
                f"lattice-add-penalty --word-ins-penalty={penalty} 'ark:zcat {folder}/lat.1.gz |' "
                f"ark:- | lattice-best-path --acoustic-scale={1 / weight} ark:- ark,t:- | "
                "utils/int2sym.pl -f 2- lang/words.txt"
            ).output.splitlines()
            heard = {key: words for key, *words in map(str.split, lines)}
            errors.append(word_error_of(references, heard))
        return Decoded(min(errors), seconds)

    def test(self, model: str, test: str) -> Decoded:
        spec = self.recipe.tests[test]
        grammar = spec.grammar or self.recipe.grammar
        assert grammar
        return self.decode(model, test, spec, grammar)

    def step(self, name: str, command: str) -> Cost:
        if name not in self.costs:
            self.costs[name] = self._shell(command)
        return self.costs[name]

    @property
    def seconds(self) -> float:
        """The processor time of all steps so far. Choosing the language weight is not counted."""
        return sum(cost.cpu_seconds for cost in self.costs.values())

    def _shell(self, command: str) -> Cost:
        path = f"{self.work / 'utils'}:{os.environ['PATH']}"
        line = f"cd {shlex.quote(str(self.work))} && {command}"
        return measure(["bash", "-c", line], PATH=path, LC_ALL="C", OPENBLAS_NUM_THREADS="1")

    def _write(self, name: str, lines: Sequence[str]) -> None:
        (path := self.work / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text("".join(f"{line}\n" for line in lines))


def _arpa_lines(grammar: Grammar) -> list[str]:
    """Without `<unk>`, which we never recognise either. A word loop becomes a uniform unigram."""
    if grammar.arpa:
        with (gzip.open if grammar.arpa.suffix == ".gz" else open)(grammar.arpa, "rt") as file:
            text = file.read()
        body = text[text.rindex("\\1-grams:") : text.rindex("\\end\\")]
        orders = [
            [
                line
                for line in section.splitlines()[1:]
                if line.strip() and "<unk>" not in line.lower()
            ]
            for section in body.split("\n\\")
        ]
    else:
        words = [*(grammar.loop or ()), "</s>"]
        orders = [["-99 <s>", *(f"{-math.log10(len(words)):.4f} {word}" for word in words)]]
    counts = [f"ngram {order}={len(lines)}" for order, lines in enumerate(orders, 1)]
    sections = [line for n, lines in enumerate(orders, 1) for line in ("", f"\\{n}-grams:", *lines)]
    return ["\\data\\", *counts, *sections, "", "\\end\\"]


@click.command(help=__doc__)
@click.argument("recipe")
@click.argument("tests", nargs=-1, required=True)
@click.option("--setup", type=click.Choice(list(SETUPS)), default="mini_librispeech")
@click.option("--beside", metavar="SYSTEM", help="Also time this system of ours, from nothing.")
def main(recipe: str, tests: tuple[str, ...], setup: str, beside: str | None) -> None:
    data_folder()
    print_row("system", *tests, "processor time")
    print_row(":--", *["--:"] * (len(tests) + 1))
    kaldi, results = Kaldi(recipe, setup), {}
    kaldi.train()
    # The triphones come first, so that their time does not include the monophones' decoding.
    for model, name in (("tri3", "kaldi-triphones"), ("mono", "kaldi-monophones")):
        errors = {test: kaldi.test(model, test).word_error for test in tests}
        seconds = f"{kaldi.seconds:.0f} s" if model == "tri3" else ""
        print_row(name, *(f"{error:.1f}" for error in errors.values()), seconds)
        results[f"{name}/{setup}"] = {test: {"wer": error} for test, error in errors.items()}
        (kaldi.work / "results.json").write_text(json.dumps({"name": recipe, "results": results}))
    if beside:
        out = Path("exp", f"timed-{recipe}")
        shutil.rmtree(out, ignore_errors=True)
        chosen = [part for test in tests for part in ("--test", test)]
        ours = measure([*VTLNKIT, "score", recipe, "--out", out, "--system", beside, *chosen], 1)
        cells = (f"{word_error(out, beside, test):.1f}" for test in tests)
        print_row(f"`{beside}`", *cells, f"{ours.cpu_seconds:.0f} s")


if __name__ == "__main__":
    main()
