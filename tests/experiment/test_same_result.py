"""Messy forms of one synthetic corpus give the hypotheses and warps of the clean one."""

import unicodedata
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr
from corpus.shorten_encoder import shorten_sphere
from experiment.kaldi_dirs import FEW, as_kaldi, outcome
from experiment.test_phones import LEXICON, arpa
from experiment.workbench import built

SAVED = {
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "blanks": lambda text: ("\n" + text.replace("\n", "  \n\n")).rstrip().encode(),
}
PHONES = "units: phone, lexicon: digits.dic, states: 3"


def resave(paths, form):
    for path in paths:
        path.write_bytes(SAVED[form](path.read_text("utf-8")))


def assert_nothing_is_rebuilt(bench):
    """Stages are keyed by the content that they read, so this is the same result in every bit."""
    before = outcome(bench)
    assert not built(bench.run(*FEW))
    assert outcome(bench) == before


@pytest.mark.parametrize("form", SAVED)
def test_manifests_and_the_recipe_however_they_were_saved(bench, form):
    resave([bench.recipe, *bench.root.glob("*.csv")], form)
    assert_nothing_is_rebuilt(bench)


@pytest.mark.parametrize("form", SAVED)
def test_unsorted_kaldi_tables_with_tabs_segments_and_old_warps(bench, form):
    for name in ("train", "women"):
        folder = as_kaldi(bench, name)
        pairs = [line.split() for line in (folder / "utt2spk").read_text().splitlines()]
        (folder / "segments").write_text("".join(f"{key} {key} 0 -1\n" for key, _ in pairs))
        (folder / "spk2warp").write_text("".join(f"{each} 1.2\n" for each in {s for _, s in pairs}))
        for number, table in enumerate(sorted(folder.iterdir())):
            lines = np.random.default_rng(number).permutation(table.read_text().splitlines())
            table.write_text("".join(line.replace(" ", "\t", 1) + "\n" for line in lines))
        resave(folder.iterdir(), form)
    assert_nothing_is_rebuilt(bench)


def test_sentence_marks_variants_and_comments_in_transcripts(bench):
    for name in ("train", "women"):
        text = as_kaldi(bench, name) / "text"
        lines = (line.replace(" ", " <s> ", 1) for line in text.read_text().splitlines())
        text.write_text("# checked twice\n" + "".join(f"{line}(2) </s>\n" for line in lines))
    assert_nothing_is_rebuilt(bench)


def test_the_usual_pipes_in_wav_scp(bench):
    as_kaldi(bench, "train", lambda path: f"sph2pipe -f wav '{path}' |")
    as_kaldi(bench, "women", lambda path: f'flac -c -d -s "{path}" |')
    assert_nothing_is_rebuilt(bench)


def test_lexicons_and_language_models_however_they_were_saved(fresh):
    files = {
        fresh.root / "digits.dic": (LEXICON, ";;; digits\n<s> SIL\n"),
        fresh.root / "digits.lm": (arpa(), "This model starts at the line\n\\data\\\nbelow.\n"),
    }
    for path, (text, _) in files.items():
        path.write_text(text)
    fresh.edit("tiny.yaml", "units: word, states: 8", PHONES)
    fresh.edit("tiny.yaml", "women.csv}", "women.csv, grammar: {arpa: digits.lm}}")
    fresh.run(*FEW)
    assert all(outcome(fresh)[0].values())
    for form in SAVED:
        for path, (text, prose) in files.items():
            path.write_bytes(SAVED[form](prose + text.replace(" ", "\t")))
        assert_nothing_is_rebuilt(fresh)


def test_numeric_ids_and_speakers_that_are_no_prefix(bench):
    hypotheses, warps = outcome(bench)
    rows = bench.rows("women")
    speakers = dict(zip(warps, ("13", "1", "007"), strict=True))
    ids = {Path(row["path"]).stem: f"{(1, 13)[n % 2]}_{n}" for n, row in enumerate(rows)}
    for row in rows:
        row |= {"id": ids[Path(row["path"]).stem], "speaker": speakers[row["speaker"]]}
    bench.write_rows("women", rows)
    bench.run(*FEW)
    assert outcome(bench) == (
        {ids[key]: words for key, words in hypotheses.items()},
        {speakers[name]: alpha for name, alpha in warps.items()},
    )


def test_words_in_any_script_and_those_that_yaml_would_convert(bench):
    hypotheses, warps = outcome(bench)
    names = {"ONE": "NO", "TWO": "YES", "THREE": "ON", "FOUR": "OFF", "FIVE": "007"}
    names |= {"SIX": "ŠEST", "SEVEN": "七", "EIGHT": "여덟", "NINE": "تسعة"}

    def renamed(text):
        return " ".join(names.get(word, word) for word in text.split())

    for name, form in (("train", "NFD"), ("women", "NFC")):
        rows = bench.rows(name)
        for row in rows:
            row["text"] = unicodedata.normalize(form, renamed(row["text"]))
        bench.write_rows(name, rows)
    words = ", ".join([*names.values(), "ZERO", "OH"])
    bench.edit("tiny.yaml", "women.csv}", f"women.csv, grammar: {{loop: [{words}]}}}}")
    errors = bench.results()["grid"]["women"]["wer"]
    bench.run(*FEW)
    assert outcome(bench) == ({key: renamed(text) for key, text in hypotheses.items()}, warps)
    assert bench.results()["grid"]["women"]["wer"] == errors


def test_audio_of_every_kind_under_misleading_names(bench):
    before, rows = outcome(bench), bench.rows("women")
    kinds = [("FLAC", "PCM_16"), ("NIST", "PCM_16"), ("WAV", "PCM_24"), ("WAV", "FLOAT")]
    for number, row in enumerate(rows):
        old = bench.root / row["path"]
        samples, rate = soundfile.read(old)
        old.unlink()
        row["path"] = path = old.with_suffix(".WAV")
        path.with_name(f"._{path.name}").write_bytes(b"\0\5\x16\7")
        if number == 0:
            path.write_bytes(shorten_sphere(samples * 32768, rate))
        else:
            kind, subtype = kinds[number % 4]
            channels = np.tile(samples[:, None], 1 + number % 3 // 2)
            soundfile.write(path, channels, rate, subtype, format=kind)
    bench.write_rows("women", rows)
    assert built(bench.run(*FEW))
    assert outcome(bench) == before


def test_mixed_sample_rates(bench):
    hypotheses, warps = outcome(bench)
    for row, new_rate in zip(bench.rows("women"), (22050, 44100, 48000) * 3, strict=False):
        samples, rate = soundfile.read(bench.root / row["path"])
        soundfile.write(bench.root / row["path"], soxr.resample(samples, rate, new_rate), new_rate)
    bench.run(*FEW)
    # Resampling is not lossless, so a warp may move by one step of the grid.
    assert outcome(bench) == (hypotheses, pytest.approx(warps, abs=0.041))
