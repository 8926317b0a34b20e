"""Models of the waveform in a recipe, on words that are two resonances one after the other."""

import json

import numpy as np
import pytest
import scipy.signal
import soundfile
from experiment.workbench import Bench, built, vtlnkit

RATE = 8000
WORDS = {"up": (500, 1500), "down": (1500, 500), "far": (900, 2800)}
RECIPE = """\
train: {corpus: csv, path: train.csv}
frontend: {sample_rate: 8000, mean: none}
model: {states: 2, mixtures: 1, iterations: 4, silence_states: 0}
tests:
  clean: {corpus: csv, path: test.csv}
  noisy: {corpus: csv, path: test.csv, noise: {snr: 0}, gain_db: -6}
systems:
  mfcc: {}
  sar: {waveform: &small {type: sar-hmm, states: 2, order: 4}}
  bayes-sar: {waveform: {<<: *small, type: bayes-sar-hmm}}
  slds: {waveform: &slds {<<: *small, type: ar-slds}}
  bayes-slds: {waveform: {<<: *small, type: bayes-ar-slds}}
  scaled: {waveform: {<<: *small, type: scaled-ar-slds}}
  denoised: {denoise: *slds}
"""


def say(word, random):
    parts = []
    for hertz in WORDS[word]:
        poles = [1, -1.94 * np.cos(2 * np.pi * hertz / RATE), 0.97**2]
        parts.append(scipy.signal.lfilter([1], poles, random.standard_normal(840)))
    return 0.005 * np.concatenate(parts)


@pytest.fixture(scope="module")
def words(tmp_path_factory):
    bench, random = Bench(tmp_path_factory.mktemp("words")), np.random.default_rng(0)
    for name, takes in {"train": 8, "test": 2}.items():
        rows = []
        for take, word in enumerate(list(WORDS) * takes):
            path = f"{name}{take}.wav"
            soundfile.write(bench.root / path, say(word, random), RATE)
            rows.append({"path": path, "speaker": f"{name}{take % 2}", "text": word})
        bench.write_rows(name, rows)
    bench.recipe.write_text(RECIPE)
    stages = built(bench.run(command="run"))
    return bench, stages


def test_every_model_recognises_clean_words_and_those_of_noise_noisy_ones(words):
    results = words[0].results()
    assert {system: tests["clean"]["wer"] for system, tests in results.items()} == dict.fromkeys(
        results, 0
    )
    for system in ("slds", "bayes-slds", "scaled"):
        assert results[system]["noisy"]["wer"] == 0, system
    assert results["slds"]["noisy"]["snr"] == 0


def test_systems_share_their_training_and_their_recognition(words):
    assert {title for title in words[1] if title.startswith("words")} == {
        "words: sar",
        "words: bayes-sar",
        "words: bayes-slds",
        "words: scaled",
    }
    assert "denoised: denoised on noisy" in words[1]


@pytest.mark.parametrize("system", ["sar", "slds", "denoised"])
def test_transcribe_uses_them(words, system):
    bench = words[0]
    result = vtlnkit(
        "transcribe", bench.out, bench.root / "test1.wav", "--system", system, "--json"
    )
    assert json.loads(result.stdout)["text"] == "down"


def test_denoise_raises_the_snr_and_draws_the_segmentation(words, tmp_path):
    random = np.random.default_rng(1)
    clean = say("far", random)
    soundfile.write(tmp_path / "a b.wav", clean + random.normal(0, clean.std(), len(clean)), RATE)
    result = vtlnkit("denoise", words[0].out, tmp_path, "--system", "slds", "--out", tmp_path / "o")
    assert result.stdout.split("\t")[1] == "far"
    cleaned, rate = soundfile.read(tmp_path / "o" / "a b.denoised.wav")
    assert rate == RATE
    assert 10 * np.log10(clean.var() / np.mean((cleaned - clean) ** 2)) > 5
    assert (tmp_path / "o" / "a b.denoised.png").read_bytes().startswith(b"\x89PNG")


def test_a_long_recording_is_refused_before_any_work(words, tmp_path):
    soundfile.write(tmp_path / "talk.wav", np.zeros(31 * RATE), RATE)
    for command, *flags in (["denoise", "--out", tmp_path / "o"], ["transcribe"]):
        arguments = words[0].out, tmp_path / "talk.wav", "--system", "slds", *flags
        assert "talk.wav: longer than 30 s" in vtlnkit(command, *arguments, status=1).stderr


def test_denoise_needs_a_model_of_noise(words, tmp_path):
    bench = words[0]
    flags = "--system", "sar", "--out", tmp_path
    refused = vtlnkit("denoise", bench.out, bench.root / "test0.wav", *flags, status=1)
    assert "no model of noise" in refused.stderr


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("tests.clean.grammar={loop: all}", "only knows single words"),
        ("systems.sar.normalize=[grid]", "no features"),
        ("systems.denoised.denoise=sar-hmm", "no model of noise"),
        ("systems.sar.waveform.ordre=3", "Did you mean `order`"),
        ("tests.noisy.noise.path=nowhere", "no such file"),
    ],
)
def test_what_cannot_work_is_refused(words, setting, cause):
    assert cause in words[0].run("--set", setting, "--dry-run", status=1).stderr


def test_connected_speech_is_refused(finished):
    refused = finished.run("--set", "systems.w={waveform: sar-hmm}", "--dry-run", status=1)
    assert "one word in each training utterance" in refused.stderr
