import io

import numpy as np
import pytest
import soundfile

from vtlnkit.corpus.load import guess_corpus, load_leniently
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.textgrid import Interval, Tier, read_tiers
from vtlnkit.errors import UserError


def wav(seconds=3):
    file = io.BytesIO()
    soundfile.write(file, np.full(8000 * seconds, 0.1), 8000, format="WAV")
    return file.getvalue()


def textgrid(tiers, *, short=False):
    """`tiers` maps a name to (start, end, label) intervals, or to (time, label) points."""
    rows = [("xmin = ", 0), ("xmax = ", 3), ("tiers? ", "<exists>"), ("size = ", len(tiers))]
    rows.append(("item []:", ""))
    for number, (name, entries) in enumerate(tiers.items(), start=1):
        kind, keys = ("IntervalTier", ("xmin", "xmax", "text"))
        if len(entries[0]) == 2:
            kind, keys = ("TextTier", ("number", "mark"))
        title = "intervals" if len(keys) == 3 else "points"
        rows += [(f"item [{number}]:", ""), ("class = ", f'"{kind}"'), ("name = ", f'"{name}"')]
        rows += [("xmin = ", 0), ("xmax = ", 3), (f"{title}: size = ", len(entries))]
        for index, (*times, label) in enumerate(entries, start=1):
            values = (*times, '"' + label.replace('"', '""') + '"')
            rows.append((f"{title} [{index}]:", ""))
            rows += [(f"{key} = ", value) for key, value in zip(keys, values, strict=True)]
    lines = [f"{value}" if short else f"{key}{value} " for key, value in rows]
    head = 'File type = "ooTextFile"\nObject class = "TextGrid"\n\n'
    return head + "".join(f"{line}\n" for line in lines if line)


DIALOGUE = {
    "anna": [(0, 1e-05, ""), (1e-05, 1.5, 'Say "één".'), (1.5, 3, "")],
    "ben - utterances": [(0, 1.25, ""), (1.25, 3, "two\nthree")],
    "ben - words": [(0, 2, "two"), (2, 3, "three")],
    "phones": [(0, 3, "T")],
    "clicks": [(0.5, "x")],
}


def test_a_folder_for_each_speaker(tree, load):
    files = {"anna/a 1.txt": "One,\ntwo.", "ben/b.lab": "0 50000 sil\n50000 90000 three\n"}
    root = tree(files | dict.fromkeys(["anna/a 1.wav", "ben/b.FLAC", "ben/c.wav", "x.lab"], ""))
    assert guess_corpus(root) == "folder"
    corpus = load("folder", root)
    assert [(u.id, u.speaker, u.words) for u in corpus.utterances] == [
        ("a_1", "anna", ("One", "two")),
        ("b", "ben", ("three",)),
        ("c", "ben", None),
    ]
    assert "no audio beside x.lab" in corpus.warnings[0]


def test_repeated_stems_and_chapters(tree, load):
    names = [f"{who}/day1/1.{kind}" for who in ("anna", "ben") for kind in ("wav", "txt")]
    root = tree(dict.fromkeys(names, "go"))
    found = [(u.id, u.speaker) for u in load("folder", root).utterances]
    assert found == [("anna_day1_1", "anna_day1"), ("ben_day1_1", "ben_day1")]
    assert [u.speaker for u in load("folder", root, speaker_folder=2).utterances] == ["anna", "ben"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("short", [False, True])
def test_a_tier_for_each_speaker(tree, load, short, encoding):
    root = tree({"talk.wav": "", "talk.TextGrid": textgrid(DIALOGUE, short=short).encode(encoding)})
    corpus = load("folder", root)
    assert [(u.id, u.speaker, u.start, u.end, u.words) for u in corpus.utterances] == [
        ("talk-0001", "anna", 1e-05, 1.5, ("Say", "één")),
        ("talk-0002", "ben", 1.25, 3, ("two", "three")),
    ]
    assert corpus.utterances[0].labels == {"textgrid": str(root / "talk.TextGrid"), "tier": "anna"}
    assert "ben - words, clicks, phones are not read" in corpus.warnings[0]
    assert read_tiers(root / "talk.TextGrid")[-1] == Tier(
        "clicks", (Interval(0.5, 0.5, "x"),), True
    )
    assert len(load("folder", root, tiers=["ben - words"]).utterances) == 2


def test_one_tier_name_in_every_folder_is_no_speaker(tree, load):
    grid = textgrid({"Mary": [(0, 3, "go")]})
    root = tree(
        {"anna/a.wav": "", "anna/a.TextGrid": grid, "ben/b.wav": "", "ben/b.TextGrid": grid}
    )
    assert [u.speaker for u in load("folder", root).utterances] == ["anna", "ben"]


@pytest.mark.parametrize("short", [False, True])
def test_a_textgrid_that_is_cut_short_is_refused(tree, short):
    lines = textgrid(DIALOGUE, short=short).splitlines(keepends=True)
    for kept in range(len(lines) - 4):
        with pytest.raises(UserError, match="TextGrid cannot be read"):
            read_tiers(tree({"a.TextGrid": "".join(lines[:kept])}) / "a.TextGrid")


def test_bad_files_do_not_stop_the_rest(tree):
    files = {f"s/{name}.wav": wav() for name in ("good", "bare", "empty", "grid", "late")}
    files |= {"s/good.txt": "go", "s/empty.txt": "[noise]", "s/grid.TextGrid": "ooBinaryFile\0\xff"}
    files |= {"s/late.TextGrid": textgrid({"s": [(0, 1, "go"), (5, 6, "on")]})}
    root = tree(files | {"s/html.wav": "<html>", "s/html.txt": "go"})
    corpus, rejected = load_leniently(CorpusSpec(corpus="folder", path=root), cache=root)
    assert [u.id for u in corpus.utterances] == ["good", "late-0001"]
    causes = {
        "bare": "no transcript",
        "empty": "no words",
        "grid": "binary",
        "html": "not audio",
        "late-0002": "lasts 3 s",
    }
    assert [key for key, _ in rejected] == list(causes)
    assert all(causes[key] in reason for key, reason in rejected)


@pytest.mark.parametrize(
    ("layout", "tables"),
    [
        ("kaldi", {"wav.scp": "a a.wav\nb a.wav\nc\nd sox x |\n", "text": "a go\nc go\nd go\n"}),
        ("csv", {"m.csv": "id,path,text,end\na,a.wav,go\nb,a.wav,\nc,,go\nd,a.wav,go,x\n"}),
        ("sphinx", {"x.fileids": "a\nb\nc\n", "x.transcription": "go (a)\ngo (c)\ngo (d)\n"}),
    ],
)
def test_every_layout_loads_leniently(tree, layout, tables):
    root = tree(tables | {"a.wav": wav(), "b.wav": wav()})
    corpus, rejected = load_leniently(CorpusSpec(corpus=layout, path=root), cache=root)
    assert [u.id for u in corpus.utterances] == ["a"]
    assert [key for key, _ in rejected] == ["b", "c", "d"]
