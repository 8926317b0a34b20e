"""Bad input is refused before any stage is built, with its file, line and remedy."""

import pytest
from experiment.workbench import vtlnkit

GRID = "        method: grid"
PLAIN = "baseline: {}"
FRONTEND = "mean: speaker"
WOMEN = "path: women.csv"


def refusal(bench, *flags):
    result = bench.run(*flags, command="run", status=1)
    assert not bench.out.exists()
    return result.stderr


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("mixtures", "mixturs", 3, "model.mixturs: unknown key. Did you mean `mixtures`?"),
        ("decode:", "decod:", 4, "decod: unknown key. Did you mean `decode`?"),
        (GRID, f"{GRID}\n        round: 2", 14, "unknown key. Did you mean `rounds`?"),
        (GRID, "        method: gird", 12, "did you mean `grid`?"),
        (GRID, "        method: no_such_module:Mine", 12, "add it to PYTHONPATH"),
        (GRID, "        method: pathlib:Path", 12, "not a subclass of vtlnkit.Normalizer"),
        ("  children:", "  women:", 7, "the key `women` is given twice"),
        ("  children:", "  Women:", 7, "only in case"),
        ("  children:", "  ../up:", 7, "a name becomes a folder"),
        ("mixtures: 1", "mixtures: many", 3, "is 'many', but should be a whole number"),
        ("mixtures: 1", "mixtures: 0", 3, "should be greater than or equal to 1"),
        ("units: word", "units: word, context: cross-word", 3, "needs `units: phone`"),
        (PLAIN, "baseline: {baseline: gone}", 9, "`gone` is not a system"),
        (PLAIN, "baseline: {frontend: {cepstra: x}}", 9, "systems.baseline.frontend.cepstra"),
        ("mixtures: 1,", "mixtures: 1,\n\xa0 a:\xa0[b]", 4, "Line 4 has a no-break space"),
        ("  baseline", "\tbaseline", 9, "Indent with spaces"),
        (WOMEN, "path: ${UNSET}/w.csv", 6, "put quotes around"),
        (WOMEN, 'path: "${UNSET}/w.csv"', 6, "tests.women.path: ${UNSET} is not set"),
        (WOMEN, WOMEN + ', grammar: {arpa: "${UNSET}"}', 6, "grammar.arpa: ${UNSET} is not set"),
        ("units: word", 'units: phone, lexicon: "${UNSET}"', 3, "lexicon: ${UNSET} is not set"),
        (WOMEN, "path: gone.csv", 6, "gone.csv: no such file"),
        (WOMEN, WOMEN + ", where: {group: man}", 6, "selects nobody"),
        (WOMEN, WOMEN + ", holdout: {of: 9, part: held}", 6, "cannot make 9 folds"),
        (WOMEN, WOMEN + ", grammar: {loop: [ONE, TEN]}", 6, "the model cannot say TEN"),
        (WOMEN, WOMEN + ", grammar: {loop: all, isolated: all}", 6, "exactly one of"),
        (FRONTEND, "high_hz: 9000", 2, "above the Nyquist frequency"),
        (FRONTEND, "filters: 250", 2, "fall between two FFT bins"),
        (GRID, f"{GRID}\n        shape: affine\n        kappa: 50000", 12, "is not monotone"),
        ("decode:", "include: [mfcc93]\ndecode:", 4, "Did you mean `mfcc39`?"),
        ("decode:", "include: [tiny.yaml]\ndecode:", 4, "the includes form a cycle"),
    ],
)
def test_a_mistake_in_the_recipe(fresh, old, new, line, message):
    fresh.edit("tiny.yaml", old, new)
    (problem,) = [text for text in refusal(fresh).splitlines() if "tiny.yaml" in text]
    assert f"{fresh.recipe}, line {line}: " in problem
    assert message in problem


def test_a_mistake_in_an_included_file_names_that_file(fresh):
    fresh.edit("tiny.yaml", "decode:", "include: [part]\ndecode:")
    (fresh.root / "part.yaml").write_text("frontend:\n  windw: hann\n")
    assert "part.yaml, line 2: frontend.windw: unknown key" in refusal(fresh)
    (fresh.root / "part.yaml").write_text("\ninclude: [tiny]\n")
    assert "part.yaml, line 2: include: the includes form a cycle" in refusal(fresh)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--set", "model.mixturs=3"], "--set model.mixturs=3: model.mixturs: unknown key"),
        (["--set", "model.mixtures"], "write KEY=VALUE"),
        (["--set", "systems.grid.normalize.4.step=1"], "Count its items from 0"),
        (["--set", "train.where={group"], "not valid YAML"),
        (["--system", "gird"], "Did you mean `grid`?"),
        (["--test", "x"], "Choose from women, children"),
    ],
)
def test_a_mistake_on_the_command_line(fresh, flags, message):
    assert message in refusal(fresh, *flags)


def test_all_problems_come_in_one_message(fresh):
    missing, empty, damaged = (fresh.root / row["path"] for row in fresh.rows("train")[:3])
    missing.unlink()
    empty.write_bytes(b"")
    damaged.write_bytes(b"RIFF and no more")
    fresh.edit("tiny.yaml", WOMEN, WOMEN + ", where: {group: man}")
    fresh.edit("tiny.yaml", FRONTEND, "filters: 250")
    message = refusal(fresh)
    for part in ("5 problems", missing, empty, damaged, "selects nobody", "FFT bins"):
        assert str(part) in message


def alias_bomb():
    levels = [f"k{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 12)]
    return "\n".join(["k0: &a0 [x]", *levels])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (alias_bomb(), "Look for aliases"),
        ("a: &a [*a]", "Look for aliases"),
        ("a: " + "[" * 40 + "]" * 40, "nested over 30 deep"),
        ("# filler\n" * 300_000, "over 2,000,000 characters"),
        ("", "`vtlnkit init` writes a recipe"),
        ("- a list", "`vtlnkit init` writes a recipe"),
        ("name: x", "systems: this key is missing"),
    ],
    ids=["aliases", "own alias", "depth", "size", "empty", "list", "no sections"],
)
def test_a_file_that_is_no_recipe(tmp_path, text, message):
    (tmp_path / "odd.yaml").write_text(text)
    result = vtlnkit("run", tmp_path / "odd.yaml", "--out", tmp_path / "out", status=1)
    assert "odd.yaml" in result.stderr
    assert message in result.stderr


def test_an_unknown_recipe_and_an_unusable_folder(fresh):
    assert "Did you mean `demo`?" in vtlnkit("run", "dmeo", status=1).stderr
    result = vtlnkit("run", fresh.recipe, "--out", fresh.recipe, status=1)
    assert "this is a file" in result.stderr


@pytest.mark.parametrize(
    ("stack", "cause"),
    [
        ("[fmllr, grid]", "beneath the matrix"),
        ("[{method: emss, apply: matrix}, hmm2]", "beneath the matrix"),
        ("[bias, fmllr]", "trains a new model"),
        ("[{method: bias, per: 2}, bias]", "the same `per`"),
    ],
)
def test_a_stack_that_cannot_work_is_refused(finished, stack, cause):
    setting = f"systems.grid.normalize={stack}"
    assert cause in finished.run("--set", setting, "--dry-run", status=1).stderr


def test_a_sweep_that_a_test_would_override_is_refused(finished):
    sweep = "sweeps.beam={key: decode.beam, values: [50, 100]}"
    flags = "--set", sweep, "--set", "tests.women.decode.beam=80", "--dry-run"
    assert "sets its own decode.beam" in finished.run(*flags, status=1).stderr
