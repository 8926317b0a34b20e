import json

import pytest
from experiment.workbench import RECIPE, built
from markdown_tables import markdown_sweep

from vtlnkit.errors import UserError
from vtlnkit.recipe.load import load_recipe, resolved_text
from vtlnkit.recipe.sweeps import expand

LINE = RECIPE.count("\n") + 2
WEIGHT = "{key: decode.language_weight, values: [10, 900], systems: [baseline]}"


def expanded(folder, sweep, *overrides):
    (folder / "my.yaml").write_text(f"{RECIPE}sweeps:\n  s: {sweep}\n")
    return expand(load_recipe(folder / "my.yaml", overrides))


def add_sweep(bench, sweep):
    bench.recipe.write_text(f"{RECIPE}sweeps:\n  s: {sweep}\n")


def swept(bench):
    return json.loads((bench.out / "results.json").read_text("utf-8"))["sweeps"]["s"]


def test_systems_that_have_the_key_are_varied(tmp_path):
    made = expanded(
        tmp_path, "{key: normalize.0.step, values: [1]}", "sweeps.s.values=[0.02, 0.08]"
    )
    assert list(made.systems)[3:] == ["grid+s=0.02", "grid+s=0.08", "emss+s=0.02", "emss+s=0.08"]
    assert made.systems["emss+s=0.08"].normalize[0].step == 0.08
    assert made.baseline_of("emss+s=0.08") == "baseline"


def test_a_swept_baseline_is_compared_at_the_same_value(tmp_path):
    made = expanded(tmp_path, "{key: model, values: [{mixtures: 2}]}")
    assert made.baseline_of("grid+s=mixtures=2") == "baseline+s=mixtures=2"
    assert made.systems["grid+s=mixtures=2"].model.iterations == 6


@pytest.mark.parametrize(
    "sweep",
    [
        "{key: normalize, values: [[], [grid, emss], [{method: grid, shape: bilinear}]]}",
        "{key: normalize.0.method, values: [grid, emss]}",
        "{key: frontend.high_hz, values: [null, 5e3]}",
        "{key: tests.*.grammar, values: [{loop: all}, {isolated: [ONE, ../TWO]}]}",
        "{key: train.where, values: [{group: man}, {speaker: [" + "long, " * 30 + "]}]}",
        "{key: train.path, values: [a/x.csv, b/x.csv]}",
    ],
)
def test_the_resolved_recipe_expands_alike_into_safe_names(tmp_path, sweep):
    made = expanded(tmp_path, sweep)
    (tmp_path / "elsewhere").mkdir()
    (copy := tmp_path / "elsewhere" / "resolved.yaml").write_text(resolved_text(made.recipe, {}))
    assert expand(load_recipe(copy)) == made
    assert made.variants
    assert all("/" not in name and len(name) <= 80 for _, name in made.variants)


def test_swept_paths_are_relative_to_the_recipe(tmp_path):
    made = expanded(tmp_path, "{key: tests.women.path, values: [sets/a.csv]}")
    assert made.tests["women+s=a.csv"].path == tmp_path / "sets" / "a.csv"


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ("{key: model.mixturs, values: [1]}", "Did you mean `mixtures`"),
        ("{key: model.mixtures, values: [1, many]}", "values.1: .*a whole number"),
        ("{key: model.mixtures, values: [1, 1]}", "is taken"),
        ("{key: model.mixtures, values: []}", "is empty"),
        ("{key: model.mixtures, values: [1], systems: [gird]}", "Did you mean `grid`"),
        ("{key: normalize.0.step, values: [1], systems: [baseline]}", "`baseline` has no"),
        ("{key: systems.grid.model, values: [1]}", "begins with"),
        ("{key: tests.men.speed, values: [1]}", "none of the sweep's tests"),
        ("{key: train.sped, values: [1]}", "key: .*Did you mean `speed`"),
    ],
)
def test_errors_name_the_line(tmp_path, sweep, message):
    with pytest.raises(UserError, match=f"my.yaml, line {LINE}: sweeps.s.*{message}"):
        expanded(tmp_path, sweep)


def test_a_value_that_cannot_be_planned_stops_the_run_before_any_work(fresh):
    add_sweep(fresh, "{key: train.where.group, values: [man, martian]}")
    assert f"line {LINE}: sweeps.s.values.1" in fresh.run(status=1).stderr
    assert not list(fresh.out.glob("stages/*"))


def test_a_sweep_builds_only_what_depends_on_it_and_has_its_own_tables(bench):
    add_sweep(bench, WEIGHT)
    before = bench.results()
    result = bench.run(command="run")
    assert built(result) == {f"first-pass: baseline+s=900 on {t}" for t in ("women", "children")}
    assert bench.results() == before
    same, heavy = swept(bench)["curves"]["baseline"]["women"]
    assert same["wer"] == before["baseline"]["women"]["wer"]
    assert heavy["deletions"] > same["deletions"]
    assert "Sweep s" in result.stdout
    assert "Sweep: s" in (bench.out / "report.html").read_text("utf-8")
    assert f"| 900 | {heavy['wer']:.1f} " in markdown_sweep("s", swept(bench))


def test_names_choose_what_runs(bench):
    add_sweep(bench, WEIGHT)
    assert not built(bench.run("--system", "baseline"))
    one = bench.run("--system", "baseline+s=900", "--test", "women")
    assert built(one) == {"first-pass: baseline+s=900 on women"}
    assert built(bench.run("--sweep", "s")) == {"first-pass: baseline+s=900 on children"}
    assert "together" in bench.run("--sweep", "s", "--system", "grid", status=1).stderr


def test_a_test_sweep_trains_nothing(bench):
    add_sweep(bench, "{key: tests.women.speed, values: [1, 0.85], systems: [baseline]}")
    assert all("women+s=0.85" in title for title in built(bench.run()))
    assert [p["synthetic"] for p in swept(bench)["curves"]["baseline"]["women"]] == [False, True]


def test_a_training_sweep_trains_on_each_selection(bench):
    speaker = bench.rows("train")[0]["speaker"]
    sweep = f"{{key: train.where, values: [{{speaker: {speaker}}}], labels: [one]}}"
    add_sweep(bench, sweep)
    titles = built(bench.run("--sweep", "s", "--system", "baseline", "--test", "women"))
    assert any(title.endswith(": baseline+s=one") for title in titles)
    assert bench.hypotheses("baseline+s=one", "women") != bench.hypotheses("baseline", "women")
