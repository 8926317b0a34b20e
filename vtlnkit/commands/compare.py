"""`vtlnkit compare`: score any recognisers' output in the tables and tests of a run."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeGuard

from vtlnkit.commands.finished_run import FinishedRun, experiment_holding, is_experiment
from vtlnkit.corpus.hypotheses.matching import hypotheses_from_texts, read_hypotheses
from vtlnkit.corpus.messages import did_you_mean, some_of
from vtlnkit.corpus.references import Reference, read_reference
from vtlnkit.corpus.selection import select, split_at_commas
from vtlnkit.corpus.utterance import Corpus, Utterance
from vtlnkit.errors import Problems, UserError, setting
from vtlnkit.experiment.folder import ExperimentFolder, package_versions
from vtlnkit.experiment.layout import REPORT_PARTS, RESOLVED_RECIPE, RESULTS, SYSTEMS
from vtlnkit.experiment.scoring import (
    given_outcome,
    outcome_files,
    readable_lexicon,
    report_files,
    with_phones,
)
from vtlnkit.experiment.vocabulary import require_transcripts
from vtlnkit.progress import Progress
from vtlnkit.report.bands import check_columns
from vtlnkit.report.outcome import Bands, Experiment, Outcome
from vtlnkit.report.sheet import file_name
from vtlnkit.report.summary import Summary, summarize
from vtlnkit.report.written import with_normalized_text
from vtlnkit.unused import reporting_unused

Source = Path | Mapping[str, str]
"""A file or a folder, or texts by utterance id."""


@dataclass(frozen=True)
class CompareRequest:
    reference: Source
    hypotheses: Sequence[tuple[str | None, Source]]
    """Each source, after the name that the user gave its system, if any."""
    out: Path
    by: Mapping[str, Bands] = field(default_factory=dict)
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    baseline: str | None = None
    lexicon: Path | None = None
    systems: Sequence[str] = ()
    """The systems to take from any experiment among the inputs. By default all that have run."""
    test: str | None = None
    report: bool = True


def compare(request: CompareRequest, progress: Progress) -> Summary:
    """Write results.json and the report into the request's folder, and return the results."""
    if (request.out / RESOLVED_RECIPE).exists():
        raise UserError(
            f"{request.out}: this is an experiment's folder, whose results would be replaced. "
            f"Give {setting('out')} another folder."
        )
    folder, unused = ExperimentFolder(request.out), list[str]()
    with reporting_unused(unused.append):
        request = _with_run_of_reference(request)
        experiment = _experiment(request)
    experiment = replace(experiment, warnings=(*experiment.warnings, *unused))
    of_systems = (text for outcome in experiment.outcomes for text in outcome.warnings)
    for warning in dict.fromkeys([*experiment.warnings, *of_systems]):
        progress.warn(warning)
    scored = replace(experiment, outcomes=tuple(with_normalized_text(experiment.outcomes)))
    scored = with_phones(scored, request.lexicon)
    summary = summarize(scored)
    results = {RESULTS: json.dumps(summary, indent=1).encode() + b"\n"}
    page = report_files(scored, summary) if request.report else {}
    with folder.results_lock(progress):
        folder.publish(results | outcome_files(experiment.outcomes), replacing_all_in=SYSTEMS)
        for part in REPORT_PARTS:
            folder.publish(page, replacing_all_in=part)
    folder.tell_of_kept(progress)
    return summary


def _is_run(source: Source) -> TypeGuard[Path]:
    return isinstance(source, Path) and is_experiment(source)


def _with_run_of_reference(request: CompareRequest) -> CompareRequest:
    """An experiment that is the reference also gives its systems, its bands and its lexicon."""
    if not _is_run(folder := request.reference):
        return request
    run, sources = FinishedRun(folder), list(request.hypotheses)
    if not any(_is_run(source) and source.samefile(folder) for _, source in sources):
        sources.insert(0, (None, folder))
    recipe = run.recipe()
    return replace(
        request,
        hypotheses=sources,
        test=run.chosen_test(request.test),
        by=request.by or recipe.report.by,
        lexicon=request.lexicon or readable_lexicon(recipe),
    )


def _experiment(request: CompareRequest) -> Experiment:
    if not request.hypotheses:
        raise UserError("There is nothing to score. Give hypotheses after the reference.")
    if (request.systems or request.test) and not any(_is_run(s) for _, s in request.hypotheses):
        option = setting("systems" if request.systems else "test")
        raise UserError(f"{option} chooses within an experiment's folder. Give one, or omit it.")
    about = str(request.reference) if isinstance(request.reference, Path) else "`reference`"
    reference = _reference(request)
    if not reference.corpus.utterances:
        raise UserError(f"{about}: has no transcripts. Write an id and its words on each line.")
    part = select(reference.corpus, split_at_commas(reference.corpus, request.where), source=about)
    require_transcripts(part.utterances, f"{about}: the reference")
    check_columns(request.by, (u.labels for u in part.utterances), setting("by"))
    outcomes = _outcomes(request, reference, part.utterances)
    test = request.test or _name_of(request.reference)
    baseline = _baseline(request.baseline, [outcome.system for outcome in outcomes])
    is_synthetic = any(outcome.synthetic for outcome in outcomes)
    return Experiment(
        name=f"Comparison on {test}",
        description=f"Scored against {about}.",
        outcomes=tuple(
            replace(outcome, test=test, baseline=baseline, synthetic=is_synthetic)
            for outcome in outcomes
        ),
        warnings=(*part.warnings, *_speaker_warnings(part, about)),
        versions=package_versions(),
        by=request.by,
    )


def _reference(request: CompareRequest) -> Reference:
    source = request.reference
    if not isinstance(source, Path):
        words = {key: tuple(text.split()) for key, text in source.items()}
        return Reference(Corpus(tuple(Utterance(key, key, Path(), words[key]) for key in words)))
    if is_experiment(source) and request.test:
        return FinishedRun(source).reference(request.test)
    with TemporaryDirectory(prefix="vtlnkit-") as cache:
        return read_reference(source, Path(cache))


def _speaker_warnings(corpus: Corpus, about: str) -> Iterator[str]:
    if len(corpus.utterances) > 1 and all(u.speaker == u.id for u in corpus.utterances):
        yield (
            f"{about}: names no speakers, so each utterance counts as a speaker. If some share "
            "one, the intervals are too narrow and each p is too low. Add a `speaker` column, "
            "or an utt2spk file beside it."
        )


def _outcomes(
    request: CompareRequest, reference: Reference, utterances: Sequence[Utterance]
) -> list[Outcome]:
    """Each system's outcome under a name of its own. The problems of all are raised together."""
    problems, found, lone = Problems(), list[tuple[Outcome, Source]](), []
    for given, source in request.hypotheses:
        name = file_name(given) if given else _name_of(source)
        with problems.collect():
            if _is_run(source):
                run = FinishedRun(source)
                test = run.chosen_test(request.test, {utterance.id for utterance in utterances})
                for system in run.chosen_systems(request.systems, test):
                    outcome = run.outcome(system, test, reference, utterances)
                    named = f"{name}-{system}" if given else system
                    found.append((replace(outcome, system=named), source))
            elif not isinstance(source, Path):
                hypotheses = hypotheses_from_texts(f"`{name}`", source, utterances, reference)
                found.append((given_outcome(name, "", utterances, hypotheses), source))
            elif folder := experiment_holding(source):
                system, test = source.absolute().parts[-3:-1]
                outcome = FinishedRun(folder).outcome(system, test, reference, utterances)
                found.append((replace(outcome, system=name if given else system), source))
            else:
                hypotheses = read_hypotheses(source, utterances, reference)
                found.append((given_outcome(name, "", utterances, hypotheses), source))
                if hypotheses.is_one_recording:
                    lone.append((source, frozenset(hypotheses.words)))
    if len({covered for _, covered in lone}) > 1:
        problems.add(
            f"{some_of((str(path) for path, _ in lone), most=3)}: each holds one recording, and "
            "would count as a system. Give their folder in their place."
        )
    problems.raise_if_any()
    return _named_apart(found)


def _name_of(source: Source) -> str:
    if not isinstance(source, Path):
        return "test"
    path = source.resolve() if source.is_dir() else source.absolute()
    stem = path.name if path.is_dir() else Path(path.name.removesuffix(".gz")).stem
    # A Kaldi directory is named for its content, and its files never are.
    return file_name(path.parent.name if path.name in ("text", "wav.scp") else stem)


def _named_apart(found: Sequence[tuple[Outcome, Source]]) -> list[Outcome]:
    """Systems that would share a name are called after their folders, or else their whole files."""
    names = [outcome.system for outcome, _ in found]
    for longer in (_with_folder, lambda _, path: file_name(path.name)):
        counts = Counter(name.casefold() for name in names)
        renamed = [
            longer(outcome.system, source)
            if counts[name.casefold()] > 1 and isinstance(source, Path)
            else name
            for name, (outcome, source) in zip(names, found, strict=True)
        ]
        if len({name.casefold() for name in renamed}) == len(renamed):
            return [replace(o, system=name) for name, (o, _) in zip(renamed, found, strict=True)]
    repeated = next(name for name in names if counts[name.casefold()] > 1)
    raise UserError(f"Two systems would be called `{repeated}`. Name each one, as NAME=PATH.")


def _with_folder(name: str, path: Path) -> str:
    folder = (experiment_holding(path) or (path if is_experiment(path) else path.parent)).resolve()
    return file_name(f"{folder.name}-{name}")


def _baseline(wanted: str | None, systems: Sequence[str]) -> str:
    if wanted is None:
        return "baseline" if "baseline" in systems else systems[0]
    if wanted not in systems:
        remedy = did_you_mean(wanted, systems) or f"Choose from {', '.join(systems)}."
        raise UserError(f"{setting('baseline', wanted)}: there is no such system. {remedy}")
    return wanted
