import json
from pathlib import Path

import pytest

from vtlnkit.corpus.hypotheses.matching import read_hypotheses
from vtlnkit.corpus.references import Reference
from vtlnkit.corpus.utterance import Corpus, Utterance
from vtlnkit.errors import UserError

FILES = (
    Utterance("007", "ann", Path("/d/ann/a.wav")),
    Utterance("u2", "bob", Path("/d/bob/a.wav")),
)
TURNS = (
    Utterance("t1", "ann", Path("/d/talk.wav"), start=0, end=2),
    Utterance("t2", "bob", Path("/d/talk.wav"), start=2, end=4),
)


@pytest.fixture
def read(tmp_path):
    def from_text(name, text, utterances=FILES):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text if isinstance(text, str) else json.dumps(text, indent=1))
        whole = Reference(Corpus(utterances), {"t1": "rec1", "t2": "rec1"})
        return read_hypotheses(tmp_path / Path(name).parts[0], utterances, whole)

    return from_text


def texts(hypotheses):
    return {name: " ".join(words) for name, words in hypotheses.words.items()}


@pytest.mark.parametrize(
    "text",
    [
        "007 2 2 8 7\nu2\n",
        "2 2 8 7 (007)\n (u2)\n",
        "2 2 8 7 (ann-007 -5123)\n(BOB_U2 -77)\n",
        "007,2 2 8 7\nu2,\n",
        "speaker,id,text,hypothesis\nann,007,a b,2 2 8 7\nbob,u2,c,\n",
        "File\tTranscription\nC:\\x\\ann\\a.wav\t2 2 8 7\nbob/a.mp3\t\n",
        '{"007": " 2 2 8 7", "u2": null}',
        {"007": {"text": "2 2 8 7", "segments": []}, "u2": {"text": ""}},
        [{"id": "007", "text": "2 2 8 7"}, {"id": "u2", "text": ""}],
        '{"audio_filepath": "ann/a.wav", "text": "x", "pred_text": "2 2 8 7"}\n'
        '{"audio_filepath": "bob/a.wav", "text": "y", "pred_text": ""}\n',
    ],
)
def test_formats_are_told_by_their_content(read, text):
    hypotheses = read("output", text)
    assert (texts(hypotheses), hypotheses.warnings) == ({"007": "2 2 8 7", "u2": ""}, ())


def test_digits_are_not_taken_for_a_ctms_times(read):
    assert texts(read("h", "007 2 2 8 7\nu2 1 3 4 5\n")) == {"007": "2 2 8 7", "u2": "1 3 4 5"}


def test_long_runs_of_digits_do_not_hang_the_reader(read):
    assert len(read("h", f"u2 1 {'9' * 50_000} {'9' * 50_000}x a").words["u2"]) == 4


def test_colours_are_dropped_and_a_file_without_words_is_reported(read):
    assert texts(read("h", {"u2": "\x1b[32mone\x1b[0m\0"})) == {"u2": "one"}
    with pytest.warns(UserWarning, match="every hypothesis in it is empty"):
        read("h", "id\n007\nu2\n")


def test_a_folder_is_read_in_one_format(read):
    read("out/ann/a.txt", "007 is its first word")
    assert texts(read("out/bob/a.txt", "")) == {"007": "007 is its first word", "u2": ""}
    assert texts(read("out/ann/a.json", {"text": " Two."})) == {"007": "Two."}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "h",
            ";; by time\nrec1 A 2.5 0.5 c 0.9\nrec1 A 0.1 0.3 a\nrec1 A 1.7 .4 b\nrec1 A 9 1.0 far",
        ),
        ("h", "t1 1 0.1 0.3 a\nt1 1 0.5 0.3 b\nt2 1 0.1 0.3 c\ntalk2 1 0.1 0.3 far"),
        (
            "talk.json",
            {
                "segments": [
                    {
                        "text": "a b c",
                        "words": [
                            {"word": "a", "start": 0, "end": 1},
                            {"word": "b"},
                            {"word": "c", "start": 3},
                        ],
                    },
                    {"text": "far", "start": 8, "end": 9},
                ]
            },
        ),
        (
            "talk.wav.json",
            {
                "transcription": [
                    {"text": text, "offsets": {"from": start, "to": start + 900}}
                    for text, start in (("a b", 0), ("c", 2000), ("far", 8000))
                ]
            },
        ),
    ],
)
def test_a_recordings_words_go_to_its_utterances_by_time(read, name, text):
    hypotheses = read(name, text, TURNS)
    assert texts(hypotheses) == {"t1": "a b", "t2": "c"}
    assert len(hypotheses.warnings) == 1 and "scored" in hypotheses.warnings[0]


def test_missing_and_unknown_ids_are_reported(read):
    missing, unknown = read("h", "007 a\n7 b\n").warnings
    assert "1 of the 2 utterances" in missing and "u2" in missing and "'7'" in unknown


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("h", "", "no hypotheses in it"),
        ("h", "x one\ny two", "none of its ids"),
        ("h", "007 a\n007 b", "line 2: this is a second hypothesis"),
        ("h", '{"007": "a", "007": "b"}', "second hypothesis"),
        ("h", "a.wav one", "could be any of 007, u2"),
        ("h", "one (007)\nb c", "line 2: the line does not end in an id"),
        ("h", '{"007": "a", "u2', "damaged or cut short"),
        ("h", '[{"id": "007"}]', "item 1: there is no `text`"),
        ("h.ctm", "007 1 0.1 0.2 a\n007 1 b", "line 2: this is not a line of a CTM"),
        ("h", "talk one two", "its words have no times"),
    ],
)
def test_refusals(read, name, text, message):
    with pytest.raises(UserError, match=message):
        read(name, text, FILES + TURNS)


def test_a_word_without_a_time_stays_in_its_own_segment(read):
    words = [[{"word": "a", "start": 1}], [{"word": "12"}, {"word": "c", "start": 3}]]
    segments = [{"text": "", "words": listed} for listed in words]
    assert texts(read("talk.json", {"segments": segments}, TURNS)) == {"t1": "a", "t2": "12 c"}


def test_a_segment_without_a_time_is_kept_and_named(read):
    segments = [{"text": "a", "start": None}, {"text": "b", "start": 1}, {"text": "c", "start": 3}]
    with pytest.warns(UserWarning, match="talk.json: 'a' has no time"):
        assert texts(read("talk.json", {"segments": segments}, TURNS)) == {"t1": "a b", "t2": "c"}
