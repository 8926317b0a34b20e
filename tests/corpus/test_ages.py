import pytest

from vtlnkit.corpus.ages import age_unit, in_years, parse_age
from vtlnkit.corpus.groups import group_of


@pytest.mark.parametrize(
    "text",
    [
        *("5.5", "5,5", "5;06", "5;6", "5;06.", "5:06", "5; 6", "66 months", "66mo", "5y6m"),
        *("5 years, 6 months", "5 yrs. and 6 mos.", "5.5 years old", "P5Y6M", "5,5 Jahre"),
        "\uff15\uff1b\uff10\uff16",
    ],
)
def test_five_and_a_half(text):
    assert parse_age(text) == pytest.approx(5.5)
    assert group_of("F", text) == "girl"


def test_days_count():
    assert parse_age("5;6.14") == pytest.approx(5.5 + 14 / 365.25)


@pytest.mark.parametrize("text", ["five", "-3", "1987", "5;20", "2019-03-01", "7 cats", "old"])
def test_what_is_no_age_makes_nobody_an_adult(text):
    assert parse_age(text) is None
    assert group_of("m", text) is None


@pytest.mark.parametrize(
    ("age", "group"),
    [
        *(("", "man"), ("NA", "man"), ("twenties", "man"), ("20-29", "man"), ("65+", "man")),
        *(("6-9", "boy"), ("<18", "boy"), ("18-24 months", "boy"), ("17;11", "boy")),
        *(("teens", None), ("15-20", None)),
    ],
)
def test_bands_give_a_group_only_where_it_is_certain(age, group):
    assert group_of("male", age) == group


@pytest.mark.parametrize("heading", ["Age (months)", "age_mo", "AgeInMonths", "agemonths"])
def test_a_heading_states_the_unit(heading):
    assert in_years("66", age_unit(heading)) == "5.5"
    assert in_years("24-36", age_unit(heading)) == "2-3"


def test_a_manifest_keeps_years_and_its_own_columns(tree, load):
    rows = "path,speaker,sex,Age (months),style\na.wav,a,f,66,read\nb.wav,b,m,7;03,free\n"
    corpus = load("csv", tree({"m.csv": rows}) / "m.csv", where={"age": "..10"})
    assert [(u.group, u.labels["age"], u.labels["style"]) for u in corpus.utterances] == [
        ("girl", "5.5", "read"),
        ("boy", "7.25", "free"),
    ]
    assert corpus.warnings == ()


def test_a_manifest_names_the_line_of_what_it_cannot_read(tree, load):
    rows = "path,speaker,sex,age\na.wav,a,f,six\nb.wav,a,f,six\nc.wav,c,2,30\n"
    corpus = load("csv", tree({"m.csv": rows}) / "m.csv")
    assert [u.group for u in corpus.utterances] == [None, None, "adult"]
    age, gender = corpus.warnings
    assert "m.csv, line 2: 'six' cannot be read as an age" in age
    assert "m.csv, line 4: '2' cannot be read as a gender" in gender


@pytest.mark.parametrize(
    ("wanted", "speakers"),
    [("5;06", "a"), ("5;0..7;01", "ab"), ("7;01..", "bcd"), ("18..", "cd"), ("twenties", "c")],
)
def test_selecting_by_ages_as_they_are_written(tree, load, wanted, speakers):
    rows = "path,speaker,age\na,a,5;06\nb,b,7;01\nc,c,twenties\nd,d,41\n"
    corpus = load("csv", tree({"m.csv": rows}) / "m.csv", where={"age": wanted})
    assert "".join(u.speaker for u in corpus.utterances) == speakers


def test_a_column_in_months_still_selects_by_its_own_name(tree, load):
    manifest = tree({"m.csv": "path,age_months\na.wav,66\nb.wav,30\n"}) / "m.csv"
    (chosen,) = load("csv", manifest, where={"age_months": "60.."}).utterances
    assert (chosen.group, chosen.labels) == ("child", {"age_months": "66", "age": "5.5"})


def test_kaldi_ages(tree, load):
    files = {"wav.scp": "a a.wav\nb b.wav\n", "utt2spk": "a a\nb b\n", "spk2gender": "a f\nb m\n"}
    corpus = load("kaldi", tree(files | {"spk2age": "a 7 years\nb young\n"}))
    assert [(u.group, u.labels["age"]) for u in corpus.utterances] == [
        ("girl", "7"),
        (None, "young"),
    ]
    assert "spk2age, line 2: 'young' cannot be read as an age" in corpus.warnings[0]


def test_a_missing_age_among_children_is_said(tree, load):
    rows = "path,speaker,sex,age\na.wav,a,f,31.0\nb.wav,b,f,NA\n"
    adults = load("csv", tree({"m.csv": rows}) / "m.csv")
    assert (adults.utterances[0].labels["age"], adults.warnings) == ("31", ())
    (warning,) = load("csv", tree({"m.csv": rows + "c.wav,c,m,6\n"}) / "m.csv").warnings
    assert "line 3: the age is missing, so the speaker counts as an adult" in warning


def test_a_unit_in_full_width_brackets_leaves_a_child_a_child(tree, load):
    rows = "path,sex,Age\uff08months\uff09\na.wav,f,66\n"
    (child,) = load("csv", tree({"m.csv": rows}) / "m.csv").utterances
    assert (child.group, child.labels["age"]) == ("girl", "5.5")
