"""vtlnkit never deletes or overwrites a file that it did not write."""

import pytest
from experiment.faults.test_damage import cut, stage_of
from experiment.workbench import built, vtlnkit

from vtlnkit.store.ownership import write_keeping_old


def kept_texts(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return sorted(data for path in files if (data := path.read_bytes()).startswith(b"mine"))


def test_files_dropped_anywhere_outlive_rebuilding_and_cleaning(bench, finished):
    model = stage_of(bench, "model", "grid")
    folders = [bench.out, *(p for p in bench.out.rglob("*") if p.is_dir())]
    folders += [model / "plots", model.with_suffix(".partial"), model.with_name(f"a-{'0' * 16}")]
    for number, folder in enumerate(folders):
        folder.mkdir(exist_ok=True)
        for name in ("notes.txt", ".notes.tmp"):
            (folder / name).write_text(f"mine {number}")
    for path in (model / "training.tsv", bench.out / "cache/audio.json"):
        path.write_text(f"mine, as {path.name}")
    cut(model / "stage.json")
    before = kept_texts(bench.out)
    assert "training.yours-" in bench.run().stderr
    assert bench.results() == finished.results()
    # This also shows that none was published along with the model.
    assert kept_texts(bench.out) == before
    bench.edit("tiny.yaml", "  grid:\n", "  grid:\n    model: {split_iterations: 2}\n")
    bench.run("--system", "baseline")
    assert f"{model}: stays" in vtlnkit("clean", bench.out).stderr
    assert not (model / "model.npz").exists()
    assert kept_texts(bench.out) == before


def test_links_and_their_targets_are_kept(bench, finished, tmp_path):
    theirs = tmp_path / "theirs.txt"
    theirs.write_text("mine")
    words = stage_of(bench, "first-pass", "baseline on women") / "00000.words.json"
    links = {words: theirs, bench.out / "results.json": theirs}
    links[bench.out / "systems/grid/women/hyp.txt"] = tmp_path / "nowhere"
    for link, target in links.items():
        link.unlink()
        link.symlink_to(target)
    moved = stage_of(bench, "second-pass", "emss on women")
    moved.symlink_to(moved.rename(tmp_path / "moved"))
    bench.run()
    assert bench.results() == finished.results()
    for link, target in links.items():
        (kept,) = link.parent.glob(f"{link.stem}.yours-*")
        assert kept.readlink() == target
    bench.edit("tiny.yaml", "  emss:", "  # emss:")
    bench.run()
    assert "emss on children" in vtlnkit("clean", bench.out).stdout
    assert (moved / "00000.words.json").is_file()
    assert theirs.read_text() == "mine"
    assert not (tmp_path / "nowhere").exists()


@pytest.mark.parametrize("text", ['{"mine": 1}', "mine", '{"format": 1, "files": 3}'])
def test_a_users_file_with_the_ledgers_name_stops_the_run(fresh, text):
    fresh.out.mkdir()
    (fresh.out / "experiment.json").write_text(text)
    assert "vtlnkit did not write this file" in fresh.run(status=1).stderr
    assert (fresh.out / "experiment.json").read_text() == text


def test_an_output_takes_the_place_of_no_kept_file_and_of_no_link(tmp_path):
    path, warnings = tmp_path / "a.csv", []
    for number in range(2):
        path.write_text("mine")
        write_keeping_old(path, b"new", warnings.append)
        (kept,) = (each for each in tmp_path.glob("*.yours-*") if each.read_text() == "mine")
        kept.write_text(f"mine, edited {number}")
    path.unlink()
    path.symlink_to(tmp_path / "nowhere")
    write_keeping_old(path, b"new", warnings.append)
    assert kept_texts(tmp_path) == [b"mine, edited 0", b"mine, edited 1"]
    assert sum(each.is_symlink() for each in tmp_path.glob("*.yours-*")) == 1
    assert len(warnings) == 3


def test_clean_keeps_the_stages_behind_the_published_results(bench):
    bench.run("--set", "frontend.cepstra=10", command="features")
    vtlnkit("clean", bench.out)
    assert not built(bench.run())
