"""`vtlnkit measure` against planted formants and pitch, and its page in a browser."""

# ruff: noqa: RUF001

import json
import shutil

import numpy as np
import pytest
import soundfile
from commands.align.voices import RATE, VOWELS, rows, vowel
from experiment.workbench import vtlnkit

from vtlnkit.commands.measure.vowel_labels import vowels_among
from vtlnkit.corpus.textgrid import read_tiers
from vtlnkit.frontend.formants.settings import FormantSettings
from vtlnkit.frontend.formants.vowels import FRACTIONS, VowelClip, measure_vowels
from vtlnkit.report.textgrid import Tier, textgrid_bytes


@pytest.fixture(scope="module")
def table(aligned, tmp_path_factory):
    path = tmp_path_factory.mktemp("measured") / "vowels.csv"
    vtlnkit("measure", aligned.out, "--out", path)
    return path


def test_each_vowel_has_its_planted_formants_pitch_and_neighbours(aligned, table):
    found = rows(table)
    assert ",".join(found[0]).startswith("id,speaker,word,vowel,start,end,f1,f2,f3,")
    assert len(found) == 10 * len(aligned.said)
    for speaker, (scale, pitch) in aligned.voices.items():
        said = [row for row in found if row["speaker"] == speaker]
        measured = np.array([[float(row[key]) for key in ("f1", "f2", "f3", "f0")] for row in said])
        planted = [[*np.multiply(VOWELS[row["vowel"]], scale), pitch] for row in said]
        assert np.mean(np.abs(measured / planted - 1) < [0.15, 0.08, 0.08, 0.02]) > 0.95
    labels = [label for *_, label in aligned.said["kid0"].phones]
    expected = list(zip(labels[::2], labels[1::2], [*labels[2::2], ""], strict=True))
    first = found[:10]
    assert [(row["previous_phone"], row["vowel"], row["next_phone"]) for row in first] == expected
    in_words = [(*phones[:2], "#" if n % 2 else phones[2]) for n, phones in enumerate(expected)]
    assert [(row["before"], row["vowel"], row["after"]) for row in first] == in_words


def test_vowels_reads_the_table_and_brings_the_speakers_together(table, tmp_path):
    vtlnkit("vowels", table, "--method", "nearey", "--out", tmp_path)
    f2 = {"kid": [], "man": []}
    for row in rows(tmp_path / "normalized.csv"):
        f2[row["speaker"]] += [float(row["f2"])] * (row["vowel"] == "e")
    assert abs(np.median(f2["kid"]) - np.median(f2["man"])) < np.log(1.2) / 3


def test_a_corrected_textgrid_and_moved_audio_are_followed(aligned, table, tmp_path):
    folder = shutil.copytree(aligned.out, tmp_path / "out")
    grid = folder / "kid/kid0.TextGrid"
    words, phones = (
        [(i.start, i.end, i.text) for i in tier.intervals] for tier in read_tiers(grid)[:2]
    )
    phones[1] = (phones[1][0] + 0.011, phones[1][1], "ˈɑː")
    tiers = [Tier("words", words), Tier("phones", phones)]
    grid.write_text(textgrid_bytes(tiers, 0, aligned.said["kid0"].now).decode(), "utf-16")
    flags = "measure", folder, "--out", tmp_path / "new.csv", "--no-page", "--audio"
    assert "--audio" in vtlnkit(*flags, tmp_path, status=1).output
    vtlnkit(*flags, shutil.copytree(aligned.corpus, tmp_path / "moved"))
    old, new = rows(table), rows(tmp_path / "new.csv")
    assert (new[0]["vowel"], new[0]["stress"], new[0]["score"]) == ("ɑː", "1", "")
    assert float(new[0]["start"]) == pytest.approx(float(old[0]["start"]) + 0.011)
    same = "word", "start", "end", "score"
    assert [[r[key] for key in same] for r in new[1:]] == [
        [r[key] for key in same] for r in old[1:]
    ]


def test_a_vowel_in_digital_silence_has_no_row_and_is_reported(aligned, table, tmp_path):
    audio, first = shutil.copytree(aligned.corpus, tmp_path / "audio"), rows(table)[0]
    samples, rate = soundfile.read(audio / "kid/kid0.wav")
    samples[: round((float(first["end"]) + 0.03) * rate)] = 0
    soundfile.write(audio / "kid/kid0.wav", samples, rate)
    out = tmp_path / "new.csv"
    output = vtlnkit("measure", aligned.out, "--audio", audio, "--out", out, "--no-page").output
    assert "1 vowel in digital silence" in output
    assert sum(float(row["f1"]) > 0 for row in rows(out)) == len(rows(table)) - 1


def test_a_vowel_that_was_relabelled_by_hand_is_measured_or_named(aligned, table, tmp_path):
    folder = shutil.copytree(aligned.out, tmp_path / "out")
    grid = folder / "kid/kid0.TextGrid"
    words, phones = (
        [(i.start, i.end, i.text) for i in tier.intervals] for tier in read_tiers(grid)[:2]
    )
    for index, label in ((1, "tense-a"), (3, "n"), (5, "")):
        phones[index] = (*phones[index][:2], label)
    tiers = [Tier("words", words), Tier("phones", phones)]
    grid.write_bytes(textgrid_bytes(tiers, 0, aligned.said["kid0"].now))
    said = vtlnkit("measure", folder, "--out", tmp_path / "new.csv", "--no-page", "--jobs", 1)
    new = rows(tmp_path / "new.csv")
    assert (new[0]["vowel"], new[0]["f2"]) == ("tense-a", rows(table)[0]["f2"])
    assert len(new) == len(rows(table)) - 2
    assert all(text in " ".join(said.stderr.split()) for text in ("is now n,", "is now a pause"))


def test_our_textgrids_give_the_same_values_without_their_index(aligned, table, tmp_path):
    folder = shutil.copytree(aligned.out, tmp_path / "out")
    (folder / "recordings.json").unlink()
    flags = "--audio", aligned.corpus, "--no-page", "--jobs", 1
    vtlnkit("measure", folder, "--out", tmp_path / "new.csv", *flags)
    assert rows(tmp_path / "new.csv") == [row | {"score": ""} for row in rows(table)]


def test_a_manifests_own_columns_reach_the_table(trained, aligned, tmp_path):
    lines = ["path,speaker,text,age,style,vowel"]
    for name, style in (("kid0", "reading"), ("kid1", "casual")):
        path = aligned.corpus / f"kid/{name}.wav"
        lines.append(f"{path},kid,{path.with_suffix('.txt').read_text()},7,{style},x")
    (tmp_path / "m.csv").write_text("\n".join(lines))
    quickly = "--no-page", "--jobs", 1
    vtlnkit("align", trained, tmp_path / "m.csv", "--out", tmp_path / "out", *quickly)
    vtlnkit("measure", tmp_path / "out", "--out", tmp_path / "t.csv", *quickly)
    found = {(r["id"], r["age"], r["style"], r["corpus_vowel"]) for r in rows(tmp_path / "t.csv")}
    assert found == {("kid0", "7", "reading", "x"), ("kid1", "7", "casual", "x")}


def test_another_speakers_turn_is_overlap_and_ones_own_is_not(aligned, tmp_path):
    folder = shutil.copytree(aligned.out, tmp_path / "out")
    index = json.loads((folder / "recordings.json").read_text())
    start, end, _ = aligned.said["kid0"].words[1]
    index["recordings"][0]["turns"] = [["kid", 0, 9], ["mum", start + 0.03, end]]
    (folder / "recordings.json").write_text(json.dumps(index))
    (tmp_path / "m.csv").write_text("file,speaker\nkid0,zoe\n")
    flags = "--metadata", tmp_path / "m.csv", "--no-page", "--jobs", 1
    vtlnkit("measure", folder, "--out", tmp_path / "t.csv", *flags)
    said = [row["overlap"] for row in rows(tmp_path / "t.csv") if row["speaker"] == "zoe"]
    assert "".join(said) == "0011000000"


def test_fixed_fractions_follow_a_diphthong():
    steps = np.linspace((750, 1200, 2500), (380, 2100, 2700), 16)
    samples = np.concatenate([vowel(formants, RATE // 40) for formants in steps])
    clip = VowelClip("ai", samples, 0, len(samples) / RATE)
    (measured,) = measure_vowels([clip], RATE, FormantSettings())
    planted = steps[0] + np.outer(FRACTIONS, steps[-1] - steps[0])
    np.testing.assert_allclose(measured.at(FRACTIONS), planted, rtol=0.1)


def test_a_tracking_error_is_measured_again_and_an_odd_vowel_is_not():
    def clip(formants):
        return VowelClip("o", vowel(formants, RATE // 5), 0, 0.2)

    usual = [clip(np.multiply((620, 950, 2700), 1 + step / 500)) for step in range(8)]
    # Under this ceiling, a token whose F1 and F2 are still closer shows them as one.
    close, odd = clip((660, 830, 2600)), clip(VOWELS["i"])
    settings = FormantSettings(ceiling=7500)
    (alone,) = measure_vowels([close], RATE, settings)
    assert alone.formants[1] > 2000
    *_, mended, kept = measure_vowels([*usual, close, odd], RATE, settings)
    assert mended.is_remeasured
    np.testing.assert_allclose(mended.formants, (660, 830, 2600), rtol=0.1)
    assert (kept.is_outlier, kept.is_remeasured) == (True, False)


@pytest.mark.parametrize(
    ("labels", "listed", "expected"),
    [
        ("AH0 IY1 ER Y W HH EL", "", {"AH0": "AH0", "IY1": "IY1", "ER": "ER"}),
        ("ih y ax-h", "", {"ih": "ih", "ax-h": "ax-h"}),
        (
            "y aj ɔ̃ øː i̯ j ʃ ˈɛ one",
            "",
            {"y": "y0", "aj": "aj0", "ɔ̃": "ɔ̃0", "øː": "øː0", "ˈɛ": "ɛ1"},
        ),
        ("a1 e2 i3 ao1 er2 zh", "", {"a1": "a1", "e2": "e2", "i3": "i3", "ao1": "ao1"}),
        (
            '"{ 3: 6 aU E6 V v S r\\ N',
            "",
            {'"{': "{1", "3:": "3:0", "6": "60", "aU": "aU0", "E6": "E60", "V": "V0"},
        ),
        ("HH IH1_I D æ TRAP", "", {"IH1_I": "IH1", "æ": "æ", "TRAP": "TRAP"}),
        ("@ ʃ t r̩", "@ r̩", {"@": "@", "r̩": "r̩"}),
    ],
)
def test_which_labels_are_vowels(labels, listed, expected):
    found = vowels_among(labels.split(), listed.split())
    assert {label: "".join(split) for label, split in found.items()} == expected


def test_the_pages_show_and_play_in_a_browser(aligned, table):
    browsers = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium on the PATH")
    play = """async () => {
        const sound = document.querySelector("audio"), picture = new Image();
        picture.src = document.querySelector("image").href.baseVal;
        await Promise.all([picture.decode(), sound.play()]);
        return [sound.duration, picture.width];
    }"""
    with browsers.sync_playwright() as playwright:
        flags = ["--autoplay-policy=no-user-gesture-required", "--disable-background-networking"]
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        page, complaints, requests = browser.new_page(), [], []
        page.on("console", lambda message: complaints.append(message.text))
        page.on("request", lambda request: requests.append(request.url))
        paths = aligned.out / "alignment.html", table.with_suffix(".html")
        for path in paths:
            page.goto(path.as_uri())
            seconds, width = page.evaluate(play)
            assert 0.5 < seconds <= 3
            assert width > 400
            assert page.locator("figure.chart").count() == 2
            assert page.locator("figure.chart circle").count() == 100
            assert page.locator(".track").first.bounding_box()["width"] > 50
        browser.close()
    assert not complaints
    assert {url for url in requests if not url.startswith("data:")} == {p.as_uri() for p in paths}
