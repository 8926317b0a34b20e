"""Training that is stopped in every iteration ends as training that never was."""

from contextlib import suppress

import pytest
from experiment.test_phones import LEXICON

from vtlnkit.executors import local_executor
from vtlnkit.experiment.run import Run
from vtlnkit.experiment.stages import training
from vtlnkit.progress import Progress
from vtlnkit.recipe.load import load_any_recipe


class Stopped(Exception):
    pass


def train(bench, out):
    run = Run(load_any_recipe(str(bench.recipe), []), bench.root / out, ["baseline"], ["women"])
    with local_executor(1) as workers:
        run.execute(workers, Progress(), "train")
    (stage,) = (each for each in run.stages("train") if each.name == "model")
    files = {name: (stage.folder / name).read_bytes() for name in stage.record()["files"]}
    return files, stage.record()["warnings"]


@pytest.fixture
def updates(monkeypatch):
    """The iterations that were done. The one after each of them fails once."""
    done, update = [], training.update

    def failing(*arguments):
        done.append(len(done) % 2 == 0)
        if not done[-1]:
            raise Stopped
        return update(*arguments)

    return done, lambda: monkeypatch.setattr(training, "update", failing)


def test_triphones_resume_bit_for_bit_with_their_warnings(fresh, updates, monkeypatch):
    (fresh.root / "digits.dic").write_text(LEXICON)
    fresh.edit(
        "tiny.yaml",
        "units: word, states: 8, mixtures: 1, iterations: 6",
        "units: phone, lexicon: digits.dic, states: 3, context: word, mixtures: 2, iterations: 4",
    )
    monkeypatch.setattr(training, "_TOLERATED_FALL", -1e9)
    expected = train(fresh, "whole")
    done, start_failing = updates
    start_failing()
    found = None
    while not found and len(done) < 40:
        with suppress(Stopped):
            found = train(fresh, "stopped")
    assert found == expected
    assert len(expected[1]) > 1
    assert sum(done) == len(expected[0]["training.tsv"].splitlines()) - 1


@pytest.mark.parametrize("damaged", ["checkpoint-1.npz", "model.json", "00001.spans0"])
def test_a_damaged_checkpoint_is_not_used(fresh, finished, updates, monkeypatch, damaged):
    updates[1]()
    with pytest.raises(Stopped):
        train(fresh, "out")
    monkeypatch.undo()
    (path,) = fresh.out.glob(f"stages/model-*.partial/**/{damaged}")
    path.write_bytes(path.read_bytes()[:-200])
    files, _ = train(fresh, "out")
    assert files["model.npz"] == (finished.out / "models/baseline/pass1/model.npz").read_bytes()
