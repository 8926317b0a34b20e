"""`vtlnkit rescore`: a test's stored lattices under other weights, or under another n-gram.

Kaldi's counterparts are `local/score.sh` and `steps/lmrescore_const_arpa.sh`.
"""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

from vtlnkit.commands import names
from vtlnkit.commands.export.completed import CompletedStages, find_completed
from vtlnkit.corpus.messages import some_of
from vtlnkit.decoder.hypotheses import minimum_risk_path, n_best
from vtlnkit.decoder.lattice import Lattice, Weights
from vtlnkit.decoder.rescoring import rescored
from vtlnkit.decoder.slf import slf_text
from vtlnkit.errors import UserError
from vtlnkit.executors.local import Executor
from vtlnkit.experiment.audio_source import Shard
from vtlnkit.experiment.shard_files import read_all, read_lattices, read_transcripts
from vtlnkit.experiment.vocabulary import true_transcripts
from vtlnkit.hmm.alignment import Words
from vtlnkit.hmm.search import BestPath
from vtlnkit.language.arpa import read_ngrams
from vtlnkit.language.lexicon import match_case
from vtlnkit.language.ngram_table import UNKNOWN_WORD
from vtlnkit.language.ngrams import NgramModel
from vtlnkit.progress import Progress
from vtlnkit.report.alignment import ErrorCounts, count_errors, total
from vtlnkit.report.delimited import delimited
from vtlnkit.report.text import number
from vtlnkit.store.output_folder import OutputFolder


class Setting(NamedTuple):
    """None stands for the search's value, which may differ from speaker to speaker."""

    language_weight: float | None
    insertion_penalty: float | None

    def weights(self, lattice: Lattice) -> Weights:
        pairs = zip(self, lattice.weights, strict=True)
        return Weights(*(searched if given is None else given for given, searched in pairs))


@dataclass(frozen=True)
class RescoreRequest:
    """The command's arguments."""

    experiment: Path
    system: str
    test: str
    language_weights: Sequence[float] = ()
    insertion_penalties: Sequence[float] = ()
    arpa: Path | None = None
    minimum_risk: bool = False
    out: Path | None = None
    """Takes the results of the first weight and penalty."""
    nbest: int | None = None

    @property
    def settings(self) -> list[Setting]:
        same: list[float | None] = [None]
        pairs = product([*self.language_weights] or same, [*self.insertion_penalties] or same)
        return [Setting(*pair) for pair in pairs]


@dataclass(frozen=True)
class Rescored:
    before: ErrorCounts
    """The errors of the words that the experiment recognised, before any rescoring."""
    errors: dict[Setting, ErrorCounts]
    written: list[str]

    def table(self) -> str:
        rows = [("weight", "penalty", "word error", "substituted", "deleted", "inserted")]
        for setting, counts in self.errors.items():
            weight, penalty = ("same" if value is None else f"{value:g}" for value in setting)
            kinds = str(counts.substitutions), str(counts.deletions), str(counts.insertions)
            rows.append((weight, penalty, number(counts.wer, 2), *kinds))
        lines = ("  ".join(map(str.rjust, row, map(len, rows[0]))) for row in rows)
        before = f"{number(self.before.wer, 2)}% of {self.before.words:,} words"
        return "\n".join([f"Word error in the experiment: {before}.", *lines])


class _Utterance(NamedTuple):
    words: list[Words]
    """The words that are chosen under each setting that is tried."""
    slf: str
    ranked: list[BestPath]


def rescore(request: RescoreRequest, executor: Executor, progress: Progress) -> Rescored:
    completed = find_completed(request.experiment, request.system, request.test)
    assert completed.hypotheses, "a test has them"
    folder, shards = completed.hypotheses.folder, completed.data.shards
    if completed.system.pretrained:
        raise UserError(
            f"{request.experiment}: `{request.system}` ends in a pretrained recogniser, which "
            "writes no lattices. Rescore a hybrid or a system of mixtures."
        )
    if not read_lattices(folder, shards[0]):
        raise UserError(
            f"{request.experiment}: `{request.system}` wrote no lattices for `{request.test}`. For "
            "a word loop, set `decode: {lattices: true}` and run again. Isolated words have none."
        )
    language = _language(request.arpa, folder, shards, progress) if request.arpa else None
    out = _output_folder(request, completed, language)
    frontend, stems = completed.system.frontend, names.file_stems(completed.data.utterances)
    shift = frontend.frame_shift / frontend.sample_rate * completed.data.spec.speed

    def work(shard: Shard) -> dict[str, _Utterance]:
        lattices = read_lattices(folder, shard).items()
        return {name: _rescore(request, language, name, found, shift) for name, found in lattices}

    title, started = f"rescore: {request.system} on {request.test}", time.monotonic()
    progress.begin(title, len(shards))
    results: dict[str, _Utterance] = {}
    try:
        for part in executor.map(work, shards):
            for name, result in part.items():
                if out:
                    out.write(f"lattices/{stems[name]}.slf", result.slf.encode())
                results[name] = result._replace(slf="")
            progress.advance()
        if out:
            _write_words(
                out, {spoken.id: results[spoken.id] for spoken in completed.data.utterances}
            )
    finally:
        if out:
            out.tell_of_kept(progress)
    progress.end(title, time.monotonic() - started)

    truth, heard = true_transcripts(completed.data), read_all(read_transcripts, folder, shards)
    errors = {
        setting: total(count_errors(truth[name], results[name].words[place]) for name in truth)
        for place, setting in enumerate(request.settings)
    }
    before = total(count_errors(truth[name], heard[name]) for name in truth)
    return Rescored(before, errors, sorted(out.written) if out else [])


def _language(path: Path, folder: Path, shards: Sequence[Shard], progress: Progress) -> NgramModel:
    """The n-gram in the lattices' letter case."""
    lattices = (lattice for shard in shards for lattice in read_lattices(folder, shard).values())
    words = dict.fromkeys(word for lattice in lattices for word in lattice.words)
    model = read_ngrams(path)
    model = model.respelled(match_case(model.spoken_words, words))
    lacking = [word for word in words if word not in model.index]
    if lacking and len(lacking) == len(words):
        raise UserError(
            f"{path}: has none of the lattices' words ({some_of(lacking)}). "
            "Give a language model for the same words."
        )
    if lacking:
        fate = f"count as {UNKNOWN_WORD}" if UNKNOWN_WORD in model.index else "are ruled out"
        progress.warn(f"{path}: lacks words of the lattices, which {fate}: {some_of(lacking)}.")
    return model


def _output_folder(
    request: RescoreRequest, completed: CompletedStages, language: NgramModel | None
) -> OutputFolder | None:
    if request.out is None:
        return None
    origin = {"system": request.system, "test": request.test}
    choices = {
        "stages": [stage.folder.name for stage in completed.stages],
        **request.settings[0]._asdict(),
        "ngrams": language and language.digest,
        "minimum_risk": request.minimum_risk,
    }
    return OutputFolder(request.out, origin | choices)


def _rescore(
    request: RescoreRequest, language: NgramModel | None, name: str, lattice: Lattice, shift: float
) -> _Utterance:
    if language:
        try:
            lattice = rescored(lattice, language)
        except UserError as error:
            raise UserError(f"{request.arpa}, on the utterance {name}: {error}") from None
    choose = minimum_risk_path if request.minimum_risk else Lattice.best_path
    words = [choose(lattice, setting.weights(lattice)).words for setting in request.settings]
    lattice = replace(lattice, weights=request.settings[0].weights(lattice))
    slf = slf_text(lattice, name, shift) if request.out else ""
    return _Utterance(words, slf, n_best(lattice, request.nbest) if request.nbest else [])


def _write_words(out: OutputFolder, results: Mapping[str, _Utterance]) -> None:
    lines = (" ".join((name, *result.words[0])) + "\n" for name, result in results.items())
    out.write("hyp.txt", "".join(lines).encode())
    rows = [
        # How far each is behind the first is what matters, and six digits hold that.
        (name, rank, result.ranked[0].log_likelihood - path.log_likelihood, " ".join(path.words))
        for name, result in results.items()
        for rank, path in enumerate(result.ranked, 1)
    ]
    if rows:
        table = delimited(("id", "rank", "behind", "words"), rows, separator="\t")
        out.write("nbest.tsv", table.encode())
