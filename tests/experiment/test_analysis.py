"""Cross-validation, seeds, the control with one alpha, and systems that are files."""

import csv
import json
import statistics

import pytest
from experiment.workbench import vtlnkit

FOLDS = """\
train: {corpus: csv, path: train.csv, holdout: {of: 2, part: rest}}
model: {units: word, states: 8, mixtures: 1, iterations: 3}
tests:
  held: {corpus: csv, path: train.csv, holdout: {of: 2, part: held}}
  women: {corpus: csv, path: women.csv}
systems:
  baseline: {}
  fixed: {normalize: [{method: fixed, alpha: 0.86}]}
sweeps:
  folds: {key: train.holdout.fold, values: [1, 2]}
"""


def summary(bench):
    return json.loads((bench.out / "results.json").read_bytes())


def test_a_sweep_of_folds_tests_every_speaker_once_and_unheard(fresh):
    fresh.recipe.write_text(FOLDS)
    result = fresh.run(command="run")
    assert "The folds of the cross-validation" in (fresh.out / "report.html").read_text("utf-8")
    assert r"mean $\pm$ SD" in (fresh.out / "tables/women/sweep_folds.tex").read_text("utf-8")
    assert "shares speakers" not in result.stderr and "mean ± SD" in result.stdout
    sweep, joined = summary(fresh)["sweeps"]["folds"], fresh.results()["fixed"]["held+folds"]
    folds = sweep["curves"]["fixed"]["held"]
    assert [fold["seen_speakers"] for fold in folds] == [0, 0]
    assert sorted(s for fold in folds for s in fold["speakers"]) == list(joined["speakers"])
    assert set(joined["speakers"]) == {row["speaker"] for row in fresh.rows("train")}
    assert joined["errors"] == sum(fold["errors"] for fold in folds)
    assert joined["versus_baseline"]["baseline"] == "baseline"
    assert set(fresh.warps("fixed", "held+folds").values()) == {0.86}
    # Each fold's model decodes all the women, so they are averaged and not joined.
    assert summary(fresh)["tests"] == ["held", "women", "held+folds"]
    rates = [point["wer"] for point in sweep["curves"]["baseline"]["women"]]
    spread = sweep["spread"]["baseline"]["women"]
    assert (spread["mean"], spread["sd"]) == (statistics.fmean(rates), statistics.stdev(rates))
    women = {system: row["women"]["wer"] for system, row in fresh.results().items()}
    assert women["fixed"] < women["baseline"]


def test_a_point_that_tests_on_training_speakers_is_marked(fresh):
    fresh.recipe.write_text(FOLDS.replace("key: train.", "key: tests.held."))
    result = fresh.run("--system", "baseline")
    points = summary(fresh)["sweeps"]["folds"]["curves"]["baseline"]["held"]
    assert [point["seen_speakers"] for point in points] == [0, 2]
    assert "2 (seen)" in result.stdout and "1 (seen)" not in result.stdout


def test_a_file_of_hypotheses_is_a_system(bench):
    rows = [row | {"age": 20 + 5 * int(row["speaker"][-1])} for row in bench.rows("women")]
    bench.write_rows("women", rows)
    heard = {row["path"]: f"{row['text'].capitalize().replace(' ', ', ')}." for row in rows[1:]}
    (bench.root / "other.json").write_text(json.dumps(heard))
    bench.add_system("other: {hypotheses: {women: other.json}}\nreport: {by: {age: [30]}}")
    assert "1 of the 12 utterances" in bench.run(command="run").stderr
    (result,) = bench.results()["other"].values()
    assert result["errors"] == result["deletions"] == len(rows[0]["text"].split())
    assert (result["missing_utterances"], result["versus_baseline"]["baseline"]) == (1, "baseline")
    with (bench.out / "tables/women/by_age.csv").open(encoding="utf-8") as file:
        table = list(csv.DictReader(file))
    assert {row["system"] for row in table} == {"baseline", "grid", "emss", "other"}
    assert (bench.out / "figures/women/alpha_by_age-emss.pdf").is_file()
    # The resolved recipe runs, and figures of other results do not stay.
    resolved = bench.out / "recipe.resolved.yaml"
    vtlnkit("score", resolved, "--out", bench.out, "--set", "report.by=[group]")
    assert not (bench.out / "figures").exists() and "other" in bench.results()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("other: {hypotheses: nowhere.txt}", "nowhere.txt: no such file"),
        ("other: {hypotheses: {men: a.txt}}", "choose from women, children"),
        ("other: {hypotheses: a.txt, normalize: [grid]}", "is scored as it is"),
        ("other: {}\nreport: {by: [alpah]}", "Did you mean `alpha`?"),
        ("other: {}\nreport: {by: {alpha: [low]}}", "at which a new band starts"),
    ],
)
def test_faults_are_found_before_any_work(fresh, line, message):
    fresh.add_system(line)
    assert message in fresh.run("--dry-run", status=1).stderr
