"""Hybrids and pretrained recognisers in a recipe, on synthetic speech and with whisper-tiny."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from commands.align.voices import Speech, edge_errors, rows
from experiment.workbench import Bench, built, vtlnkit
from neural.tiny import TINY, needs_extra, tiny_whisper

import vtlnkit as api
from vtlnkit.neural import hub

WORDS = ("sase", "fifo", "huxa", "xesi", "sofu", "hahi")
RECIPE = f"""\
train: {{corpus: folder, path: train}}
model: {{units: phone, mixtures: 2}}
decode: {{lattices: true}}
grammar: {{transcripts: train, order: 1}}
tests:
  new: {{corpus: folder, path: new}}
systems:
  baseline: {{}}
  emss: {{normalize: [{{method: emss, rounds: 1}}]}}
  network:
    network: &small
      {{alignments_from: emss, width: 32, dilations: [1], train_warped: true,
        augment: {{tempo: [0.8, 0.9]}}, average_warps: [0.98, 1.02]}}
    warp_from: emss
    normalize: [{{method: self-training, per: test}}]
    decode: &search {{language_weight: 5, insertion_penalty: 13}}
  own-warp:
    network: *small
    normalize: [{{method: grid, min_alpha: 0.76, max_alpha: 1.08, step: 0.08, rounds: 1}}]
    decode: *search
  hybrid: &hybrid
    network: {{encoder: {TINY}, layers: [1, 2], width: 32, members: 2}}
    decode: *search
  whisper: {{pretrained: {{model: {TINY}, padding: borrowed}}, warp_from: emss}}
  combined:
    <<: *hybrid
    pretrained: {{model: {TINY}, padding: borrowed}}
    joint: {{acoustic_weight: 1, beam: 1, sentences: 2, rounds: 1}}
"""


def write_recipe(root):
    said = {}
    sets = {"train": {"ann": (1.05, 160), "bob": (0.95, 105), "cy": (1, 130)}}
    for name, voices in (sets | {"new": {"kid": (1.15, 200), "man": (1, 115)}}).items():
        for speaker, voice in voices.items():
            for number in range(8 if name == "train" else 6):
                speech = said[f"{speaker}{number}"] = Speech(len(said), *voice)
                words = speech.random.choice(WORDS, 4).tolist()
                path = root / name / speaker / f"{speaker}{number}.wav"
                speech.say(words).write(path, " ".join(words))
    (root / "tiny.yaml").write_text(RECIPE)
    return said


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    tiny_whisper()
    bench = Bench(tmp_path_factory.mktemp("neural"))
    said = write_recipe(bench.root)
    bench.run(command="run")
    return bench, said


def test_every_hybrid_recognises_new_speakers(ran):
    results = ran[0].results()
    for system in ("network", "own-warp", "hybrid", "combined"):
        assert results[system]["new"]["wer"] < 10, system
    assert set(ran[0].hypotheses("whisper", "new")) == set(ran[0].hypotheses("baseline", "new"))
    assert not built(ran[0].run())


def test_a_warp_is_borrowed_or_found_by_the_networks_own_score(ran):
    lent, own = ran[0].warps("emss", "new"), ran[0].warps("own-warp", "new")
    assert ran[0].warps("network", "new") == ran[0].warps("whisper", "new") == lent
    assert own["kid"] / own["man"] == pytest.approx(1 / 1.15, abs=0.08)


@pytest.mark.parametrize("system", ["network", "hybrid", "combined", "whisper"])
def test_a_packed_system_hears_what_the_recipe_heard(ran, tmp_path, system):
    bench = ran[0]
    vtlnkit("pack", bench.out, "--system", system, "--out", tmp_path / "packed")
    files = sorted((bench.root / "new/kid").glob("*.wav"))
    found = api.load_system(tmp_path / "packed").transcribe(files, same_speaker=True)
    heard = bench.hypotheses(system, "new")
    assert [one.text for one in found] == [heard[path.stem] for path in files]
    assert (found[0].warp is not None) == (system in ("network", "whisper"))


def test_a_hybrid_aligns_exports_and_rescores(ran, tmp_path):
    bench, said = ran
    chosen = bench.out, "--system", "hybrid"
    vtlnkit("align", *chosen, bench.root / "new", "--out", tmp_path / "aligned", "--no-page")
    found = [row for row in rows(tmp_path / "aligned/phones.tsv") if row["id"] == "man0"]
    assert np.mean(np.abs(edge_errors(found, said["man0"].phones)) < 0.03) > 0.85
    vtlnkit("export", *chosen, "--test", "new", "--out", tmp_path / "exported")
    assert len(next((tmp_path / "exported").rglob("*hyp*.ctm")).read_text().splitlines()) >= 45
    assert "word error" in vtlnkit("rescore", *chosen, "--test", "new").stdout
    refused = vtlnkit("rescore", bench.out, "--system", "whisper", "--test", "new", status=1)
    assert "writes no lattices" in refused.stderr


def test_a_hybrid_doubts_a_word_that_was_not_said(ran, tmp_path):
    corpus = shutil.copytree(ran[0].root / "new/man", tmp_path / "corpus/man")
    for path in corpus.glob("*.txt"):
        first, *rest = path.read_text().split()
        path.write_text(" ".join(["sase" if first in ("fifo", "huxa") else "fifo", *rest]))
    chosen = ran[0].out, "--system", "network"
    done = vtlnkit("align", *chosen, corpus.parent, "--out", tmp_path / "out", "--no-page")
    assert int(re.search(r"Doubtful stretches: (\d+)", done.stdout)[1]) >= 3


@pytest.mark.parametrize("system", ["hybrid", "combined"])
def test_one_short_word_is_recognised_and_noise_gives_none(ran, tmp_path, system):
    Speech(99).say(["huxa"]).write(tmp_path / "word.wav")
    soundfile.write(tmp_path / "noise.wav", np.random.default_rng(0).normal(0, 1e-3, 48000), 16000)
    heard = api.load_system(ran[0].out, system).transcribe(sorted(tmp_path.glob("*.wav")))
    assert [one.text for one in heard] == ["", "huxa"]


def test_a_run_without_the_extra_does_not_discard_neural_results(ran, tmp_path, monkeypatch):
    bench = ran[0].copy(tmp_path / "copy")
    monkeypatch.setattr(hub, "is_installed", lambda: False)
    assert "[neural]" in bench.run("--system", "baseline", status=1).stderr
    assert bench.files() == ran[0].files()


def test_training_that_is_killed_goes_on_to_the_same_network_on_dask(ran, tmp_path):
    bench = ran[0].copy(tmp_path / "copy", without=["network-*", "models", "encoded-*"])
    dying = """
import os
from vtlnkit.cli.main import main
from vtlnkit.neural.training import Trainer
train = Trainer.train
Trainer.train = lambda *given: os._exit(9) if given[3].start > 100 else train(*given)
main()
"""
    flags = "--system", "hybrid", "--executor", "dask", "--jobs", "1"
    command = sys.executable, "-c", dying, "score", bench.recipe, "--out", bench.out, *flags[:2]
    assert subprocess.run(command, check=False, capture_output=True).returncode == 9
    assert "Resuming after iteration" in bench.run(*flags).stderr
    weights = "models/hybrid/pass1/network.safetensors"
    assert bench.files(weights) == ran[0].files(weights)
    assert bench.hypotheses("hybrid", "new") == ran[0].hypotheses("hybrid", "new")


def test_damaged_weights_are_named(ran, tmp_path):
    system = shutil.copytree(ran[0].out / "models/hybrid", tmp_path / "hybrid")
    weights = system / "pass1/network.safetensors"
    weights.write_bytes(weights.read_bytes()[:-100])
    with pytest.raises(api.UserError, match=r"network\.safetensors: is damaged"):
        api.load_system(system)


@needs_extra
def test_a_ctc_model_in_a_folder_transcribes_and_encodes(ran, tmp_path):
    import transformers as library

    folder, bench = tmp_path / "copy/my ctc", ran[0].copy(tmp_path / "copy")
    sizes = {"hidden_size": 32, "intermediate_size": 32, "num_attention_heads": 2}
    config = library.Wav2Vec2Config(vocab_size=4, num_hidden_layers=2, conv_dim=[16] * 7, **sizes)
    library.set_seed(0)
    library.Wav2Vec2ForCTC(config).save_pretrained(folder)
    (folder / "vocab.json").write_text(json.dumps({"<pad>": 0, "|": 1, "A": 2, "B": 3}))
    library.Wav2Vec2CTCTokenizer(str(folder / "vocab.json")).save_pretrained(folder)
    library.Wav2Vec2FeatureExtractor().save_pretrained(folder)
    audio = bench.root / "new/man/man0.wav"
    heard = json.loads(vtlnkit("transcribe", folder, audio, "--json").stdout)
    theirs = library.pipeline("automatic-speech-recognition", str(folder))
    expected = theirs(soundfile.read(audio, dtype="float32")[0])["text"].split()
    assert abs(len(heard["words"]) - len(expected)) <= 3 < len(expected)
    starts = [word["start"] for word in heard["words"]]
    assert starts == sorted(starts) and starts[0] < starts[-1] < ran[1]["man0"].now
    bench.add_system("ctc: {network: {encoder: my ctc, width: 32, dilations: [1]}}")
    bench.run("--system", "ctc")
    log = rows(bench.out / "models/ctc/pass1/training.tsv")
    assert float(log[-1]["cross_entropy_per_frame"]) < 0.7 * float(
        log[0]["cross_entropy_per_frame"]
    )
    refused = vtlnkit("pack", bench.out, "--system", "ctc", "--out", tmp_path / "p", status=1)
    assert "Hand over both folders" in refused.stderr


def test_whisper_writes_nothing_for_silence_and_takes_no_grammar(tmp_path):
    tiny_whisper()
    soundfile.write(tmp_path / "a.wav", np.random.default_rng(0).normal(0, 0.003, 640_000), 16000)
    assert vtlnkit("transcribe", TINY, tmp_path / "a.wav").stdout.endswith("a.wav\t\n")
    refused = vtlnkit("transcribe", TINY, tmp_path / "a.wav", "--loop", "yes", status=1)
    assert "takes no grammar" in refused.stderr


def test_without_the_extra_the_other_systems_run(tmp_path, monkeypatch):
    monkeypatch.setattr(hub, "is_installed", lambda: False)
    write_recipe(tmp_path)
    bench = Bench(tmp_path)
    refused = bench.run("--system", "network", status=1)
    assert "[neural]" in refused.stderr and not built(refused)
    assert "Left out, because they need PyTorch: network, " in bench.run().stderr
    assert set(bench.results()) == {"baseline", "emss"}


@pytest.mark.parametrize(
    ("system", "remedy"),
    [
        ("{network: {}, normalize: [fmllr]}", "needs Gaussian mixtures"),
        ("{normalize: [self-training]}", "adapts a network"),
        ("{warp_from: baseline}", "estimates no warp"),
        ("{warp_from: grid, model: {units: phone}}", "other units"),
        ("{warp_from: bad}", "stands alone"),
        ("{network: {alignments_from: missing}}", "is not a system"),
        ("{network: {}, frontend: {shift_ms: 5}}", "frames of 10 ms"),
        ("{pretrained: a/b, normalize: [grid]}", "`warp_from`"),
    ],
)
def test_parts_that_do_not_fit_are_refused_before_any_work(bench, system, remedy):
    bench.add_system(f"bad: {system}")
    refused = bench.run("--system", "bad", status=1)
    assert remedy in refused.stderr and not built(refused)


def test_a_table_of_warps_stands_in_for_the_system_that_found_them(bench):
    bench.run("--system", "grid", "--test", "children")
    table = shutil.copy(bench.out / "systems/grid/children/warps.tsv", bench.root)
    bench.add_system("listed: {warp_table: warps.tsv}")
    bench.add_system("lent: {warp_from: grid}")
    bench.run("--system", "listed", "--system", "lent", "--test", "children")
    heard = [bench.hypotheses(name, "children") for name in ("listed", "lent", "baseline")]
    assert heard[0] == heard[1] != heard[2]
    assert "has no warp for" in bench.run("--system", "listed", status=1).stderr
    with Path(table).open("a") as file:
        file.write("someone\tlarge\t0\t\n")
    assert "line 4: is no warp" in bench.run("--system", "listed", status=1).stderr
