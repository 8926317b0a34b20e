"""Kaldi's stock GMM scripts on the speech, lexicon and n-gram of one of our recipes.

    KALDI_ROOT=DIR python benchmarks/kaldi.py RECIPE TEST [--mono]

Needs a built Kaldi with its programs on PATH, and sox. The stages and sizes are those of Kaldi's
mini_librispeech recipe, in one job. With --mono, monophones are trained on all the speech instead.
Kaldi gets the language weight and the insertion penalty that are best on the test.
Work is kept in exp/kaldi-RECIPE, so a second run only adds what is missing.
"""

import gzip
import json
import math
import os
import shlex
import sys
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

from measure import Cost, data_folder, measure, print_row, word_error_of

from vtlnkit.corpus.load import load_corpus
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.language.lexicon import read_lexicon
from vtlnkit.recipe.load import load_recipe
from vtlnkit.recognizer.grammar import Grammar

_WEIGHTS, _PENALTIES = range(7, 21), (0, 0.5, 1)
_ALIGN = "steps/align_si.sh --nj 1 data/train lang exp/{0} exp/{0}_ali"
_TRAINING = {
    "mono": "utils/subset_data_dir.sh --shortest data/train 500 data/short && "
    "steps/train_mono.sh --nj 1 --boost-silence 1.25 data/short lang exp/mono",
    "tri1": _ALIGN.format("mono") + " && steps/train_deltas.sh --boost-silence 1.25 2000 10000 "
    "data/train lang exp/mono_ali exp/tri1",
    "tri2": _ALIGN.format("tri1") + " && steps/train_lda_mllt.sh --splice-opts "
    "'--left-context=3 --right-context=3' 2500 15000 data/train lang exp/tri1_ali exp/tri2",
    "tri3": _ALIGN.format("tri2") + " && steps/train_sat.sh 2500 15000 "
    "data/train lang exp/tri2_ali exp/tri3",
}
_MONOPHONES = {
    "mono_all": "steps/train_mono.sh --nj 1 --boost-silence 1.25 data/train lang exp/mono_all"
}


class Decoded(NamedTuple):
    word_error: float
    seconds: float
    """Processor time of the search alone."""


class Kaldi:
    """One recipe's work. Each step runs once, and its processor time is kept."""

    def __init__(self, recipe: str) -> None:
        if "KALDI_ROOT" not in os.environ:
            raise SystemExit("Set KALDI_ROOT to a built Kaldi, and put its programs on PATH.")
        self.recipe, self.work = load_recipe(recipe), Path("exp", f"kaldi-{recipe}").absolute()
        self._write("conf/mfcc.conf", ["--use-energy=false"])
        self._write("path.sh", [])
        for name in ("steps", "utils"):
            if not (self.work / name).is_symlink():
                (self.work / name).symlink_to(Path(os.environ["KALDI_ROOT"], "egs/wsj/s5", name))
        self.costs: dict[str, Cost] = {}

    def train(self, stages: Mapping[str, str] = _TRAINING) -> None:
        self.features("train", self.recipe.train)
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
        for name, command in stages.items():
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
        search = f"steps/{script} --nj 1 --skip-scoring true {options} {graph} data/{name} {folder}"
        seconds = self.step(f"{label}-{model}", search).cpu_seconds
        references = {f"{u.speaker}-{u.id}": u.words or () for u in utterances}
        errors = []
        for weight, penalty in product(_WEIGHTS, _PENALTIES):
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
        record = self.work / f"{name}.json"
        if not record.exists():
            record.write_text(json.dumps(self._shell(command)._replace(output="")))
        self.costs[name] = Cost(*json.loads(record.read_text()))
        return self.costs[name]

    def _shell(self, command: str) -> Cost:
        path = f"{self.work / 'utils'}:{os.environ['PATH']}"
        line = f"cd {shlex.quote(str(self.work))} && {command}"
        return measure(["bash", "-c", line], PATH=path, LC_ALL="C", OPENBLAS_NUM_THREADS="1")

    def _write(self, name: str, lines: Sequence[str]) -> None:
        if not (path := self.work / name).exists():
            path.parent.mkdir(parents=True, exist_ok=True)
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


def main(recipe: str, test: str, *flags: str) -> None:
    data_folder()
    kaldi, stages = Kaldi(recipe), _MONOPHONES if "--mono" in flags else _TRAINING
    kaldi.train(stages)
    errors = kaldi.test([*stages][-1], test).word_error
    for name, cost in kaldi.costs.items():
        print_row(name, f"{cost.cpu_seconds:.0f} s", f"{cost.megabytes:.0f} MB")
    print_row("word error", f"{errors:.1f}", "")


if __name__ == "__main__":
    main(*sys.argv[1:])
