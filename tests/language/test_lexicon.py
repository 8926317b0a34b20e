import pytest

from vtlnkit.corpus.plausibility import lexicon_warnings
from vtlnkit.errors import UserError
from vtlnkit.language.lexicon import (
    load_lexicon,
    match_case,
    read_lexicon,
    read_vocabulary,
    say_unmatched,
)


@pytest.mark.parametrize(
    "text",
    [
        ";;; CMU\n<s> SIL\nA  AH\nA(2)\tEY # a name\nNO N OW\n++UM++ +UM+\n",
        "!SIL sil\n<unk> spn\nA AH\nNO N OW\nA EY\nA AH\n",
        "A 1 AH\nA 0.25 EY\nNO 1.0 N OW\n",
        "A 1.0 0.1 1.2 0.9 AH\nA 2e-05 0.1 1.0 1.0 EY\nNO N OW\n",
        "A\t1\t0.5\t1.0\t1.0\tAH\nA\t0.99\t0.1\t1\t1\tEY\nNO\tN OW\n",
        "A 1 0 1 2 AH\nA EY\nNO 0,5 N OW\n",
        "A 1 AH\nA EY\nNO N OW\n",
        "!ENTER []\nA [a] AH\nA [the letter A] 0.5 EY\nNO N OW\n",
        "<s>\t[]\tsilB\nA\t[A]\tAH\nA\t{A}\tEY\nNO\t[]\tN OW\n",
        "0\t[<s>]\tsil\n2\t[A]\tAH\n2\t[A]\tEY\n3\t[NO]\tN OW\n",
        "A AH\nA EY\nNO [N OW]\n<spoken noise> spn\n",
        "A\u3000AH\nA\u00a0EY\nNO\u3000N OW\n",
    ],
    ids=[
        "sphinx",
        "kaldi",
        "lexiconp",
        "silence probabilities",
        "mfa",
        "bare numbers on some lines",
        "a bare 1 alone",
        "htk",
        "julius",
        "julius grammar",
        "brackets",
        "other spaces",
    ],
)
def test_forms_agree(saved, unused, text):
    assert read_lexicon(saved(text)) == {"A": (("AH",), ("EY",)), "NO": (("N", "OW"),)}


@pytest.mark.parametrize(
    ("text", "phones"),
    [
        ("A 1 n\nB b 1\n", "1 n"),
        ("A 9 f\nB 0.5 b\n", "9 f"),
        ("A 0.5 1 n\nB 1 b 1\n", "1 n"),
        ("A 1 1 n\nB 0.5 b 1\n", "1 n"),
        ("A\t1\tn 1\nB\t0.5\tb\nC\tk\n", "n 1"),
        ("A -0 n\nB b\n", "-0 n"),
        ("A [SPN]\nB b\n", "[SPN]"),
        ("A { n d }\nB b\n", "{ n d }"),
        ("A { n } d\nB b\n", "{ n } d"),
    ],
)
def test_phones_that_look_like_other_columns(saved, unused, text, phones):
    assert read_lexicon(saved(text))["A"] == (tuple(phones.split()),)


def test_one_latin1_line(saved):
    assert list(read_lexicon(saved(b"A  AH0\nD\xc9J\xc0  D EY2 JH AA1\n"))) == ["A", "DÉJÀ"]


def test_a_latin1_word_enters_a_model_only_if_a_transcript_confirms_its_spelling(saved, unused):
    text = "ONE W AH N\nDÉJÀ D EY ZH AA\n"
    path = saved(text.encode("latin-1"))
    confirmed = load_lexicon(path, spoken=["one", "déjà"])
    assert (list(confirmed.pronunciations), unused) == (["ONE", "DÉJÀ"], [])
    doubtful = load_lexicon(path, spoken=["one"])
    assert list(doubtful.pronunciations) == ["ONE"]
    assert "line 2: 'DÉJÀ' is a guess" in unused[0]
    assert load_lexicon(saved(text.encode()), spoken=["one"]) == confirmed


def test_a_no_break_space_inside_a_word(saved):
    lexicon = read_lexicon(saved("10\u00a0000 D IY\nDIX D IY S\nSI\u00a0S IY\nY IY\n"))
    assert (lexicon["10\u00a0000"], lexicon["SI"]) == ((("D", "IY"),), (("S", "IY"),))


def test_a_phrase_before_a_tab_gives_no_phones_to_its_first_word(saved, unused):
    lexicon = load_lexicon(saved("new\tn u\nnew york\tn u j o k\nyork\tj o k\n"))
    assert lexicon.pronunciations["new"] == (("n", "u"),)
    assert "line 2: 'new york' is left out" in unused[0]


def test_stress_is_dropped_from_arpabet_vowels_alone(saved):
    path = saved("<UNK>  SPN\nA  AH0\nA  AH1\nABBE\tAE1 B IY0\nMA\tm a1\n")
    assert load_lexicon(path).garbage == ("SPN",)
    assert read_lexicon(path)["A"] == (("AH0",), ("AH1",))
    assert read_lexicon(path, drop_stress=True) == {
        "A": (("AH",),),
        "ABBE": (("AE", "B", "IY"),),
        "MA": (("m", "a1"),),
    }


def test_numbered_phones_are_not_probabilities(saved):
    assert read_lexicon(saved("A 1 2\nB 2 1\n"))["A"] == (("1", "2"),)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("A AH\n\nB\n", "line 3: 'B' has no phones"),
        ("<s> SIL\n", "no words"),
        ("A [A] AH\nB [B]\n", "line 2: 'B' has no phones"),
        ("A 1 n\nB 0.5 b 1\nC k\n", "line 1: the 1 after 'A' may be"),
    ],
)
def test_faults(saved, text, cause):
    with pytest.raises(UserError, match=cause):
        read_lexicon(saved(text))


def test_match_case_takes_exact_or_unambiguous_spellings():
    matches = match_case(["one", "US", "Us", "two"], iter(["ONE", "ONE", "US", "us"]))
    assert matches == {"one": "ONE", "US": "US"}


@pytest.mark.parametrize(
    "text",
    [
        "A(1), AH\nA(2), EY\nNO, N OW\n",
        "word,pronunciation\nA,AH\nA,EY\nNO,N OW\n",
        '"Word";"Phones"\n"A";"AH"\n"A";"EY"\n"NO";"N OW"\n',
        "My words\n\nIPA,note,Word\nAH,,A\nEY,letter,A\nN OW,,NO\n",
        "A,AH,\nA,EY,\nNO,N,OW\n",
        "A,1,AH\nA,1.0,EY\nNO,1,N OW\n",
        "A , AH\nA,\tEY\nNO N OW\n",
        "A: AH\nA: EY\nNO : N OW\n",
        "A = AH\nA=EY\nNO => N OW\n",
        "A|AH\nA | EY\nNO|N OW\n",
        "word\tipa\nA\t/AH/\nA\t/ EY /\nNO\t/N OW/\n",
    ],
)
def test_a_mark_between_the_word_and_its_phones(saved, unused, text):
    assert read_lexicon(saved(text)) == {"A": (("AH",), ("EY",)), "NO": (("N", "OW"),)}
    assert unused == []


@pytest.mark.parametrize("text", ["a: a:\ni: i:", ",COMMA K AA\n;SEMI S EH", "1,000 TH AW"])
def test_marks_that_belong_to_the_word(saved, text):
    assert list(read_lexicon(saved(text))) == [line.split()[0] for line in text.split("\n")]


def test_what_a_lexicon_with_commas_loses_is_said(saved, unused):
    lexicon = read_lexicon(saved("NO, N OW, N AA\nNEW YORK, N UW\nA, AH\n"))
    assert lexicon == {"NO": (("N", "OW"),), "A": (("AH",),)}
    assert "line 2: 'NEW YORK' is left out" in unused[0]
    assert "line 1: 'N AA' follows a second ','" in unused[1]


def test_probabilities_that_are_dropped_are_said_once(saved, unused):
    read_lexicon(saved("NO 1.0 N OW\nA 0.7 AH\nA 0.3 EY\n"))
    (said,) = unused
    assert "line 2: the probabilities" in said


def test_a_lexicon_that_matches_nothing_is_said(unused):
    say_unmatched("a.dict", ["ENNIS", "NO"], ["ennis", "said"])
    assert unused == []
    say_unmatched("a.dict", ["ENNIS,", "NO"], ["ennis", "no"])
    say_unmatched("a.dict", ["OUI", "NON"], ["ennis", "no"])
    assert "have no effect" in unused[0]
    assert "'ENNIS,'" in unused[0]
    assert "a.dict: none of its words (OUI, NON)" in unused[1]


def test_phones_that_are_unlikely_to_be_meant(saved):
    (commas,) = lexicon_warnings(read_lexicon(saved("A AH, EY\n")), source="a.dict")
    assert "AH, (in A)" in commas
    unspaced = read_lexicon(saved("".join(f"w{n}\t/p{n}/\n" for n in range(500))))
    assert "put spaces between the phones" in lexicon_warnings(unspaced, source="a.dict")[0]


@pytest.mark.parametrize("text", ["red green blue\npink\n", "red, green, blue,\npink,\n"])
def test_a_word_list_with_several_words_on_a_line(saved, unused, text):
    assert read_vocabulary(saved(text)) == ("red", "pink")
    assert "line 1: 'green blue' is not read" in unused[0]


@pytest.mark.parametrize("text", ["red R EH1 D\npink P IH1 NG K", "word,count\nred,500\npink,120"])
def test_a_lexicon_or_counts_serve_as_a_word_list(saved, unused, text):
    assert (read_vocabulary(saved(text)), unused) == (("red", "pink"), [])
