"""`load_system`, and a test's own search settings in Python and in `vtlnkit transcribe`."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from experiment.workbench import vtlnkit

from vtlnkit import System, UserError, load_system


def test_files_and_arrays_give_the_runs_words_and_warps(finished):
    system, expected = load_system(finished.out, "grid"), finished.hypotheses("grid", "children")
    for speaker, alpha in finished.warps("grid", "children").items():
        files = sorted((finished.root / "children" / speaker).iterdir())
        heard = system.transcribe(files, same_speaker=True)
        assert [each.text for each in heard] == [expected[path.stem] for path in files]
        assert {each.warp.alpha for each in heard} == {alpha}
    arrays = [soundfile.read(path, dtype="int16")[0] for path in files]
    assert system.transcribe(arrays, sample_rate=16000, same_speaker=True) == heard
    assert system.transcribe(files)[1] == system.transcribe(files[1])


def test_a_system_that_does_not_warp(finished):
    system = load_system(finished.out / "models/baseline")
    heard = system.transcribe(next(finished.root.glob("women/*/*")), grammar={"isolated": "six"})
    assert (heard.text, heard.warp) == ("SIX", None)
    assert "SIX" in system.words
    system.frontend["variance"] = True
    assert system.frontend["variance"] is False


def test_a_word_exports_to_hmmlearn(finished):
    system = load_system(finished.out, "grid")
    seven, plain = system.to_hmmlearn("SEVEN"), system.to_hmmlearn("SEVEN", normalized=False)
    assert seven.n_components == 8
    assert not np.array_equal(seven.means_, plain.means_)
    frames = seven.means_[:, 0].repeat(3, axis=0)
    assert seven.score(frames) > system.to_hmmlearn("TWO").score(frames)
    with pytest.raises(UserError, match="no word 'TEN'"):
        system.to_hmmlearn("TEN")


def test_a_tests_own_search_settings(bench):
    def transcribe(*flags):
        audio = bench.root / "women"
        result = vtlnkit("transcribe", folder, audio, "--speakers", "folder", *flags)
        lines = (line.split("\t") for line in result.stdout.splitlines())
        return {Path(path).stem: words for path, words in lines}, result.stderr

    own = "grammar: {loop: [ONE, TWO]}, decode: {insertion_penalty: 900}"
    bench.edit("tiny.yaml", "women.csv}", f"women.csv, {own}}}")
    bench.run("--system", "baseline", "--test", "women")
    folder, expected = bench.out / "models/baseline", bench.hypotheses("baseline", "women")
    assert transcribe("--test", "women") == (expected, "")
    penalty = "--set", "decode.insertion_penalty=900"
    assert transcribe("--loop", "one,two", *penalty) == (expected, "")
    plain, warning = transcribe("--loop", "one,two")
    assert plain != expected
    assert "--test women" in warning
    assert transcribe("--test", "women", "--set", "decode.insertion_penalty=0") == (plain, "")
    vtlnkit("transcribe", folder, bench.root, "--set", "model.mixtures=2", status=2)

    files = sorted(next((bench.root / "women").iterdir()).iterdir())
    heard = load_system(folder).transcribe(files, same_speaker=True, test="women")
    assert [each.text for each in heard] == [expected[path.stem] for path in files]


def test_refusals(finished, tmp_path):
    system, audio = load_system(finished.out, "baseline"), next(finished.root.glob("women/*/*"))
    copied = load_system(shutil.copytree(finished.out / "models/baseline", tmp_path / "copy"))
    for call, kind, cause in [
        (lambda: load_system(finished.out), UserError, "with `name`: baseline, emss, grid"),
        (lambda: load_system(None), TypeError, "a path"),
        (System, TypeError, "load_system"),
        (lambda: system.transcribe(audio.parent), UserError, "a folder"),
        (lambda: system.transcribe(audio, test="men"), UserError, "Choose from women, children"),
        (lambda: copied.transcribe(audio, test="women"), UserError, "knows no tests"),
        (lambda: system.transcribe(audio, grammar=["ONE"]), TypeError, "a dict"),
        (lambda: system.transcribe(audio, grammar={}), UserError, "exactly one"),
        (lambda: system.transcribe(audio, grammar={"lop": "all"}), UserError, "mean `loop`"),
        (lambda: system.transcribe(audio, decode={"beam": -1}), UserError, "decode.beam: is -1"),
    ]:
        with pytest.raises(kind, match=cause):
            call()
