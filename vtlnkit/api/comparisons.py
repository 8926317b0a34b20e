"""`compare`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from vtlnkit.api.arguments import PathLike, as_names, as_path, as_settings, wrong_type
from vtlnkit.api.experiments import Results
from vtlnkit.api.notices import LoggedProgress
from vtlnkit.commands import compare as command
from vtlnkit.recipe.report_spec import ReportSpec

Texts = Mapping[str, str]


def compare(
    reference: PathLike | Texts,
    hypotheses: PathLike | Sequence[PathLike] | Mapping[str, PathLike | Texts] = (),
    *,
    out: PathLike,
    by: str | Sequence[str] | Mapping[str, Any] = (),
    where: Mapping[str, Any] | None = None,
    baseline: str | None = None,
    lexicon: PathLike | None = None,
    systems: str | Sequence[str] = (),
    test: str | None = None,
    report: bool = True,
) -> Results:
    """Score any recognisers' output as `vtlnkit compare` does.

    Args:
        reference: A corpus, a file of transcripts, an experiment's folder, or a dict that has each
            utterance's text by its id.
        hypotheses: Files or folders. As a dict it names each system, whose output may then also
            be a dict of texts by utterance id.
        out: The folder for results.json, the report, its tables and its figures.
        by: Columns to break the errors down by. `{"age": [8, 10]}` starts bands at these numbers.
        where: Only this part of the reference, as in {"split": "test"}.
        baseline: The system to test the others against. By default `baseline`, or else the first.
        lexicon: Pronunciations, for the phone error rate.
        systems: Only these systems of an experiment.
        test: The test of an experiment, if several would fit.
        report: Whether to write the report, the tables and the figures.
    """
    named: list[tuple[str | None, Path | Texts]]
    if isinstance(hypotheses, Mapping):
        names = as_names("hypotheses", list(hypotheses))
        named = [(name, _source("hypotheses", hypotheses[name])) for name in names]
    else:
        paths = hypotheses if isinstance(hypotheses, list | tuple) else [hypotheses]
        named = [(None, as_path("hypotheses", path)) for path in paths]
    try:
        bands = ReportSpec.model_validate(as_settings("by", {"by": by})).by
    except ValidationError:
        raise ValueError("`by` should be names of columns, or like {'age': [8, 10]}.") from None
    request = command.CompareRequest(
        _source("reference", reference),
        named,
        as_path("out", out).absolute(),
        by=bands,
        where={
            field: [str(value) for value in (values if isinstance(values, list) else [values])]
            for field, values in as_settings("where", where).items()
        },
        baseline=baseline,
        lexicon=None if lexicon is None else as_path("lexicon", lexicon),
        systems=as_names("systems", systems),
        test=test,
        report=report,
    )
    return Results(request.out, command.compare(request, LoggedProgress()))


def _source(name: str, given: object) -> Path | Texts:
    if not isinstance(given, Mapping):
        return as_path(name, given)
    for item in (*given, *given.values()):
        if not isinstance(item, str):
            raise wrong_type(name, item, "texts by utterance id, each a str")
    return dict(given)
