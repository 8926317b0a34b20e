"""Punctuation and notes in transcripts."""

import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vtlnkit.corpus.cleaning import TranscriptCleaner
from vtlnkit.corpus.load import load_corpus
from vtlnkit.corpus.spec import CorpusSpec


def cleaned(text, known=""):
    return " ".join(TranscriptCleaner([text.split()], known.split()).clean(text.split()))


# ruff: noqa: RUF001
@pytest.mark.parametrize(
    ("written", "words"),
    [
        ('One. "Two," three!? four... ; five', "One Two three four five"),
        ("“Don’t,” he said—twice--and left", "Don't he said twice and left"),
        ("‘one’ 'two' `three' *four* _five_", "one two three four five"),
        ("one,two one/two well-known NEW_YORK th-", "one two one two well-known NEW_YORK th"),
        ("1,000 or 1.5, at 12:30. -5 50% AT&T", "1,000 or 1.5 at 12:30 -5 50% AT&T"),
        ("¿Qué? ¡Sí! « l’eau » „gut“ col·legi", "Qué Sí l'eau gut col·legi"),
        ("你好，世界。「はい」", "你好 世界 はい"),
        ("नमस्ते। هل؟ نعم، ሰላም። Ինչո՞ւ։", "नमस्ते هل نعم ሰላም Ինչու"),
        ("hy\u00adphen \u200fשלום\u200e a\u200bb", "hyphen שלום a b"),
        ("get 'em goin'", "get 'em goin'"),
        ("'go on' go on", "go on go on"),
    ],
)
def test_punctuation_is_no_part_of_a_word(written, words):
    assert cleaned(written) == words


@pytest.mark.parametrize(
    "written",
    [
        "[door slams] one two",
        "one <spoken noise> two [noise].",
        "[a]one[b], {door slams} two !SIL",
        "<s>one(2) ++UM++, two(3).</s>",
        "<i>one</i> [a [nested] note] two",
        "one (door slams) two (laughs).",
        "【笑い】one two",
    ],
)
def test_a_note_in_brackets_is_one_token(written):
    assert cleaned(written) == "one two"


def test_round_brackets_around_speech_are_punctuation():
    assert cleaned("go (or go home) now (it is very late)") == "go or go home now it is very late"


@pytest.mark.parametrize(
    ("written", "known", "words"),
    [
        ('"Dr., no.', "dr. no", "Dr. no"),
        ("(1.2) ’em, em.", "1.2 'em em", "1.2 'em em"),
        ("u.s.a., e.g.", "U.S.A.", "u.s.a. e g"),
        ("don't donʼt", "don’t", "don’t don’t"),
        ("x-ray far-off to-do", "x-ray x ray far off to", "x-ray far off to-do"),
        ("{a}; ? [noise]", "{a}; ? [noise]", "{a}; ?"),
        ("'hello there'", "hello there", "hello there"),
    ],
)
def test_a_token_that_the_lexicon_has_stays(written, known, words):
    assert cleaned(written, known) == words


def test_one_message_says_what_notes_went_and_a_key_turns_it_off(tree, load):
    root = tree({"m.csv": "path,speaker,text\na,s,one. [door slams]\nb,s,two. one! <s>\nc,s,dr.\n"})
    spec = CorpusSpec(corpus="csv", path=root)
    corpus = load_corpus(spec, cache=root, known_words={"DR."})
    assert [u.words for u in corpus.utterances] == [("one",), ("two", "one"), ("dr.",)]
    (message,) = corpus.warnings
    assert "'[door slams]' is dropped" in message
    assert "'one" not in message
    assert "scoring" in message
    as_written = load("csv", root, clean_transcripts=False)
    assert (as_written.utterances[1].words, as_written.warnings) == (("two.", "one!"), ())


WORDS = st.lists(st.text("abÉжक七ع7", min_size=1, max_size=4), max_size=5)
MARKS = st.text('.,;:!?"“”«»„…—。、؟।¿', max_size=3)


@given(WORDS, st.data())
def test_words_come_back_from_any_punctuation(words, data):
    written = [
        data.draw(MARKS) * (not word[0].isdecimal()) + word + data.draw(MARKS) for word in words
    ]
    written.insert(data.draw(st.integers(0, len(words))), "[a note, here]" + data.draw(MARKS))
    assert cleaned(" ".join(written)).split() == words


@given(st.text() | st.text("a'’-_.([<{+}>])1 \u200b\u00ad"), st.text("a'.-( "))
def test_any_text_gives_words(text, known):
    tokens = unicodedata.normalize("NFC", text).split()
    words = TranscriptCleaner([tokens], known.split()).clean(tokens)
    assert all(word.split() == [word] for word in words)
